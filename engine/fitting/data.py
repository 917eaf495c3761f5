"""The two kinds of measurement: a record in time, and an impedance curve."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure import arrays, limits
from embouchure.arrays import Array, Spectrum
from embouchure.errors import InputError, warn

FEWEST_SAMPLES = 100
_WIDEST_SWING = 0.2  # m, beyond any cone


@dataclass(frozen=True)
class Record:
    """An input and an output in SI units, sampled at the same instants.

    For a loudspeaker they are voltage and current, and the cone's `displacement` may come too.
    Samples that are masked or NaN are missing. They are filled by straight lines, and marked in
    `missing`, so that a fit coasts through them.
    """

    input: Array
    output: Array
    rate: float
    displacement: Array | None = None
    name: str = "The record"
    added_mass: float = 0.0
    columns: tuple[str, ...] = ()  # which columns of its file were taken for what
    missing: NDArray[np.bool_] | None = None
    lag: float = 0.0  # s by which the output was moved back

    def __post_init__(self) -> None:
        arrays.positive(f"{self.name}: the rate", self.rate)
        for field in ("input", "output", "displacement"):
            value: ArrayLike | None = getattr(self, field)
            if value is not None:
                signal = arrays.measurements(f"{self.name}: the {field}", value, 1)[:, 0]
                if field != "input" and len(signal) != len(self.input):
                    raise InputError(f"{self.name}: the input and the {field} differ in length.")
                signal = self._filled(field, signal)
                object.__setattr__(self, field, signal)
                if len(signal) >= FEWEST_SAMPLES and not np.ptp(signal):
                    raise InputError(f"{self.name}: the {field} is constant, so it shows nothing.")
        if self.displacement is not None and np.ptp(self.displacement) > _WIDEST_SWING:
            raise InputError(
                f"{self.name}: the displacement swings by {np.ptp(self.displacement):.3g} m. Give it "
                "in metres, or name its unit, as in `displacement (mm)`."
            )
        limits.check_range(
            f"{self.name}: the length",
            len(self.input),
            FEWEST_SAMPLES,
            limits.MOST_FIT_SAMPLES,
            "samples",
        )

    def _filled(self, field: str, signal: Array) -> Array:
        gaps = np.isnan(signal)
        if not gaps.any():
            return signal
        if len(signal) - gaps.sum() < FEWEST_SAMPLES:
            raise InputError(
                f"{self.name}: all but {(~gaps).sum()} samples of the {field} are missing."
            )
        if field == "input":
            warn(
                f"{self.name}: {gaps.sum()} samples of the input are missing, and are filled by "
                f"straight lines."
            )
        object.__setattr__(self, "missing", gaps if self.missing is None else gaps | self.missing)
        return np.interp(np.arange(len(signal)), np.flatnonzero(~gaps), signal[~gaps])

    @property
    def present(self) -> NDArray[np.bool_]:
        return np.ones(len(self.output), bool) if self.missing is None else ~self.missing

    @property
    def measured(self) -> Array:
        """The output, with NaN where it is missing."""
        return self.output if self.missing is None else np.where(self.missing, np.nan, self.output)

    def part(self, samples: slice) -> "Record":
        moved = None if self.displacement is None else self.displacement[samples]
        return replace(
            self,
            input=self.input[samples],
            output=self.output[samples],
            rate=self.rate / (samples.step or 1),
            displacement=moved,
            missing=None if self.missing is None else self.missing[samples],
        )


@dataclass(frozen=True)
class Curve:
    """An impedance in Ω against frequency in Hz. It is real if only its magnitude is known."""

    frequency: Array
    impedance: Spectrum
    name: str = "The curve"
    added_mass: float = 0.0
    columns: tuple[str, ...] = ()
    trust: Array | float = 1.0  # the weight of each point


Measurement = Record | Curve
