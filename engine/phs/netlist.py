"""A circuit from a SPICE netlist, as a port-Hamiltonian system.

A spanning tree holds the branches that set a voltage: sources, capacitors and some resistors. Every
other branch closes one loop through it, and Kirchhoff's laws for those loops are the matrix S.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from embouchure import arrays
from embouchure.arrays import Array
from embouchure.errors import InputError, suggestion, warn
from embouchure.files.text import PathLike, readable
from embouchure.kernels.phs.system import MAX_PARTS
from embouchure.phs.components import AnyDissipation, AnyStorage, Diode, Linear, Quadratic
from embouchure.phs.spice import GROUND, Deck, Part, node_name, read_deck
from embouchure.phs.system import Simulation, System, drive_parameter
from embouchure.rack.contract import ProcessorType, Tap

THERMAL_VOLTAGE = 0.025865  # V, at SPICE's 27 °C
# Ohms that stand in for a wire and for a leak, where ideal parts would fix one value twice.
_WIRE, _LEAK = 1e-4, 1e9
_OUTPUTS = ("out", "vout", "output")


@dataclass(frozen=True)
class Transient(Simulation):
    """A simulation of a netlist. Voltages and currents belong to the middle of each step."""

    netlist: "Netlist | None" = field(default=None, repr=False)

    def voltage(self, node: str | int, reference: str | int = GROUND) -> Array:
        assert self.netlist
        return self.efforts @ (self.netlist.potential(node) - self.netlist.potential(reference))

    def current(self, part: str) -> Array:
        """Through a part, from its first node to its second, as in SPICE."""
        assert self.netlist
        return self.efforts @ self.netlist.through(part)


class Netlist(System):
    """Its ports are the `sources`, in the file's order, and its states are named after the parts."""

    def __init__(self, deck: Deck) -> None:
        branches = [branch for part in deck.parts for branch in _branches(part)]
        tree, links = _split(branches)
        placed = {branch.name: branch for branch in (*tree, *links)}
        ordered = [placed.pop(branch.name) for branch in branches] + list(placed.values())
        # In the order of S: storages, dissipations, ports.
        self._parts = [
            part for kinds in ("lc", "rd", "vi") for part in ordered if part.kind in kinds
        ]
        # A system needs a state, so a circuit with none gets one that is joined to nothing.
        idle = int(not any(part.kind in "lc" for part in ordered))
        size = len(ordered) + idle
        if size > MAX_PARTS:
            raise InputError(
                f"{deck.parts[-1].where}: the circuit has {size} branches, with those inside its parts; "
                f"the limit is {MAX_PARTS}."
            )
        rows = dict(zip((part.name for part in self._parts), np.eye(size)[idle:], strict=True))
        self._potentials = _potentials(tree, rows, ordered)
        half = np.zeros((size, size))
        for link in links:
            half += np.outer(
                rows[link.name], self._potentials[link.plus] - self._potentials[link.minus]
            )
        storages: dict[str, AnyStorage] = {"none": Quadratic(1)} if idle else {}
        storages |= {p.name: Quadratic(1 / (p.value or 1)) for p in self._parts if p.kind in "lc"}
        laws = [_dissipation(part, part in tree) for part in self._parts if part.kind in "rd"]
        super().__init__(storages, laws, half - half.T)
        self.damped, self._deck = True, deck
        self._currents = {
            part.name.lower(): rows[part.name] @ self.interconnection
            if part in tree
            else rows[part.name]
            for part in ordered
        }
        self.sources = tuple(part.name for part in self._parts if part.kind in "vi")
        self._steady = np.array([p.value for p in self._parts if p.kind in "vi"], float)
        if self.ports and not np.isnan(self._steady).any():
            # With no waveform in the file, a source of 0 V is likelier to be the input than a supply.
            self._steady[(self._steady == 0).argmax()] = np.nan

    def potential(self, node: str | int) -> Array:
        """A node's voltage, as weights on the efforts."""
        name = node_name(str(node))
        if name not in self._potentials:
            known = [each for each in self._potentials if " " not in each]
            raise InputError(
                f"There is no node {node!r}.{suggestion(name, known)} There are: {', '.join(known)}."
            )
        return self._potentials[name]

    def through(self, part: str) -> Array:
        name = part.lower()
        if name not in self._currents:
            known = [each.name for each in self._deck.parts]
            raise InputError(
                f"There is no part {part!r}.{suggestion(name, known)} There are: {', '.join(known)}."
            )
        beside = (self._currents.get(f"{name} {extra}", 0) for extra in ("junction", "parallel"))
        return np.asarray(
            self._currents[name] + sum(beside) - self._currents.get(f"{name} breakdown", 0)
        )

    def simulate(
        self,
        inputs: ArrayLike,
        rate: float,
        *,
        start: ArrayLike | None = None,
        input_noise: float = 0.0,
        structure_noise: float = 0.0,
        seed: int = 0,
    ) -> Transient:
        """As `System.simulate`. Sources that have only a DC value may be left out of `inputs`.

        It starts from the file's initial conditions, or else settled under those supplies.
        """
        signals, driven = arrays.finite("The inputs", inputs), np.isnan(self._steady)
        if signals.ndim and signals[0].size == driven.sum() < self.ports:
            whole = np.tile(self._steady, (len(signals), 1))
            whole[:, driven] = signals.reshape(len(signals), -1)
            signals = whole
        signals = arrays.samples(f"The inputs, for {', '.join(self.sources)},", signals, self.ports)
        if start is None:
            start = self._start(
                np.where(driven | (signals[:1] != self._steady).any(axis=0), 0, self._steady)
            )[0]
        run = super().simulate(
            signals,
            rate,
            start=start,
            input_noise=input_noise,
            structure_noise=structure_noise,
            seed=seed,
        )
        result = Transient(**vars(run), netlist=self)
        for part in self._deck.parts:
            limit = part.options.get("bv", math.inf)
            if (
                f"{part.name.lower()} breakdown" not in self._currents
                and result.voltage(part.minus, part.plus).max(initial=0) > limit
            ):
                warn(
                    f"{part.where}: {part.name} passes its breakdown at {limit:g} V, which is not modelled."
                )
        return result

    def processor(
        self, name: str, *, listen: str | None = None, gain: float = 1.0, drive: float = 1.0
    ) -> ProcessorType:
        """The first signal source is the input, and the sound is the node `listen`, by default out."""
        if not self.ports:
            raise InputError(
                f"{self._deck.parts[0].where}: the circuit has no source, so no input."
            )
        heard = self.potential(
            listen or next((n for n in _OUTPUTS if n in self._potentials), "out")
        )
        steady = np.nan_to_num(self._steady)
        start, efforts = self._start(steady)
        steady[np.isnan(self._steady).argmax()] = np.nan
        # A bias would only move the cone and fill the limiter, so it is taken off.
        weights = gain * np.concatenate(
            [np.zeros(len(self.storages) + self.ports), heard, [-heard @ efforts]]
        )
        level = drive_parameter(name, drive, "The source's value for a sample of 1.0.")
        outputs = (Tap(f"{source} output") for source in self.sources)
        taps = (self.taps[0], *(Tap(state) for state in self.storages), *outputs, *self.taps[-3:])
        return ProcessorType(
            name,
            "A circuit from a netlist.",
            lambda *_: self.kernel(start, weights, steady),
            (level,),
            taps,
        )

    def _start(self, supplies: Array) -> tuple[Array, Array]:
        """The first states, and the efforts at the operating point."""
        deck, states, efforts = (
            self._deck,
            np.zeros(len(self.storages)),
            np.zeros(len(self.interconnection)),
        )
        # Ever longer steps settle it.
        for rate in (1e6, 1e4, 1e2, 1, 1e-2) if supplies.any() else ():
            kernel = self.kernel(states, efforts=True)
            kernel.prepare(rate)
            last = kernel.run(np.tile(supplies[:, None], 40))[:, -1]
            states, efforts = last[1 : 1 + len(states)], last[-len(efforts) :]
        states = states * (not deck.from_rest)
        # A node that .ic does not name is at its operating point, or at 0 V under uic.
        settled = {node: float(row @ efforts) for node, row in self._potentials.items()}
        volts = ({} if deck.from_rest else settled) | deck.node_voltages
        for part in deck.parts:
            given = part.options.get("ic")
            if (
                given is None
                and part.kind == "c"
                and deck.node_voltages.keys() & {part.plus, part.minus}
            ):
                given = volts.get(part.plus, 0) - volts.get(part.minus, 0)
            if given is not None and part.kind in "lc":
                states[list(self.storages).index(part.name)] = given * (part.value or 0)
        return states, efforts


