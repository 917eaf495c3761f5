"""The result of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from embouchure.arrays import Array
from embouchure.casting import casting_of
from embouchure.dsp.metrics import nrmse
from embouchure.files import figures
from embouchure.files.text import PathLike
from embouchure.rack.contract import Tap
from embouchure.rack.preset import Preset
from embouchure.rack.sinks import OUTPUT
from embouchure.racks import RACKS
from embouchure.recordings.take_figure import draw_states


@dataclass(frozen=True)
class Take:
    """The signals of a run, all of one length.

    Attributes
    ----------
    states, taps
        Each tap's samples in SI units, and its unit and label, by name.
    rate, frames
        Samples a second, and the length of the whole run, of which `states` may keep only the start.
    """

    states: Mapping[str, Array] = field(repr=False)
    taps: Mapping[str, Tap] = field(repr=False)
    rate: int
    frames: int
    preset: Preset = field(repr=False)

    @property
    def audio(self) -> Array:
        """The rack's output, with one row per frame and two columns."""
        return np.column_stack([self.states[name] for name in OUTPUT])

    @property
    def errors(self) -> dict[str, float]:
        """The NRMSE of each estimate that has a truth, leaving out the first quarter."""
        errors = {}
        for name, truth in self.states.items():
            if f"{name}_est" in self.states and len(truth) >= 8:
                start = len(truth) // 4
                # A gesture hardly varies, so its standard deviation is no yardstick.
                if truth[start:].std() > 0.5 * abs(truth[start:].mean()) and "omega" not in name:
                    errors[name] = nrmse(self.states[f"{name}_est"][start:], truth[start:])
        errors.pop("mouth_pressure", None)
        return errors

    @property
    def casting(self) -> dict[str, tuple[str, ...]]:
        """For an ensemble, the instruments of each part's players, by the part's name."""
        return casting_of(self.preset)

    @property
    def caption(self) -> str:
        return self.preset.name

    def plot(self, path: PathLike | None = None, *, force: bool = False) -> None:
        """Show the main signals, or save them as PNG, PDF or SVG."""
        with figures.figure(path, force) as figure:
            shown = RACKS[self.preset.rack].shown
            draw_states(figure, self.states, self.taps, self.rate, shown)
            figure.suptitle(self.caption, parse_math=False)
