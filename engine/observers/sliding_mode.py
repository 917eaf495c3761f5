"""The sliding-mode observer of Cao, He, Sammut and Chen, in matrix second-order form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.dsp import formula
from embouchure.dsp.state_space import check_observable, first_order_hold
from embouchure.errors import InputError, warn
from embouchure.kernels.observers.sliding_mode import MAX_DEGREES, SlidingMode
from embouchure.observers.base import Observer


@dataclass(frozen=True)
class MotionEstimate:
    """A row per sample. `forces` has a column for each unknown force.

    `sliding` is true where the error at the sensors stays within the boundary layer. Elsewhere the
    force is more than `switching_gain` can answer, or a measurement is missing, and the estimate is off;
    or else the sensor's noise is wider than the layer.
    """

    positions: Array
    velocities: Array
    forces: Array
    sliding: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))


class Structure:
    """M x″ + C x′ + K x + Φ(x, x′) = B u + D f, of which some velocities Y = Q x′ are measured.

    Parameters
    ----------
    mass
        M, or a list of the masses on its diagonal.
    sensors
        Q, with a row per sensor. Rows of zeros, as in the paper's square Q, are dropped.
    disturbance, control
        D and B. By default an unknown force acts at each sensor, and no known one at all.
    nonlinearity
        Φ(x, v), a Python function of two arrays that returns a force for each degree of freedom.
        It is traced once and run in the kernel, so it may use arithmetic, abs and numpy's common
        functions, but no `if`.
    lipschitz, force_bound
        Φ's Lipschitz constant γ and the largest ‖f‖, for checking the paper's assumptions.
    """

    def __init__(
        self,
        mass: ArrayLike,
        damping: ArrayLike,
        stiffness: ArrayLike,
        sensors: ArrayLike,
        *,
        disturbance: ArrayLike | None = None,
        control: ArrayLike | None = None,
        nonlinearity: Callable[[Any, Any], Any] | None = None,
        lipschitz: float | None = None,
        force_bound: float | None = None,
    ) -> None:
        masses = arrays.finite("The mass matrix", mass)
        self.mass = arrays.square(
            "The mass matrix", np.diag(masses) if masses.ndim == 1 else masses
        )
        n = len(self.mass)
        if n > MAX_DEGREES:
            raise InputError(f"There are {n} degrees of freedom; the limit is {MAX_DEGREES}.")
        if not arrays.is_definite(self.mass):
            raise InputError("The mass matrix is not symmetric and positive definite.")
        self.damping = arrays.matrix("The damping matrix", damping, n, n)
        self.stiffness = arrays.matrix("The stiffness matrix", stiffness, n, n)
        given = arrays.matrix("The sensor matrix", sensors, None, n)
        self.sensors = given[given.any(axis=1)]
        if not len(self.sensors) or np.linalg.matrix_rank(self.sensors) < len(self.sensors):
            raise InputError("The sensor matrix needs rows that are not zero, and independent.")
        self.disturbance = self.sensors.T
        if disturbance is not None:
            self.disturbance = arrays.matrix("The disturbance matrix", disturbance, n, None)
        self.control: Array = np.zeros((n, 0))
        if control is not None:
            self.control = arrays.matrix("The control matrix", control, n, None)
        self.lipschitz, self.force_bound = lipschitz, force_bound
        forces: list[formula.Formula] = []
        if nonlinearity:
            states = np.array(formula.variables(2 * n), dtype=object)
            forces = formula.trace("The nonlinearity", nonlinearity, states[:n], states[n:])
            if len(forces) != n:
                raise InputError(
                    f"The nonlinearity returns {len(forces)} forces, and must return {n}."
                )
        self.program = formula.compiled(forces, 2 * n)

    @property
    def dynamics(self) -> Array:
        n = len(self.mass)
        lower = -np.linalg.solve(self.mass, np.hstack([self.stiffness, self.damping]))
        return np.vstack([np.eye(n, 2 * n, n), lower])

    def failed_assumptions(self, linear_gain: float, switching_gain: float) -> list[str]:
        """Those of the paper that do not hold. Its first is met by injecting through Qᵀ."""
        q, nonlinear = self.sensors, bool(self.program.results)
        failed = [
            f"The {name} matrix is not symmetric and positive semi-definite."
            for name, matrix in (("damping", self.damping), ("stiffness", self.stiffness))
            if not arrays.is_definite(matrix, or_singular=True)
        ]
        matching = np.linalg.lstsq(q.T, self.disturbance)[0]
        if not np.allclose(q.T @ matching, self.disturbance, 0, 1e-9 * abs(self.disturbance).max()):
            failed.append("Assumption 2: an unknown force acts where there is no sensor.")
        damped = (self.damping + self.damping.T) / 2 + linear_gain * q.T @ q
        least = float(np.linalg.eigvalsh(damped)[0])
        if not arrays.is_definite(damped):
            failed.append("Assumption 3: C + H QᵀQ is not positive definite.")
        needed = (self.force_bound or 0) * float(np.linalg.norm(matching, 2))
        if needed and switching_gain <= needed:
            failed.append(
                f"Assumption 4: p = {switching_gain:g} is not above the force, {needed:g}."
            )
        if nonlinear and self.lipschitz is None:
            failed.append("Assumption 5: the nonlinearity's Lipschitz constant is not given.")
        elif nonlinear and least <= (self.lipschitz or 0):
            failed.append(
                f"Assumption 6: the least eigenvalue of C + H QᵀQ, {least:.3g}, is not above the "
                f"Lipschitz constant {self.lipschitz:g}."
            )
        return failed

    def simulate(self, forces: ArrayLike, rate: float) -> MotionEstimate:
        """The true motion from rest under the forces f, by the observer's own step."""
        kernel = SlidingMode(step(self, rate, None, plant=True))
        kernel.prepare(rate)
        given = arrays.samples("The forces", forces, self.disturbance.shape[1])
        positions, velocities = np.hsplit(kernel.run(given.T)[:-1].T, 2)
        # The linear part is stepped exactly, and the nonlinearity only well if little changes in a step.
        rough = (
            self.program.results
            and len(given) > 20
            and (
                abs(np.diff(velocities, 2, axis=0)).max(axis=0) > 0.5 * np.ptp(velocities, axis=0)
            ).any()
        )
        if kernel.faults:
            raise InputError(
                "The motion grew without bound. A softening spring was pushed past its hump, or the rate "
                "is too low for the nonlinearity."
            )
        if rough:
            warn(
                "The motion jumps within a step: it is running away, or the rate is too low for it."
            )
        return MotionEstimate(positions, velocities, given, np.ones(len(given), bool))


