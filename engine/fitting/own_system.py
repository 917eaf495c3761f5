"""Identifies any port-Hamiltonian system, from a function that builds it, by prediction error."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.errors import InputError, warn
from embouchure.fitting.data import Record
from embouchure.fitting.pem import VAGUE
from embouchure.fitting.prediction import interpolated
from embouchure.fitting.result import Estimate, Fit
from embouchure.fitting.solver import Solver, Unknown, Values
from embouchure.fitting.spectra import bandwidth
from embouchure.phs.kalman import Pass, follow
from embouchure.phs.system import System
from embouchure.preset_library import load_preset

Build = Callable[..., System]
# With a space, which no argument's name has. It is the input's noise over the sensor's, each as a
# share of its signal.
_NOISE = "noise ratio"
_LACK = "The data hardly depend on it, or only together with another value. Fix one, or drive it harder."


class _Follower:
    """A record on the system's steps, each sample at the middle of one."""

    def __init__(self, record: Record, steps: int, number: int) -> None:
        self.record, self.number = record, number
        fine = record.input if steps == 1 else interpolated(record.input, steps)
        self._inputs, self._outputs = fine[:, None], np.full((len(fine), 1), np.nan)
        self._outputs[::steps, 0] = record.measured
        self._rate, self._sizes = record.rate * steps, (rms(record.output), rms(record.input))
        self._present, self._steps = ~np.isnan(self._outputs[:, 0]), steps

    def start_names(self, system: System) -> list[str]:
        return [f"start {self.number} {state}" for state in system.storages]

    def run(
        self, system: System, values: Values, spread: Array | float = 0, smooth: bool = False
    ) -> Pass:
        noises = 0.01 * self._sizes[0], 0.01 * self._sizes[1] * values[_NOISE] * self._steps**0.5
        start = [values.get(name, 0.0) for name in self.start_names(system)]
        return follow(
            system, self._inputs, self._outputs, self._rate, noises, start, spread, smooth
        )

    def residuals(self, system: System, values: Values, spread: Array | float) -> Array:
        found = self.run(system, values, spread)
        errors, variances = found.errors[self._present, 0], found.variances[self._present, 0]
        return np.asarray(
            errors / np.sqrt(variances) * np.exp(0.5 * np.log(variances).mean()) / self._sizes[0]
        )

    def locate(self, system: System, values: Values) -> tuple[Values, Array]:
        """The start that the record suggests, and the states' sizes."""
        sizes = np.sqrt(np.mean(self.run(system, values).filtered ** 2, axis=0)) + 1e-100
        start = self.run(system, values, sizes, smooth=True).smoothed[0]
        return dict(
            zip(self.start_names(system), np.nan_to_num(start).tolist(), strict=True)
        ), sizes

    def free_errors(self, system: System, values: Values) -> Array:
        errors = self.run(system, values | {_NOISE: 0.0}).errors[:: self._steps, 0]
        return np.nan_to_num(errors)


