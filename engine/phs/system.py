"""A port-Hamiltonian system of any shape."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.errors import InputError, warn
from embouchure.kernels.phs.kalman_filter import kalman
from embouchure.kernels.phs.system import MAX_PARTS, Circuit
from embouchure.phs.components import AnyDissipation, AnyStorage, Diode, Modulation
from embouchure.rack.contract import Parameter, ProcessorType, Tap

POWERS = (
    Tap("power_supplied", "W", "Power supplied"),
    Tap("power_dissipated", "W", "Power dissipated"),
    Tap("power_stored", "W", "Power stored"),
)


@dataclass(frozen=True)
class Simulation:
    """One row per step. `states` and `energy` are those after it; the rest belong to its middle.

    `imbalance` is the largest miss of the power balance, over the peak power. Where none flows in
    or out, it is the largest change of energy in a step, over the energy.
    """

    states: Array
    outputs: Array
    supplied: Array
    dissipated: Array
    stored: Array
    energy: Array
    imbalance: float
    efforts: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)  # (∇H, z, u)


def check_rate(transition: Array, rate: float) -> None:
    """A step puts a frequency ω at (2/T) arctan(ωT/2), so one that turns far comes out too low."""
    if np.isfinite(transition).all():
        poles = np.linalg.eigvals(transition)
        turn = np.angle(poles[(abs(poles) > 0.7) & (poles.imag > 1e-9)]).max(initial=0)
        if turn > 1:
            warn(
                f"{rate:g} Hz is too low a rate: the system rings at {rate * np.tan(turn / 2) / np.pi:.4g} "
                f"Hz, which comes out as {rate * turn / (2 * np.pi):.4g} Hz. Raise the rate."
            )


def drive_parameter(name: str, drive: float, help: str) -> Parameter:
    """The one setting of a system that is an insert."""
    return Parameter(
        f"{name}.drive", "Drive", drive, help, low=drive / 1000, high=drive * 1000, log=True
    )


class System:
    """(dx/dt, w, −y) = S (∇H(x), z(w), u), for a skew-symmetric S.

    Parameters
    ----------
    storages
        The energy of each state x, by the state's name.
    dissipations
        The law z(w) of each dissipation.
    interconnection
        S, whose rows and columns are the storages, the dissipations, and then the ports.
    modulations
        Entries of S that depend on a state, as a loudspeaker's force factor does.
    """

    def __init__(
        self,
        storages: Mapping[str, AnyStorage],
        dissipations: Sequence[AnyDissipation],
        interconnection: ArrayLike,
        modulations: Sequence[Modulation] = (),
    ) -> None:
        self.storages = dict(storages) if isinstance(storages, Mapping) else {}
        self.dissipations = tuple(dissipations)
        self.modulations = tuple(modulations)
        if not self.storages or not all(isinstance(s, AnyStorage) for s in self.storages.values()):
            raise InputError(
                "A system needs storages by name: Quadratic, Cosh, LogCosh, Quartic or Storage."
            )
        if not all(isinstance(part, AnyDissipation) for part in self.dissipations):
            raise InputError("A dissipation must be Linear, Diode or Dissipation.")
        structure = arrays.square("The interconnection", interconnection)
        inner = len(self.storages) + len(self.dissipations)
        self.ports = len(structure) - inner
        if self.ports < 0 or max(len(structure), len(self.modulations)) > MAX_PARTS:
            raise InputError(
                f"The interconnection has {len(structure)} rows. It needs one for each of the "
                f"{inner} components and for each port, up to {MAX_PARTS}."
            )
        lopsided = abs(structure + structure.T) > 1e-12 * (abs(structure) + abs(structure.T))
        for row, column in np.argwhere(lopsided):
            raise InputError(
                f"The interconnection is not skew-symmetric, so it would make energy: "
                f"S[{row}, {column}] is {structure[row, column]:g} and "
                f"S[{column}, {row}] is {structure[column, row]:g}."
            )
        # A diode can be far quicker than a step, which would then ring.
        self.damped = any(isinstance(part, Diode) for part in self.dissipations)
        self.interconnection = (structure - structure.T) / 2
        for modulation in self.modulations:
            self._check(modulation)

    def simulate(
        self,
        inputs: ArrayLike,
        rate: float,
        *,
        start: ArrayLike | None = None,
        input_noise: float = 0.0,
        structure_noise: float = 0.0,
        seed: int = 0,
    ) -> Simulation:
        """Step by discrete gradient, under inputs that belong to the middle of each step.

        `inputs` has a row per step and a column per port. `input_noise` is the standard deviation
        added to them. `structure_noise` is the share by which each connection wavers, which it
        does in both directions at once, so that every draw is passive.
        """
        signals = arrays.samples("The inputs", inputs, self.ports)
        kernel = self.kernel(start, efforts=True)
        kernel.set("input_noise", arrays.positive("input_noise", input_noise, or_zero=True))
        kernel.set("structure_noise", arrays.positive("structure_noise", structure_noise, True))
        kernel.set("seed", arrays.whole("The seed", seed, 0, 2**53))
        kernel.prepare(arrays.positive("The rate", rate))
        before = kernel.energy
        taps, efforts = np.vsplit(kernel.run(signals.T)[1:], [-len(self.interconnection)])
        if kernel.faults:
            raise InputError(
                "The system's energy grew beyond floating point, or a law gave no number. Lower "
                "the input, or check the laws."
            )
        count, (supplied, dissipated, stored) = len(self.storages), taps[-3:]
        energy = before + np.cumsum(stored) / rate
        miss, held = (
            abs(supplied - dissipated - stored).max(initial=0),
            rate * energy.max(initial=0),
        )
        imbalance = float(miss / (abs(taps[-3:]).max() if taps[-3:-1].any() else held or 1))
        if imbalance > 1e-6 and miss > 1e-12 * held:
            warn(f"The power balance misses by {imbalance:.0e}; raise the rate.")
        if len(signals):
            fullest = int(energy.argmax())
            self._check_rate(taps[:count, fullest], signals[fullest], rate)
        outputs = taps[count:-3].T
        return Simulation(
            taps[:count].T, outputs, supplied, dissipated, stored, energy, imbalance, efforts.T
        )

    def _check_rate(self, state: Array, inputs: Array, rate: float) -> None:
        kernel = self.kernel()
        kernel.prepare(rate)
        slopes = kalman(kernel, state, 0, inputs[None], 0 * inputs[None], 1, 0, False)[-1][0]
        check_rate(slopes[: len(state), : len(state)], rate)

    def kernel(
        self,
        start: ArrayLike | None = None,
        listened: Array | None = None,
        steady: Array | None = None,
        efforts: bool = False,
    ) -> Circuit:
        """`listened` weights the states, the outputs, the efforts and 1, as far as it goes."""
        weights = np.zeros(len(self.storages) + self.ports + len(self.interconnection) + 1)
        if listened is not None:
            weights[: len(listened)] = listened
        return Circuit(
            [storage.law for storage in self.storages.values()],
            [dissipation.law for dissipation in self.dissipations],
            self.interconnection,
            [astuple(modulation) for modulation in self.modulations],
            self.first_state(start),
            weights,
            np.full(self.ports, np.nan) if steady is None else steady,
            self.damped,
            efforts,
        )

    def weights(self, listen: str | None, gain: float) -> Array:
        """The sound as weights on the states and then the outputs: one state, or the first port."""
        names = [*self.storages, *[None] * self.ports]
        if listen not in names:
            raise InputError(f"There is no state {listen!r}; there are {', '.join(self.storages)}.")
        return np.asarray(gain * np.eye(len(names))[names.index(listen)])

    def processor(
        self, name: str, *, listen: str | None = None, gain: float = 1.0, drive: float = 1.0
    ) -> ProcessorType:
        """The system as an insert, for `register_processor`. It must have one port.

        A sample of 1.0 becomes an input of `drive`. The sound is `gain` times the state called
        `listen`, or else times the port's output.
        """
        if self.ports != 1:
            raise InputError(f"A system in the rack has one port, and this one has {self.ports}.")
        weights = self.weights(listen, gain)
        level = drive_parameter(name, drive, "The input for a sample of 1.0.")
        summary = "A port-Hamiltonian system."
        return ProcessorType(
            name, summary, lambda *_: self.kernel(None, weights), (level,), self.taps
        )

    @property
    def taps(self) -> tuple[Tap, ...]:
        states = (Tap(name, "", name.capitalize()) for name in self.storages)
        return (
            Tap("circuit_sound", "", "Sound"),
            *states,
            Tap("circuit_output", "", "Output"),
            *POWERS,
        )

    def first_state(self, start: ArrayLike | None) -> Array:
        count = len(self.storages)
        return np.zeros(count) if start is None else arrays.matrix("start", start, 1, count)[0]

    def _check(self, modulation: Modulation) -> None:
        size, count = len(self.interconnection), len(self.storages)
        row, column, state, width, offset = astuple(modulation)
        if not (0 <= row < size and 0 <= column < size and row != column and 0 <= state < count):
            raise InputError(f"{modulation} names an entry or a state that the system lacks.")
        arrays.positive("A modulation's width", width)
        arrays.finite("A modulation's offset", offset)
        if self.interconnection[state, count:].any():
            raise InputError(f"{modulation}: that state's rate must depend on storages alone.")
