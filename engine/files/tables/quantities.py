"""What a column may be called, and the units that it may be in."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

_PREFIXES = {
    "": 1.0, "k": 1e3, "kilo": 1e3, "c": 1e-2, "centi": 1e-2, "m": 1e-3, "milli": 1e-3, "u": 1e-6,
    "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9, "mega": 1e6, "meg": 1e6,
}  # fmt: skip
# A name, then perhaps a unit: "time (ms)", "time [ms]", "time/ms", "time_ms", "time in ms".
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(?:/|\sin\s|[\s_,])\s*([^\s_/,]+))")


@dataclass(frozen=True)
class Quantity:
    """`units` have their size in SI, and tell the quantity by themselves. `also` are others."""

    names: tuple[str, ...]
    units: Mapping[str, float]
    symbol: str  # of its SI unit
    also: Mapping[str, float] = field(default_factory=dict)
    mega: bool = False  # a capital M before its unit is a million, and not a heading in capitals

    def factor(self, unit: str, own: bool = False) -> float | None:
        units = self.units if own else {**self.also, **self.units}
        unit = re.sub(r"[\s·*^()\[\]]|\.(?!$)", "", unit).rstrip(".")
        folded = "mega" + unit[1:].casefold() if self.mega and unit[:1] == "M" else unit.casefold()
        for spelling in (folded, folded.removesuffix("s")):
            for prefix, size in _PREFIXES.items():
                if spelling.startswith(prefix) and spelling[len(prefix) :] in units:
                    return size * units[spelling[len(prefix) :]]
        return None

    def unit_in(self, heading: str) -> str | None:
        """The unit in a heading that names this quantity, "" if it has none; else None."""
        if _plain(heading) in self.names:
            return ""
        name, unit, bracketed = parts(heading)
        if name not in self.names:
            return None
        # SPICE writes V(node) and I(part).
        if name in ("v", "i") and bracketed and not unit.lower().startswith("db"):
            return unit if self.factor(unit, own=True) else ""
        # "current_limit" is another column; "current (amps)" is this one.
        return unit if bracketed or self.factor(unit) else None


def _plain(name: str) -> str:
    return name.casefold().strip(" .:").replace("_", " ")


def parts(heading: str) -> tuple[str, str, bool]:
    """A heading's name, what may be its unit, and whether that stood in brackets."""
    if match := _HEADING.fullmatch(re.sub(r"\s+", " ", heading[:200])):
        return _plain(match[1]), match[2] or match[3] or "", match[2] is not None
    return _plain(heading), "", False


def spelt(*names: str, size: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(names, size)


METRES = spelt("m", "meter", "metre") | spelt("in", "inch", "inche", size=0.0254)
OHMS = spelt("ohm", "ω")
TIME = Quantity(("time", "t", "zeit", "temps"), spelt("s", "sec", "second"), "s")
FREQUENCY = Quantity(
    ("frequency", "freq", "f", "frq", "frequencies", "freqs", "frequenz", "fréquence"),
    spelt("hz", "hertz") | spelt("rad/s", size=0.5 / math.pi),
    "Hz",
    mega=True,
)
# With no unit, it is for the reader to tell degrees from radians.
PHASE = Quantity(
    ("phase", "angle", "arg", "phi", "ph", "pha", "phs", "theta", "φ", "arg(z)", "z phase"),
    spelt("rad", "radian") | spelt("deg", "degree", "°", size=math.pi / 180),
    "rad",
)


def impedance_parts(units: Mapping[str, float], symbol: str) -> dict[str, Quantity]:
    """The columns that an impedance curve may have."""
    sizes = "impedance magnitude z |z| mag magn modulus abs imp zmag abs(z) impedancedata amplitude"

    def part(*names: str) -> Quantity:
        spellings = (
            form for n in names for form in (n, f"{n}(z)", f"{n} z", f"z {n}", f"{n} part")
        )
        return Quantity((*spellings, *(f"z{n}" for n in names)), {}, symbol, units, mega=True)

    return {
        "frequency": FREQUENCY,
        "impedance": Quantity((*sizes.split(), "z mag"), units, symbol, mega=True),
        "phase": PHASE,
        "real part": part("real", "re", "resistance", "real impedance"),
        "imaginary part": part("imaginary", "imag", "im", "reactance", "imaginary impedance"),
    }
