"""`instrument`: a preset from a real bore's profile or its measured impedance."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from embouchure.arrays import Array, Spectrum
from embouchure.brass.bore.bore import Bore, read_bore
from embouchure.brass.bore.design import settings_for
from embouchure.brass.bore.resonator import Resonance
from embouchure.errors import InputError, warn
from embouchure.files import figures
from embouchure.files.output import Outputs, write_text
from embouchure.files.text import PathLike, printable
from embouchure.limits import check_range
from embouchure.preset_library import load_preset, save_preset
from embouchure.rack.preset import Preset


@dataclass(frozen=True)
class Instrument:
    """A bore, ready to play.

    Attributes
    ----------
    resonances
        The impedance's peaks, each with its `hertz`, its `magnitude` in Pa·s/m³ and its `quality`.
    """

    preset: Preset = field(repr=False)
    resonances: list[Resonance]
    bore: Bore = field(repr=False)

    def impedance(self, hertz: Array) -> Spectrum:
        """The input impedance that is played, in Pa·s/m³."""
        return self.bore.resonator.impedance(np.atleast_1d(np.asarray(hertz, float)))

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> None:
        """Show the bore and its impedance, or save them as PNG, PDF or SVG."""
        bore = self.bore
        with figures.figure(path, force) as figure:
            *shape, size, angle = figure.subplots(2 + bool(len(bore.profile)))
            for axes in shape:
                x, r = bore.profile.T
                axes.fill_between(x, -1e3 * r, 1e3 * r, color=figures.ESTIMATE)
                axes.set(xlabel="Distance from the lips (m)", ylabel="Radius (mm)")
            shown = bore.hertz < 1.5 * self.resonances[:16][-1].hertz
            hertz, given = bore.hertz[shown], "computed" if shape else "measured"
            for curve, style in (
                (bore.impedance[shown], {"color": figures.TRUTH, "lw": 2.2, "label": given}),
                (self.impedance(hertz), {"color": figures.ESTIMATE, "lw": 1, "label": "modes"}),
            ):
                size.semilogy(hertz, abs(curve), **style)
                angle.plot(hertz, np.degrees(np.angle(curve)), **style)
            for number, found in enumerate(self.resonances[:16], 1):
                size.annotate(str(number), (found.hertz, found.magnitude), ha="center", va="bottom")
            size.set(ylabel="Impedance (Pa·s/m³)", ymargin=0.1)
            size.legend(loc="upper right")
            angle.set(xlabel="Frequency (Hz)", ylabel="Phase (°)")
            figure.suptitle(self.preset.name, parse_math=False)


def instrument(
    file: PathLike,
    *,
    valves: bool = False,
    slide: bool = False,
    temperature: float = 20.0,
    radius: float | None = None,
    settings: Mapping[str, object] | None = None,
    output: PathLike | None = None,
    curve: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
) -> Instrument:
    """Make an instrument from a bore profile or a measured input impedance.

    Parameters
    ----------
    valves, slide
        How notes between the partials are reached. With neither, the bore never changes.
    temperature
        In °C. It tunes a profile; a measured curve keeps its own tuning.
    radius
        That of the entrance in m, for a curve that is given over Zc.
    settings
        Values that override those chosen for the bore, by key.
    output, curve, plot, force
        Files to write: the preset, the impedance as a table, and a figure.
    """
    if valves and slide:
        raise InputError("Give --valves or --slide, not both.")
    check_range("The temperature", temperature, -20, 60, "°C")
    if radius is not None:
        check_range("The entrance's radius", radius, 5e-4, 0.05, "m")
    outputs = Outputs(force, [file])
    preset_path = outputs.optional(output, ".toml")
    curve_path = outputs.optional(curve, ".txt", ".csv", ".dat")
    plot_path = outputs.optional(plot, *figures.SUFFIXES)

    bore, name = read_bore(file, temperature, radius), printable(Path(file).stem)
    resonances = bore.resonator.resonances(float(bore.hertz[-1]))
    if len(resonances) < 2 or bore.fit_error > 0.5:
        raise InputError(f"{file}: no passive bore has this curve; check which column is which.")
    if bore.fit_error > 0.2:
        warn(f"The modes miss the curve of {file} by {bore.fit_error:.0%}; look at --plot.")
    chosen = settings_for(
        bore, "valves" if valves else "slide" if slide else "natural", temperature
    )
    preset = replace(
        load_preset("trumpet", {**chosen, **(settings or {})}),
        name=name,
        description=f"The bore of {name}",
    )
    result = Instrument(preset, resonances, bore)
    if preset_path:
        save_preset(preset, preset_path, force=True)
    if curve_path:
        _write_curve(curve_path, result)
    if plot_path:
        result.plot(plot_path, force=True)
    return result


def _write_curve(path: Path, result: Instrument) -> None:
    hertz = np.arange(10, result.bore.hertz[-1], 0.5)
    gap = "," if path.suffix.lower() == ".csv" else " "
    head = gap.join(("frequency (Hz)", "real (Pa*s/m^3)", "imaginary (Pa*s/m^3)"))
    rows = (
        f"{f:g}{gap}{z.real:.6e}{gap}{z.imag:.6e}"
        for f, z in zip(hertz, result.impedance(hertz), strict=True)
    )
    write_text(path, "\n".join([head if gap == "," else f"# {head}", *rows, ""]))
