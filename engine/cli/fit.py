from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from embouchure.cli import console, options
from embouchure.errors import InputError

_UNITS = {"resonance": "Hz", "vas": "m³", "delay": "s", "voltage_offset": "V", "excursion": "m"}


def fit(
    data: Annotated[
        list[Path],
        Argument(metavar="DATA...", help="Tables, WAV, .xlsx, .mat, .npz or .zma files."),
    ],
    model: Annotated[str, Option(metavar="loudspeaker|rlc|duffing", help="What to fit.")],
    method: Annotated[
        str, Option(metavar="pem|em", help="Prediction error, or the particle filter and EM.")
    ] = "pem",
    fix: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A value that is known; repeatable.")
    ] = None,
    start: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A starting value; repeatable.")
    ] = None,
    added_mass: Annotated[
        list[float] | None, Option(metavar="KG", help="The mass on the cone; one per file.")
    ] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="The rate of data with no time column.")
    ] = None,
    full_scale: Annotated[
        float, Option(metavar="V", help="The volts of 1.0 in the file's input.")
    ] = 1.0,
    current_scale: Annotated[
        float, Option(metavar="A", help="The amperes of 1.0 in its output.")
    ] = 1.0,
    columns: Annotated[
        str | None, Option(metavar="VOLTAGE,CURRENT", help="Their headings, or numbers from 1.")
    ] = None,
    samples: Annotated[str | None, Option(metavar="FROM:TO", help="The samples to fit.")] = None,
    validate: Annotated[
        Path | None, Option(metavar="DATA", help="Data on which to simulate the result.")
    ] = None,
    validate_samples: Annotated[
        str | None, Option(metavar="FROM:TO", help="The samples of those.")
    ] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="Model steps a sample; by default, as needed.")
    ] = None,
    eddy: Annotated[
        int | None, Option(metavar="N", help="Eddy-current cells; by default, as needed.")
    ] = None,
    refine: Annotated[
        bool, Option("--refine", help="Add a quintic spring and cubic damping to duffing.")
    ] = False,
    particles: Annotated[int, Option(metavar="N", help="For EM.")] = 100,
    seed: options.Seed = 0,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FITTED.toml", help="Save a preset.")
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Identify a loudspeaker or a circuit from measurements. Ctrl-C keeps the best fit so far."""
    import embouchure as em

    with console.progress("Fitting") as (progress,):
        result = em.fit(
            data,
            model,
            method=method,
            fix=options.settings(fix),
            start=options.settings(start),
            added_mass=added_mass or (),
            rate=rate,
            scales=(full_scale, current_scale),
            columns=[name.strip() for name in columns.split(",")] if columns else (),
            samples=_part(samples),
            validate=validate,
            validate_samples=_part(validate_samples),
            steps=steps,
            eddy=eddy,
            refine=refine,
            particles=particles,
            seed=seed,
            output=output,
            plot=plot,
            force=force,
            progress=progress,
        )
    open_ones = {name: e.note for name, e in result.parameters.items() if e.value is None}
    if json:
        summary = {k: v for k, v in vars(result).items() if k not in ("preset", "errors", "system")}
        parameters = {name: asdict(estimate) for name, estimate in result.parameters.items()}
        console.print_json(summary | {"parameters": parameters, "undetermined": open_ones})
        return
    for name, taken in result.columns.items():
        console.say(f"{name}: {' '.join(taken)}")
    rows: list[tuple[object, ...]] = [
        (name, f"{e.value:.6g}", f"{e.stderr:.2g}" if e.stderr else "given", e.unit)
        for name, e in result.parameters.items()
        if e.value is not None
    ]
    rows += [(name, value, "derived", _UNITS.get(name)) for name, value in result.derived.items()]
    console.table(("Parameter", "Value", "Standard error", "Unit"), rows)
    for note in dict.fromkeys(open_ones.values()):
        names = ", ".join(name for name in open_ones if open_ones[name] == note)
        console.say(f"The data cannot determine {names}. {note}")
    if "excursion" in result.derived and "bl_width" not in open_ones:
        console.say(
            f"The cone moved up to {1e3 * result.derived['excursion']:.2g} mm. Beyond that, the "
            "nonlinear curves are guesses."
        )
    console.say("Standard errors cover noise, not the error of the model.")
    shares = ""
    if result.worst_error:
        shares = f" Ω, or {result.relative_error:.1%}; at worst {result.worst_error:.1%}"
    # If any record was fitted, the error is that of the records.
    if records := [each for each, _ in result.errors[: len(data)] if isinstance(each, em.Record)]:
        share = 100 * result.rmse / records[0].output.std()
        shares = (
            " A" * (model != "duffing")
            + f", or {share:.{1 if share >= 0.1 else 3}f}% of the output"
        )
    console.say(f"RMS error: {result.rmse:.4g}{shares}")
    if result.validation_rmse is not None:
        console.say(f"RMS error on the validation data: {result.validation_rmse:.4g}")
    console.wrote(output, plot)


def _part(text: str | None) -> slice | None:
    if text is None:
        return None
    try:
        first, last = (int(end) if end else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"{text!r} must look like FROM:TO, as in 100:40575.") from None
    return slice(first, last)
