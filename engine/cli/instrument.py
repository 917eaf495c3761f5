from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from embouchure.cli import console, options


def instrument(
    file: Annotated[Path, Argument(metavar="FILE", help="A bore profile or a measured impedance.")],
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="PRESET.toml", help="Save a preset.")
    ] = None,
    valves: Annotated[bool, Option("--valves", help="Reach every note by valves.")] = False,
    slide: Annotated[bool, Option("--slide", help="Reach every note by a slide.")] = False,
    temperature: Annotated[float, Option(metavar="C", help="That of the air in a profile.")] = 20.0,
    radius: Annotated[
        float | None, Option(metavar="M", help="The entrance's, for a curve given over Zc.")
    ] = None,
    curve: Annotated[Path | None, Option(metavar="OUT.txt", help="Save the impedance.")] = None,
    set_: options.Set = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Make an instrument from a real bore."""
    import embouchure as em
    from embouchure.brass.fingering import note_name, pitch_of

    made = em.instrument(
        file,
        valves=valves,
        slide=slide,
        temperature=temperature,
        radius=radius,
        settings=options.settings(set_),
        output=output,
        curve=curve,
        plot=plot,
        force=force,
    )
    settings, rows = made.preset.settings, list[dict[str, Any]]()
    for found in made.resonances:
        pitch = pitch_of(found.hertz, settings["player.concert_pitch"])
        rows.append(
            asdict(found) | {"note": note_name(round(pitch)), "cents": 100 * (pitch - round(pitch))}
        )
    kind = "profile" if len(made.bore.profile) else "impedance"
    if json:
        console.print_json({"kind": kind, "resonances": rows, "fit_error": made.bore.fit_error})
        return
    console.say(f"{file} is {'a bore profile' if kind == 'profile' else 'a measured impedance'}.")
    for sentence in made.bore.columns:
        console.say(sentence)
    console.table(
        ("Resonance", "Hz", "Note", "Cents", "Height (MPa·s/m³)", "Q"),
        (
            (
                number,
                f"{r['hertz']:.1f}",
                r["note"],
                f"{r['cents']:+z.0f}",
                f"{r['magnitude'] / 1e6:.1f}",
                f"{r['quality']:.0f}",
            )
            for number, r in enumerate(rows[:16], 1)
        ),
    )
    console.say(
        f"{len(made.bore.resonator.modes)} modes follow the curve within {made.bore.fit_error:.1%}. "
        f"It plays MIDI notes {settings['player.lowest']} to {settings['player.highest']}."
    )
    console.wrote(output, curve, plot)
    if not output:
        console.say("Add -o PRESET.toml to keep it as a preset.")