@dataclass(frozen=True)
class Step:
    """The matrices of one sample, for the kernel."""

    transition: Array
    by_force: Array
    by_control: Array
    by_injection: Array
    turn: Array
    sensing: Array
    response: Array
    compliance: Array
    unknown: Array
    start: Array
    nonlinearity: formula.Program


def step(structure: Structure, rate: float, start: ArrayLike | None, plant: bool = False) -> Step:
    n = len(structure.mass)
    transition, new, old = first_order_hold(
        structure.dynamics, 1 / arrays.positive("The rate", rate)
    )
    by_force = (new + old)[:, n:] @ np.linalg.inv(structure.mass)
    sensors = structure.sensors[: 0 if plant else None]
    coupling = sensors @ by_force[n:] @ sensors.T
    response, axes = np.linalg.eigh((coupling + coupling.T) / 2)
    fastest = abs(np.linalg.eigvals(structure.dynamics).imag).max()
    if not plant and (response.min() <= 0 or fastest >= np.pi * rate):
        raise InputError(f"{rate:g} Hz is too slow: a mode turns half a cycle within one sample.")
    sensing = axes.T @ sensors
    return Step(
        transition,
        by_force,
        by_force @ (structure.disturbance if plant else structure.control),
        by_force @ sensing.T,
        axes.T,
        sensing,
        response,
        np.linalg.pinv(structure.stiffness) @ sensing.T,
        (np.linalg.pinv(structure.disturbance) @ sensing.T)[: 0 if plant else None],
        np.zeros(2 * n) if start is None else arrays.matrix("The start", np.ravel(start), 1, 2 * n),
        structure.program,
    )


class SlidingModeObserver(Observer[MotionEstimate]):
    """Injects w = H r + p r / max(‖r‖, δ) at the sensors, where r is the error in Y.

    Parameters
    ----------
    switching_gain, linear_gain, boundary_layer
        p, H and δ.
    bleed, bleed_cutoff
        κ in 1/s, by which a steady injection is taken for an offset of position and removed, and
        the corner in rad/s below which it counts as steady. Leave κ at 0 if f has a steady part.
    start
        The positions and then the velocities at the first sample.

    Attributes
    ----------
    failed_assumptions
        Those of the paper that do not hold, each of which is also a warning.
    """

    def __init__(
        self,
        structure: Structure,
        rate: float,
        *,
        switching_gain: float,
        linear_gain: float = 1.0,
        boundary_layer: float = 1e-3,
        bleed: float = 0.0,
        bleed_cutoff: float = 1.0,
        start: ArrayLike | None = None,
    ) -> None:
        from scipy.linalg import block_diag, orth

        self._degrees = n = len(structure.mass)
        q = structure.sensors
        # Velocities never show a rigid offset, which is no fault of the sensors.
        moving = np.asarray(block_diag(orth(structure.stiffness.T, 1e-13), np.eye(n)))
        seen = np.hstack([np.zeros((len(q), n)), q]) @ moving
        check_observable(moving.T @ structure.dynamics @ moving, seen, "The structure")
        kernel = SlidingMode(step(structure, rate, start))
        kernel.set("boundary_layer", arrays.positive("boundary_layer", boundary_layer))
        for name, value in (
            ("switching_gain", switching_gain),
            ("linear_gain", linear_gain),
            ("bleed", bleed),
            ("bleed_cutoff", bleed_cutoff),
        ):
            kernel.set(name, arrays.positive(name, value, or_zero=True))
        super().__init__([kernel], len(q), structure.control.shape[1], rate)
        self.failed_assumptions = structure.failed_assumptions(linear_gain, switching_gain)
        for failure in self.failed_assumptions:
            warn(f"{failure} The paper's proof of convergence does not cover this.")

    def _estimate(self, taps: Array) -> MotionEstimate:
        positions, velocities, forces = np.hsplit(taps[:, :-1], [self._degrees, 2 * self._degrees])
        return MotionEstimate(positions, velocities, forces, taps[:, -1] > 0)