def read_netlist(path: PathLike) -> Netlist:
    """A system from a SPICE netlist of resistors, inductors, capacitors, diodes and sources."""
    return Netlist(read_deck(readable(path)))


def _in_series(part: Part, ohms: float, role: str = "series") -> tuple[Part, Part]:
    inner = f"{part.name} {role} node"
    return replace(part, plus=inner), Part(
        f"R {part.name} {role}", part.plus, inner, ohms, part.where
    )


def _branches(part: Part) -> Iterator[Part]:
    """A part, and those that its options put inside it."""
    options, area = part.options, part.options.get("area", 1)
    outer = part
    if ohms := options.get("rser") or options.get("rs", 0) / area:
        part, resistor = _in_series(part, ohms)
        yield resistor
    yield part
    if options.get("rpar"):
        yield Part(
            f"{part.name} parallel",
            outer.plus,
            outer.minus,
            options["rpar"],
            part.where,
            as_kind="r",
        )
    if options.get("cjo"):
        yield Part(
            f"{part.name} junction",
            part.plus,
            part.minus,
            options["cjo"] * area,
            part.where,
            as_kind="c",
        )
    if "bv" in options and (knee := options["bv"] / (options["n"] * THERMAL_VOLTAGE)) < 600:
        reverse = {"is": (options.get("ibv") or 1e-3) * math.exp(-knee), "n": options["n"]}
        yield Part(f"{part.name} breakdown", part.minus, part.plus, None, part.where, reverse)


