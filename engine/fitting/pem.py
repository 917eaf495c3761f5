"""Prediction-error maximum likelihood, in stages from a rough start to the full model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import warn
from embouchure.fitting import models
from embouchure.fitting.data import Curve, Measurement, Record
from embouchure.fitting.models import MECHANICAL, MODELS, NONLINEAR, OFFSETS, REFINEMENTS
from embouchure.fitting.prediction import Stepped, follower, rms
from embouchure.fitting.solver import Solver, Unknown, Values
from embouchure.fitting.start import bandwidth, starting_values
from embouchure.phs.loudspeaker.driver import MOST_CELLS

NOISES = ("force_noise", "voltage_noise")
VAGUE = 0.25  # a standard error, as a share, beyond which a value is undetermined
_ROUGH_SAMPLES = 12_000
_WORTHWHILE = 25.0  # log-likelihood that a finer step or one more eddy cell must gain


class Problem:
    """The data, the model, and the best values so far."""

    def __init__(
        self, model: str, data: Sequence[Measurement], fixed: Values, tick: Callable[[], None]
    ) -> None:
        self.model = model
        self.data = list(data)
        self.fixed = dict(fixed)
        self.tick = tick
        self.steps = 1
        self.solver: Solver | None = None
        self._values = (
            dict.fromkeys(OFFSETS, 0.0) | starting_values(model, self.data, fixed) | fixed
        )
        self._guess = dict(self._values)
        self.anchored = model != "loudspeaker" or self._has_anchor()
        self.reach = 0.0  # the largest position
        self._sizes: Values = {}
        if self.records:
            self._start_records(self.records[0])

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

    def stepped(self, record: Record) -> Stepped:
        return Stepped(self.model, record, self.steps, self._guess)

    def make_solver(self, values: Values, rough: bool = False, steps: int | None = None) -> Solver:
        """A rough one reads a part of each record, and leaves the noises as they are."""
        data = [_lively_part(d) if rough and isinstance(d, Record) else d for d in self.data]
        followers = [follower(self.model, d, steps or self.steps, self._guess) for d in data]
        return Solver(
            lambda values: [block for each in followers for block in each.residuals(values)],
            values,
            [u for u in self.unknowns(values) if not (rough and u.name in NOISES)],
        )

    def solve(self, steps: int | None, cell_count: int | None, refine: bool = False) -> None:
        """With None, the data choose the steps a sample, and the number of eddy cells."""
        finer = steps or self.suitable_steps()
        self.steps = steps or (finer if self.model == "duffing" else 1)
        if self.records:
            self._run(self.make_solver(self.values, rough=True), 2.0)
            self.settle_noise(1e-2)
        if finer != self.steps:
            self._choose_steps(finer)
        self._run(self.make_solver(self.values), 0.2)
        if self.model == "duffing" and refine:
            self._refine()
        while self.model == "loudspeaker" and self._add_cell(cell_count):
            pass
        if self.records:
            self.settle_noise()

    @cached_property
    def _turn(self) -> float:
        """ωT of one sample, at the top of the records' band."""
        return max((2 * math.pi * bandwidth(r) / r.rate for r in self.records), default=0)

    def suitable_steps(self) -> int:
        """A step warps a frequency ω by (ωT)²/12, and would bias the values by as much."""
        turn = self._turn
        # A Duffing oscillator's sharp resonance shows a warp that a loudspeaker's would not.
        allowed = 0.2 if self.model == "duffing" else 0.33
        return 1 if turn < 1.27 * allowed else math.ceil(turn / allowed)

    def settle_noise(self, process_share: float = 1.0) -> None:
        """Bring the noises to the size of the errors, which only their ratios have fitted."""
        values = self.values
        level = max(self.stepped(self.records[0]).noise_level(values), 1e-7)
        scaled = {name: values[name] * level * process_share for name in NOISES}
        self.values = values | scaled | {"sensor_noise": values["sensor_noise"] * level}

    def _run(self, solver: Solver, tolerance: float) -> None:
        self.solver = solver
        solver.run(tolerance, self.tick)

    def _has_anchor(self) -> bool:
        return bool(
            self.fixed.keys() & {"bl", "mms", "kms", "rms"}
            or len({measurement.added_mass for measurement in self.data}) > 1
            or any(record.displacement is not None for record in self.records)
        )

    def _start_records(self, record: Record) -> None:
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
        if record.displacement is not None and not self.fixed.keys() & {"bl", "mms", "kms", "rms"}:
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
            if name in ("sd", "box_volume") or (name in NONLINEAR and not self.records):
                continue
            if name == "bl_offset":
                scale = self.reach
            elif name == "cubic":
                scale = self._guess["stiffness"] / self.reach**2
            if self.anchored or name != "bl":
                unknowns.append(Unknown(name, parameter.low, parameter.high, scale))
        for name in values:
            if name.startswith("eddy"):
                unknowns.append(Unknown(name, *((1e-4, 1e6) if name.endswith("r") else (1e-8, 10))))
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

    def _choose_steps(self, finer: int) -> None:
        """Data from a simulation at the same rate are the one kind that finer steps fit worse."""
        coarse = self.make_solver(self.values, rough=True).run(1.0, self.tick)
        fine = self.make_solver(self.values, rough=True, steps=finer).run(1.0, self.tick)
        if fine.cost < coarse.cost + _WORTHWHILE:
            self.steps, self.values = finer, fine.values

    def _refine(self) -> None:
        """Add the terms k5 x⁵ and r3 x² x′, and with no process noise fit the free simulation."""
        self.fixed["force_noise"] = 1e-6 * self.values["sensor_noise"]
        self._run(self.make_solver(self.values | self.fixed | dict.fromkeys(REFINEMENTS, 0.0)), 1)

    def _add_cell(self, wanted: int | None) -> bool:
        before = self.solver
        assert before
        count = len(models.cells(before.values))
        if count >= (MOST_CELLS if wanted is None else wanted):
            return False
        corner = self._promising_corner(before.values, wanted is not None)
        if corner is None:
            return False
        # The new cell takes over a part of the inductance, so that little changes at first.
        share = 0.25 * before.values["le"]
        cell = {f"eddy{count + 1}_r": share * corner, f"eddy{count + 1}_l": share}
        rest = {} if "le" in self.fixed else {"le": before.values["le"] - share}
        after = self.make_solver(before.values | cell | rest).run(0.2, self.tick)
        # On a curve, whose errors are the model's and not noise, a cell must shrink them visibly.
        points = sum(2 * len(d.frequency) for d in self.data if isinstance(d, Curve))
        if wanted is None and after.cost > before.cost - _WORTHWHILE - 0.1 * points:
            return False
        # Nor is a slight gain worth a cell that the data cannot place.
        slight = before.cost - after.cost < 0.01 * sum(len(r.input) for r in self.records)
        if wanted is None and slight and max(map(after.spreads().__getitem__, cell)) > VAGUE:
            return False
        self.solver = after
        return True

    def _promising_corner(self, values: Values, insist: bool) -> float | None:
        """The R/L of a further cell, if a first-order look says that one would help."""
        tops = [d.frequency.max() if isinstance(d, Curve) else bandwidth(d) for d in self.data]
        count = len(models.cells(values))
        corners = 2 * math.pi * max(tops) * np.array([0.01, 0.1, 0.7])
        small = 1e-5 * values["le"]
        trials = [{f"eddy{count + 1}_r": small * c, f"eddy{count + 1}_l": small} for c in corners]
        prospects = self.make_solver(values).prospects([values | trial for trial in trials])
        # Long or clean data show the step's own warp, which a tiny cell would mimic.
        least = values["le"] * min((self._turn / self.steps) ** 2 / 6, 0.015)
        (gain, times), corner = max(zip(prospects, corners.tolist(), strict=True))
        return corner if insist or (gain > _WORTHWHILE and small * times > least) else None


def _lively_part(record: Record) -> Record:
    """A short stretch with much input, of a record that may begin with silence."""
    energy = np.cumsum(np.concatenate([[0], (record.input - record.input.mean()) ** 2]))
    gained = energy[_ROUGH_SAMPLES:] - energy[:-_ROUGH_SAMPLES]
    start = int(np.argmax(gained > 0.7 * gained.max())) if len(gained) else 0
    return record.part(slice(start, start + _ROUGH_SAMPLES))
