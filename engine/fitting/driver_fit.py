"""A loudspeaker's fit, which adds to the plain driver whatever the data ask for."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.errors import warn
from embouchure.fitting import models
from embouchure.fitting.data import Curve, Record
from embouchure.fitting.models import ANCHORS, LINEAR, SHAPES, VENT
from embouchure.fitting.pem import VAGUE, WORTHWHILE, Problem
from embouchure.fitting.solver import Solver, Values
from embouchure.fitting.spectra import bandwidth, response, tapered_spectrum
from embouchure.fitting.start import twin_peaks
from embouchure.phs.loudspeaker.driver import MOST_CELLS, MOST_CREEP
from embouchure.phs.loudspeaker.system import AIR_STIFFNESS

_SHAPED = [name for group in SHAPES for name in group]


class DriverFit:
    """`cells` is the number of eddy cells, or None to let the data choose."""

    def __init__(self, problem: Problem, cells: int | None) -> None:
        self._problem, self._cells = problem, cells
        self._curves = [each for each in problem.data if isinstance(each, Curve)]
        # On a curve, whose errors are the model's and not noise, a value must shrink them visibly.
        self._price = WORTHWHILE + 0.1 * sum(c.impedance.view(float).size for c in self._curves)

    def solve(self, steps: int | None) -> None:
        problem = self._problem
        if not problem.records:
            self._solve_curves()
            return
        self._start_from_the_response(problem.records[0])
        shaped = dict.fromkeys(_SHAPED, 0.0) | {"le_reach": 3 * problem.reach}
        problem.values = shaped | problem.values
        problem.solve(steps, self._grow_records)
        # The whole record may show a first cell where its rough part could not.
        if not models.cells(problem.values):
            self._add_cell(rough=False)
        if not self._explains_distortion():
            problem.linear = True
            problem.run(
                problem.make_solver(
                    self._without(problem.values, *_SHAPED) | LINEAR | problem.fixed
                ),
                0.2,
            )

    def _solve_curves(self) -> None:
        problem = self._problem
        first = dict(problem.values)
        self._grow_curves()
        if (
            not all(np.iscomplexobj(curve.impedance) for curve in self._curves)
            or self._misses()[0] < 0.02
        ):
            return
        with_phase, size_error = problem.solver, self._misses()[0]
        problem.data = [replace(curve, impedance=abs(curve.impedance)) for curve in self._curves]
        problem.values, self._price = first, (self._price + WORTHWHILE) / 2
        self._grow_curves()
        alone, phase_error = self._misses()
        # A passive impedance's phase follows from its magnitude. So if that fits, so must the phase.
        if alone < 0.95 * size_error and phase_error > max(1.5 * alone, 0.05):
            warn(
                f"The phase of {self._curves[0].name} cannot belong to its magnitude: it is "
                f"{math.degrees(phase_error):.0f}° off, RMS. So the magnitude alone is fitted."
            )
        else:
            problem.data, problem.solver = list(self._curves), with_phase

    def _misses(self) -> tuple[float, float]:
        """The RMS errors of the magnitude, as a share, and of the phase, around the resonance."""
        resonance = models.resonance(self._problem.values)
        near = np.concatenate([abs(np.log2(c.frequency / resonance)) < 1.5 for c in self._curves])
        ratios = np.concatenate([1 - self._problem.errors(c) / c.impedance for c in self._curves])
        ratios = ratios[near] if near.any() else ratios
        return rms(abs(ratios) - 1), rms(np.angle(ratios))

    def _grow_curves(self, creep: bool = True) -> None:
        problem = self._problem
        problem.run(problem.make_solver(problem.values), 0.2)
        self._add_vent()
        while self._add_cell():
            pass
        while creep and self._add_creep():
            self._add_cell()

    def _start_from_the_response(self, record: Record) -> None:
        """A vent, a delay and eddy cells are far quicker to look for in the frequency domain."""
        problem, (curve, trust) = self._problem, response(record)
        values = problem.values | {
            "delay": 0.0,
            "input_offset": _voltage_offset(record, problem.values["re"]),
        }
        if len(trust) > 40:
            curve = replace(curve, trust=trust, added_mass=record.added_mass)
            anchor = {} if problem.fixed.keys() & ANCHORS else {"bl": values["bl"]}
            linear = Problem(
                "loudspeaker", [curve], problem.fixed | anchor | LINEAR, lambda: None, values
            )
            # Distortion is noise to this curve, so a further value must gain twice as much.
            sketch = DriverFit(linear, self._cells and min(self._cells, 2))
            sketch._price *= 2
            sketch._grow_curves(creep=False)
            values = linear.values | {name: values[name] for name in LINEAR}
        problem.values = values | problem.fixed
        if "vent_frequency" in values:
            problem.start_records()  # the cone moves farther than was thought

    def _grow_records(self) -> None:
        problem = self._problem
        problem.run(problem.make_solver(problem.values, rough=True), 20.0, 15)
        while self._add_cell() or self._add_creep():
            pass
        solver = problem.solver
        assert solver
        idle = [group for group in (*SHAPES, ("delay",)) if solver.worth(group) < WORTHWHILE / 2]
        dropped = [name for group in idle for name in group]
        spreads = solver.spreads()
        if spreads.get("box_volume", 0) > 2 * VAGUE:
            dropped += VENT
        last = len(models.cells(solver.values))
        if self._cells is None and spreads.get(f"eddy{last}_l", 0) > 4 * VAGUE:
            dropped += [f"eddy{last}_r", f"eddy{last}_l"]
        problem.values = self._without(solver.values, *dropped)
        problem.settle_noise()
        # The noises too are cheaper to find on the part.
        if problem.parts[0] is not problem.data[0]:
            problem.run(problem.make_solver(problem.values, rough=True, noises=True), 5.0, 8)

    def _without(self, values: Values, *names: str) -> Values:
        kept = {name: value for name, value in values.items() if name not in names}
        return {"box_volume": 0.0} | kept | self._problem.fixed

    def _try(
        self, starts: list[Values], rough: bool, keep: Callable[[Solver], bool], price: float
    ) -> bool:
        """Take the best fit from these starts, if it gains the price."""
        problem = self._problem
        before = problem.solver
        assert before
        most, tolerance = (8, 20.0) if problem.records else (40, 0.3)
        tried = (
            problem.make_solver(start, rough).run(tolerance, problem.tick, most) for start in starts
        )
        after = min(tried, key=lambda solver: solver.cost)
        if better := after.cost < before.cost - price and keep(after):
            problem.solver = after
        return better

    def _promising(self, trials: list[Values]) -> tuple[float, float, int]:
        """By a first-order look: the best trial's gain, how many times larger it wants to be, and which."""
        solver = self._problem.solver
        assert solver
        prospects = solver.prospects([solver.values | trial for trial in trials])
        return max((*prospect, index) for index, prospect in enumerate(prospects))

    def _add_cell(self, rough: bool = True) -> bool:
        problem, insist = self._problem, self._cells is not None
        values = problem.values
        count = len(models.cells(values))
        if count >= (MOST_CELLS if self._cells is None else self._cells):
            return False
        top = max(d.frequency.max() if isinstance(d, Curve) else bandwidth(d) for d in problem.data)
        corners, small = 2 * math.pi * top * np.array([0.01, 0.1, 0.7]), 1e-5 * values["le"]
        names = f"eddy{count + 1}_r", f"eddy{count + 1}_l"
        gain, times, best = self._promising(
            [{names[0]: small * corner, names[1]: small} for corner in corners]
        )
        # Long or clean data show the step's own warp, which a tiny cell would mimic.
        least = values["le"] * min((problem.turn / problem.steps) ** 2 / 6, 0.015)
        # What the curves' shapes leave unexplained would pay for any number of further cells.
        price = self._price + 0.04 * sum(
            len(r.input) for r in problem.parts if isinstance(r, Record)
        ) * (count > 0)
        if not (insist or (gain > max(WORTHWHILE, price - self._price) and small * times > least)):
            return False
        # The new cell takes over a part of the inductance, so that little changes at first.
        share = 0.25 * values["le"]
        start = values | {
            names[0]: share * corners[best],
            names[1]: share,
            "le": values["le"] - share,
        }
        clear = (
            problem.solver.cost - 0.01 * sum(len(r.input) for r in problem.records)
            if problem.solver
            else 0
        )

        def keep(after: Solver) -> bool:
            """A slight gain is not worth a cell that the data cannot place."""
            return (
                insist
                or after.cost < clear
                or max(after.spreads()[name] for name in names) <= VAGUE
            )

        return self._try([start | problem.fixed], rough, keep, -math.inf if insist else price)

    def _add_creep(self) -> bool:
        values = self._problem.values
        count = len(models.creep(values))
        if count == MOST_CREEP:
            return False
        corners = models.resonance(values) * np.array([0.15, 0.5, 2])
        names, small = (f"creep{count + 1}_k", f"creep{count + 1}_hertz"), 1e-5 * values["kms"]
        gain, times, best = self._promising(
            [{names[0]: small, names[1]: corner} for corner in corners]
        )
        price = self._price + 0.01 * sum(min(len(r.input), 12_000) for r in self._problem.records)
        if gain < price * (1 if count else 0.5) or small * times < 0.01 * values["kms"]:
            return False
        share = min(small * times, 0.3 * values["kms"])
        start = values | {
            names[0]: share,
            names[1]: corners[best],
            "kms": values["kms"] - share / 2,
        }
        return self._try(
            [start | self._problem.fixed],
            True,
            lambda after: after.spreads()[names[0]] < 2 * VAGUE,
            price,
        )

    def _add_vent(self) -> bool:
        """A vent splits the peak in two, with its tuning at the dip between them."""
        values, peaks = self._problem.values, twin_peaks(self._curves[0])
        if "vent_frequency" in values or not peaks:
            return False
        low, dip, high = (2 * math.pi * hertz for hertz in peaks)
        own, starts = low * high / dip, []
        for mms in values["mms"] * np.array([1, 0.4]):  # the plain fit may have taken either peak
            box = AIR_STIFFNESS * values["sd"] ** 2 / (mms * (high**2 + low**2 - dip**2 - own**2))
            vent = dict(zip(VENT, (box, peaks[1], 8.0), strict=True))
            starts.append(values | vent | {"kms": mms * own**2, "mms": mms} | self._problem.fixed)
        return self._try(starts, False, lambda after: after.values["vent_quality"] > 1, WORTHWHILE)

    def _explains_distortion(self) -> bool:
        """Whether the nonlinearity removes error that no linear filter could have removed."""
        problem = self._problem
        if problem.fixed.keys() & {*LINEAR, *_SHAPED}:
            return True
        record = max(problem.records, key=lambda each: rms(each.input))
        stepped, linear = problem.stepped(record), self._without(problem.values, *_SHAPED) | LINEAR
        linear["bl"] = models.resting_bl(problem.values)
        curved, straight = (
            _incoherent(stepped.follow(values, free=True).errors, record.input)
            for values in (problem.values, linear)
        )
        return bool(len(record.input) * math.log(straight / curved) > 4 * WORTHWHILE)


def _incoherent(errors: Array, voltage: Array) -> float:
    """The errors' power, less what any smooth linear response to the voltage accounts for."""
    left, given = (tapered_spectrum(x, 10) for x in (errors, voltage))
    size, places = len(left) // 8 * 8, np.linspace(-1, 1, 8)
    # In each band of eight lines, the response is a parabola.
    columns = given[:size].reshape(-1, 8, 1) * np.vander(places, 3)
    explained = np.einsum("blc,bl->bc", np.linalg.qr(columns)[0].conj(), left[:size].reshape(-1, 8))
    return float(np.sum(abs(left[:size]) ** 2) - np.sum(abs(explained) ** 2)) + 1e-300


def _voltage_offset(record: Record, re: float) -> float:
    """A steady voltage that drives no steady current is the instrument's, and not the amplifier's.

    It is taken from the means. Left free, it would trade with the offsets of the curves.
    """
    window = np.hanning(len(record.input))
    volts, amperes = (float(np.average(x, weights=window)) for x in (record.input, record.output))
    offset = float(np.clip(re * amperes, min(volts, 0), max(volts, 0))) - volts
    return offset if abs(offset) > 0.002 * rms(record.input) else 0.0
