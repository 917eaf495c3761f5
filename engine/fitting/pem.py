"""Prediction-error maximum likelihood, in stages from a rough start to the full model."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.errors import warn
from embouchure.fitting.data import Curve, Measurement, Record
from embouchure.fitting.models import (
    ANCHORS,
    FURTHER,
    MECHANICAL,
    MODELS,
    NONLINEAR,
    OFFSETS,
    REFINEMENTS,
    SHAPES,
    resonance,
)
from embouchure.fitting.prediction import Stepped, Swept
from embouchure.fitting.solver import Residuals, Solver, Unknown, Values
from embouchure.fitting.spectra import bandwidth
from embouchure.fitting.start import starting_values

NOISES = ("force_noise", "voltage_noise")
VAGUE = 0.25  # a standard error, as a share, beyond which a value is undetermined
_ROUGH_SAMPLES = 12_000
MOST_STEPS = 32
_AFFORDABLE = 1_000_000  # steps in one pass over the records
WORTHWHILE = 25.0  # log-likelihood that a finer step or a further value must gain


class Problem:
    """The data, the model, and the best values so far."""

    def __init__(
        self,
        model: str,
        data: Sequence[Measurement],
        fixed: Values,
        tick: Callable[[], None],
        start: Values | None = None,
    ) -> None:
        self.model = model
        self.data = list(data)
        self.fixed = dict(fixed)
        self.tick = tick
        self.steps = 1
        self.linear = False  # the records show no distortion
        self.solver: Solver | None = None
        self.last_solver: Solver | None = None  # the one that has the final slopes, if any has
        self._values = (
            dict.fromkeys(OFFSETS, 0.0)
            | (start or starting_values(model, self.data, fixed))
            | fixed
        )
        self._guess = dict(self._values)
        self.anchored = model != "loudspeaker" or self._has_anchor()
        self.reach = 0.0  # the largest position
        self._sizes: Values = {}
        if self.records:
            self.start_records()

    @property
    def records(self) -> list[Record]:
        return [record for record in self.data if isinstance(record, Record)]

    @property
    def values(self) -> Values:
        return self.solver.values if self.solver else self._values

    @values.setter
    def values(self, values: Values) -> None:
        self._values, self.solver = values, None

    @property
    def unexplained(self) -> float:
        """The share of force or voltage that is put down to noise; all, if that was not fitted."""
        shares = (1 if n in self.fixed else self.values[n] / self._sizes[n] for n in NOISES)
        return max(shares)

    def stepped(self, record: Record, steps: int | None = None) -> Stepped:
        return Stepped(self.model, record, steps or self.steps, self._guess)

    def swept(self, curve: Curve) -> Swept:
        """A delay that is found between the channels of a record is not the curve's too."""
        return Swept(self.model, curve, delayed=not self.records)

    def errors(self, data: Measurement) -> Array:
        """Those of the best values: on a curve, or running free on a record."""
        if isinstance(data, Curve):
            return self.swept(data).errors(self.values)
        # A fit of curves alone has no noises, and the run needs one to find its start.
        noises = dict.fromkeys(NOISES, 0.0) | {"sensor_noise": 0.01 * rms(data.output)}
        return self.stepped(data).follow(noises | self.values, free=True).errors

    def make_solver(
        self, values: Values, rough: bool = False, steps: int | None = None, noises: bool = False
    ) -> Solver:
        """A rough one reads a part of each record, and fits the `noises` only if asked."""
        data = self.parts if rough and self.records else self.data

        def residuals(steps: int) -> Residuals:
            followers = [
                self.swept(d) if isinstance(d, Curve) else self.stepped(d, steps) for d in data
            ]
            return lambda values: [block for each in followers for block in each.residuals(values)]

        steps = steps or self.steps
        sketch = residuals(2) if steps > 2 and self.model == "loudspeaker" else None
        unknowns = [
            u for u in self.unknowns(values) if not (rough and not noises and u.name in NOISES)
        ]
        reuse = 0.1 if self.model == "loudspeaker" and self.records and not rough else 3e-3
        return Solver(residuals(steps), values, unknowns, sketch, reuse)

    def solve(self, steps: int | None, grow: Callable[[], None] = lambda: None) -> None:
        """With None, the data choose the steps a sample. `grow` may add values to a rough fit."""
        finer = steps or self.suitable_steps()
        self.steps = steps or (finer if self.model == "duffing" else 1)
        if self.records:
            self.run(self.make_solver(self.values, rough=True), 10.0)
            self.settle_noise(1e-2)
        if finer != self.steps:
            self._choose_steps(finer)
        grow()
        # With shapes of its own a real driver is never matched exactly, so the last decimals are idle.
        shaped = any(group[0] in self.values for group in SHAPES)
        self.run(
            self.make_solver(self.values),
            20.0 if shaped else 0.2,
            80 if self.model != "loudspeaker" else 20,
        )

    @cached_property
    def parts(self) -> list[Measurement]:
        return [_lively_part(each) if isinstance(each, Record) else each for each in self.data]

    @cached_property
    def turn(self) -> float:
        """ωT of one sample, at the top of the records' band."""
        return max((2 * math.pi * bandwidth(r) / r.rate for r in self.records), default=0)

    def suitable_steps(self) -> int:
        """A step warps a frequency ω by (ωT)²/12, and would bias the values by as much."""
        turn = self.turn
        # A Duffing oscillator's sharp resonance shows a warp that a loudspeaker's would not.
        allowed = 0.2 if self.model == "duffing" else 0.33
        return 1 if turn < 1.27 * allowed else math.ceil(turn / allowed)

    def settle_noise(self, process_share: float = 1.0) -> None:
        """Bring the noises to the size of the errors, which only their ratios have fitted."""
        values = self.values
        level = max(self.stepped(self.records[0]).noise_level(values), 1e-7)
        scaled = {name: values[name] * level * process_share for name in NOISES}
        self.values = values | scaled | {"sensor_noise": values["sensor_noise"] * level}

    def run(self, solver: Solver, tolerance: float, most: int = 80) -> None:
        self.solver = solver
        solver.run(tolerance, self.tick, most)

    def _has_anchor(self) -> bool:
        return bool(
            self.fixed.keys() & ANCHORS
            or len({measurement.added_mass for measurement in self.data}) > 1
            or any(record.displacement is not None for record in self.records)
        )

    def start_records(self) -> None:
        """Set the noises and the nonlinear scales by how far the linear model moves."""
        record = self.records[0]
        given, taken = rms(record.input), rms(record.output)
        force = self._values["bl"] * taken if self.model == "loudspeaker" else given
        self._sizes = {
            "input": given,
            "output": taken,
            "force_noise": force,
            "voltage_noise": given,
        }
        # Much process noise makes the first fit nearly one of the equations, which has one minimum.
        self._values |= {name: 0.1 * self._sizes[name] for name in NOISES}
        self._values["sensor_noise"] = 0.01 * taken
        positions = self.stepped(record).follow(self._values).states[0, len(record.input) // 8 :]
        self.reach = float(np.percentile(abs(positions), 99.5))
        starts = {
            "spring_scale": self.reach,
            "charge_scale": self.reach,
            "bl_width": 2 * self.reach,
        }
        self._values |= {
            k: v for k, v in starts.items() if k in self._values and k not in self.fixed
        }
        if record.displacement is not None:
            self._orient(positions, record.displacement[len(record.input) // 8 :])
        if record.displacement is not None and not self.fixed.keys() & ANCHORS:
            # Bl × a, with the mass, stiffness and damping × a², moves the cone 1/a as far.
            a = float(positions.std() / record.displacement[len(record.input) // 8 :].std())
            powers = dict(zip(MECHANICAL, (1, 2, 2, 2, -1, -1, -1), strict=True))
            self._values |= {
                k: self._values[k] * a**n for k, n in powers.items() if k not in self.fixed
            }
            self._guess, self.reach = dict(self._values), self.reach / a

    def _orient(self, positions: Array, measured: Array) -> None:
        """A laser may face the cone from either side."""
        if np.diff(positions) @ np.diff(measured) < 0:
            warn("The displacement falls as the voltage pushes, so its sign is reversed.")
            self.data = [
                replace(d, displacement=-d.displacement)
                if isinstance(d, Record) and d.displacement is not None
                else d
                for d in self.data
            ]

    def unknowns(self, values: Values) -> list[Unknown]:
        unknowns = []
        for name, parameter in MODELS[self.model].parameters.items():
            scale = 0.0
            if name in ("sd", "box_volume") or (
                name in NONLINEAR and (self.linear or not self.records)
            ):
                continue
            if name == "bl_offset":
                scale = self.reach
            elif name == "cubic":
                scale = self._guess["stiffness"] / self.reach**2
            if self.anchored or name != "bl":
                unknowns.append(Unknown(name, parameter.low, parameter.high, scale))
        unknowns += self._further(values)
        if "quintic" in values:
            stiffness, damping = self._guess["stiffness"], self._guess["damping"]
            for name, size in zip(
                REFINEMENTS, (stiffness / self.reach**4, damping / self.reach**2), strict=True
            ):
                unknowns.append(Unknown(name, -10 * size, 10 * size, size))
        if self.records:
            for side in ("input", "output") if self.model == "duffing" else ("output",):
                size = self._sizes[side]
                unknowns.append(Unknown(f"{side}_offset", -10 * size, 10 * size, size))
            sensor = values["sensor_noise"] / self._sizes["output"]
            for name in NOISES if self.model == "loudspeaker" else NOISES[:1]:
                size = self._sizes[name] * sensor
                unknowns.append(Unknown(name, 1e-3 * size, 1e4 * size))
        return [unknown for unknown in unknowns if unknown.name not in self.fixed]

    def _further(self, values: Values) -> Iterator[Unknown]:
        """Those of a loudspeaker's further values that are in use."""
        reach, width = self.reach or 1, values.get("bl_width", 1)
        scales = {
            "spring_skew": 0.5,
            "bl_skew": 0.3 * min(width / reach, 10),
            "bl_flat": 0.3 * min(width / reach, 10) ** 2,
            "le_slope": 0.3 / reach,
            "le_curve": 0.3 / reach**2,
        }
        for name in values:
            if name.startswith("eddy"):
                yield Unknown(name, *((1e-4, 1e6) if name.endswith("r") else (1e-8, 10)))
            elif name.startswith("creep"):
                # Creep that is far slower than the resonance cannot be told from the suspension.
                hertz = resonance(self._guess)
                yield Unknown(
                    name, *((1e-6, 1e8) if name.endswith("k") else (hertz / 12, 20 * hertz))
                )
            elif name in scales or name == "vent_quality":
                yield Unknown(name, FURTHER[name].low, FURTHER[name].high, scales.get(name, 0))
            elif name == "vent_frequency":
                yield from (Unknown(name, 1, 2e4), Unknown("box_volume", 1e-9, 10))
            elif name == "delay":
                yield Unknown(name, -0.01, 0.01, 1e-4)

    def _choose_steps(self, finer: int) -> None:
        """Data from a simulation at the same rate are the one kind that finer steps fit worse."""
        coarse = self.make_solver(self.values, rough=True).run(3.0, self.tick, 12)
        fine = self.make_solver(self.values, rough=True, steps=finer).run(3.0, self.tick, 12)
        if fine.cost < coarse.cost + WORTHWHILE:
            self.steps, self.values = finer, fine.values

    def sharpen(self) -> None:
        """Halve the step while the data show it, so that its bias stays near the noise's error."""
        samples = sum(len(record.input) for record in self.records)
        while self.solver and samples and 2 * self.steps <= min(MOST_STEPS, _AFFORDABLE / samples):
            fine = self.make_solver(self.values, steps=2 * self.steps).run(0.2, self.tick)
            # The values absorb most of a step's error, so they can move where the cost hardly does.
            known = fine.spreads()
            moved = any(
                abs(math.log(fine.values[name] / self.values[name])) > known[name]
                for name in MODELS[self.model].parameters
                if name in known
            )
            if not moved or fine.cost > self.solver.cost + WORTHWHILE:
                return
            self.steps, self.solver = 2 * self.steps, fine

    def refine(self) -> None:
        """Add the terms k5 x⁵ and r3 x² x′, and with no process noise fit the free simulation."""
        self.fixed["force_noise"] = 1e-6 * self.values["sensor_noise"]
        self.run(self.make_solver(self.values | self.fixed | dict.fromkeys(REFINEMENTS, 0.0)), 1)


def _lively_part(record: Record) -> Record:
    """A short stretch with much input, of a record that may begin with silence."""
    energy = np.cumsum(np.concatenate([[0], (record.input - record.input.mean()) ** 2]))
    gained = energy[_ROUGH_SAMPLES:] - energy[:-_ROUGH_SAMPLES]
    start = int(np.argmax(gained > 0.7 * gained.max())) if len(gained) else 0
    part = record.part(slice(start, start + _ROUGH_SAMPLES))
    # A stretch of a sweep has only a part of its band.
    like = all(
        0.4 < bandwidth(part, None, s) / max(bandwidth(record, None, s), 1e-9) < 2.5
        for s in (0.2, 0.95)
    )
    return part if like or len(record.input) > 20 * _ROUGH_SAMPLES else record
