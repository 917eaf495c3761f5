"""What a fit found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from embouchure.arrays import Array
from embouchure.files import figures
from embouchure.files.text import PathLike
from embouchure.fitting.data import Curve, Measurement
from embouchure.fitting.prediction import SETTLING
from embouchure.phs.system import System
from embouchure.rack.preset import Preset


@dataclass(frozen=True)
class Estimate:
    """A value that the user fixed has a `stderr` of 0. One that the data leave open has neither."""

    value: float | None
    stderr: float | None
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Fit:
    """Standard errors cover noise, not the error of the model.

    Attributes
    ----------
    derived
        What follows from the parameters, and the noises and offsets that were estimated with them.
    rmse, validation_rmse
        Of a free simulation, less the first 50 samples, from which it takes its start; in Ω for
        impedance curves.
    relative_error, worst_error
        For curves, the RMS and the largest error, as shares of the impedance.
    steps
        Steps of the model for each sample.
    preset
        The model, ready to play. Undetermined values in it are merely consistent with the data.
    columns
        For each file, which of its columns were taken for what.
    system
        For a system of your own, which has no preset: that system, with the fitted values.
    """

    model: str
    method: str
    parameters: Mapping[str, Estimate]
    derived: Mapping[str, float]
    rmse: float
    validation_rmse: float | None
    relative_error: float | None
    worst_error: float | None
    steps: int
    interrupted: bool
    preset: Preset = field(repr=False)
    errors: list[tuple[Measurement, Array]] = field(repr=False)
    system: System | None = field(default=None, repr=False)
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> None:
        """Show the fit and the residual for each measurement, or save them."""
        with figures.figure(path, force) as figure:
            grid = figure.subplots(2, len(self.errors), squeeze=False, sharex="col")
            for (fit, residual), (data, errors) in zip(grid.T, self.errors, strict=True):
                modelled: Array
                measured: Array
                left: Array
                if isinstance(data, Curve):
                    along, measured = data.frequency, np.abs(data.impedance)
                    modelled, left = np.abs(data.impedance - errors), 100 * abs(errors) / measured
                    residual.set(xscale="log", xlabel="Frequency (Hz)", ylabel="Error (%)")
                    fit.set_ylabel("Impedance (Ω)")
                else:
                    measured, modelled, left = (
                        figures.envelope(x) for x in (data.output, data.output - errors, errors)
                    )
                    along = np.linspace(0, len(errors) / data.rate, len(left))
                    residual.set(xlabel="Time (s)", ylabel="Residual")
                    # The simulation is still finding its start in the first samples.
                    if 0 < (reach := 1.1 * float(abs(errors[SETTLING:]).max())) < np.inf:
                        residual.set_ylim(-reach, reach)
                    fit.set_ylabel(
                        "Output" if self.model == "duffing" or self.system else "Current (A)"
                    )
                fit.plot(along, measured, color=figures.TRUTH, linewidth=1.2, label="measured")
                fit.plot(along, modelled, color=figures.ESTIMATE, linewidth=0.7, label="model")
                residual.plot(along, left, color=figures.THIRD, linewidth=0.7)
                fit.set_title(data.name[-60:], parse_math=False, fontsize="medium")
                fit.legend(loc="upper right")
            if self.validation_rmse is not None:
                last = grid[0, -1]
                last.set_title(
                    f"Validation: {last.get_title()[-48:]}", parse_math=False, fontsize="medium"
                )