class OwnProblem:
    def __init__(
        self,
        build: Build,
        records: Sequence[Record],
        start: Mapping[str, object],
        fixed: Mapping[str, object],
        tick: Callable[[], None],
    ) -> None:
        self._build, self._records, self._fixed, self._tick = build, records, dict(fixed), tick
        self._first = {n: arrays.finite(n, v).item() for n, v in start.items() if n not in fixed}  # type: ignore[arg-type]
        if not self._first:
            raise InputError("Give start a first guess for each value that is to be fitted.")
        try:
            system = self._system(self._first)
        except TypeError as error:
            raise InputError(
                f"The function cannot be called with the names in start and fix: {error}."
            ) from None
        if not isinstance(system, System) or system.ports != 1:
            raise InputError(
                "The function must return a phs.System with one port, as a record has."
            )
        # A value keeps its sign and moves by ratios, unless it starts at zero or below.
        self._unknowns = [
            Unknown(name, value / 1e4, value * 1e4)
            if value > 0
            else Unknown(name, -1e12, 1e12, -value or 1)
            for name, value in self._first.items()
        ]
        self.steps = 1
        self._followers = self._follow(1)
        self._solver = Solver(lambda _: [], self._first | {_NOISE: 300.0}, self._unknowns)

    def solve(self, steps: int | None) -> None:
        """Much noise on the input first makes it nearly a fit of the equations, which has one minimum."""
        for ratio in (300.0, 10.0):
            self._stage(self._solver.values | {_NOISE: ratio}, rough=True)
        self._stage(self._solver.values | {_NOISE: 1.0})
        turn = max(2 * math.pi * bandwidth(r, r.output, 0.95) / r.rate for r in self._records)
        finer = steps or min(math.ceil(turn / 0.15), 8)
        if finer > 1:
            coarse, self._followers = (self._solver, self._followers), self._follow(finer)
            self._stage(self._solver.values)
            # Data from a simulation at the same rate are the one kind that finer steps fit worse.
            if steps or self._solver.cost < coarse[0].cost + 5:
                self.steps = finer
            else:
                self._solver, self._followers = coarse

    def report(self, validation: Record | None, interrupted: bool) -> Fit:
        values, system = self._solver.values, self._system(self._solver.values)
        spreads = (
            dict.fromkeys(values, math.inf)
            if self._solver.cost == math.inf
            else self._solver.spreads()
        )
        parameters = {}
        for unknown in self._unknowns:
            value, spread = values[unknown.name], spreads[unknown.name]
            known = spread < (1 if unknown.scale else VAGUE)
            parameters[unknown.name] = (
                Estimate(value, spread * (unknown.scale or value))
                if known
                else Estimate(None, None, "", _LACK)
            )
        parameters |= {
            n: Estimate(v, 0.0, "", "Given.")
            for n, v in self._fixed.items()
            if isinstance(v, int | float)
        }
        errors = [(f.record, f.free_errors(system, values)) for f in self._followers]
        fitted = rms(np.concatenate([each[record.present] for record, each in errors]))
        if validation:
            checker = _Follower(validation, self.steps, -1)
            errors.append(
                (
                    validation,
                    checker.free_errors(system, values | checker.locate(system, values)[0]),
                )
            )
        self._warn_if_poor(system, values, fitted)
        return Fit(
            getattr(self._build, "__name__", "system"),
            "pem",
            parameters,
            {},
            fitted,
            rms(errors[-1][1][validation.present]) if validation else None,
            None,
            None,
            self.steps,
            interrupted,
            load_preset("thru"),
            list(errors),
            system,
        )

    def _warn_if_poor(self, system: System, values: Values, free_error: float) -> None:
        first = self._followers[0]
        left, size = first.residuals(system, values, 0), first.record.output.std()
        # What a right model leaves over is white.
        lags = np.array([left[lag:] @ left[:-lag] for lag in (1, 2, 4, 8)]) / (left @ left + 1e-300)
        if (
            (abs(lags).max() > 0.3 and free_error > 0.05 * size)
            or (free_error > 0.3 * size and values[_NOISE] * rms(left) > 0.2)
            or rms(left) > 0.9
        ):
            warn(
                f"The model misses the data by {free_error / size:.0%}, so trust neither its values nor "
                "their errors. Check the system, the signs, the rate and the start."
            )

    def _system(self, values: Values) -> System:
        return self._build(**{name: values[name] for name in self._first}, **self._fixed)

    def _follow(self, steps: int) -> list[_Follower]:
        return [_Follower(record, steps, k) for k, record in enumerate(self._records)]

    def _stage(self, values: Values, rough: bool = False) -> None:
        """A rough one leaves the noise as it is, and doubts the start instead of fitting it."""
        system, unknowns, spreads = self._system(values), list(self._unknowns), []
        for follower in self._followers:
            start, sizes = follower.locate(system, values)
            values = values | start
            spreads.append(sizes * (0.3 if rough else 0))
            if not rough:
                unknowns += [
                    Unknown(n, -1e3 * s, 1e3 * s, s)
                    for n, s in zip(start, sizes.tolist(), strict=True)
                ]
        followers = self._followers

        def residuals(values: Values) -> list[Array]:
            try:
                built = self._system(values)
            except InputError:  # these values are not passive
                return [np.full(each.record.present.sum(), np.nan) for each in followers]
            return [
                each.residuals(built, values, spread)
                for each, spread in zip(followers, spreads, strict=True)
            ]

        self._solver = Solver(
            residuals, values, unknowns + [Unknown(_NOISE, 1e-3, 1e4)] * (not rough)
        )
        self._solver.run(2.0 if rough else 0.05, self._tick)