def _split(branches: list[Part]) -> tuple[list[Part], list[Part]]:
    """The tree, and the links. Small resistances go into the tree first, which keeps S well scaled."""
    roots: dict[str, str] = {}

    def joins(part: Part) -> bool:
        ends = [part.plus, part.minus]
        for side in (0, 1):
            while ends[side] in roots:
                ends[side] = roots[ends[side]]
        if ends[0] != ends[1]:
            roots[ends[0]] = ends[1]
        return ends[0] != ends[1]

    tree: list[Part] = []
    links: list[Part] = []
    for part in sorted(
        branches,
        key=lambda p: ("vcrdli".index(p.kind), (p.value or 0) * {"r": 1, "c": -1}.get(p.kind, 0)),
    ):
        if not joins(part):
            if part.kind == "v":
                raise InputError(
                    f"{part.where}: {part.name} closes a loop of voltage sources; add a resistor."
                )
            if part.kind == "c":
                part, wire = _in_series(part, _WIRE, "wire")
                tree.append(part)
                part = wire
            links.append(part)
        elif part.kind == "i":
            raise InputError(
                f"{part.where}: the current of {part.name} has no way back; add a resistor across it."
            )
        elif part.kind in "dl":
            tree.append(Part(f"R {part.name} leak", part.plus, part.minus, _LEAK, part.where))
            links.append(part)
        else:
            tree.append(part)
    return tree, links


def _potentials(tree: list[Part], rows: dict[str, Array], parts: list[Part]) -> dict[str, Array]:
    known = {GROUND: 0 * rows[parts[0].name]}
    for _ in tree:
        for part in tree:
            if part.minus in known:
                known.setdefault(part.plus, known[part.minus] + rows[part.name])
            elif part.plus in known:
                known[part.minus] = known[part.plus] - rows[part.name]
    for part in parts:
        if part.plus not in known:
            raise InputError(
                f"{part.where}: {part.name} has no path to ground, which is the node 0."
            )
    return known


def _dissipation(part: Part, in_tree: bool) -> AnyDissipation:
    if part.kind == "d":
        return Diode(
            part.options["is"] * part.options.get("area", 1), part.options["n"] * THERMAL_VOLTAGE
        )
    ohms = part.value or _WIRE
    return Linear(ohms if in_tree else 1 / ohms)
