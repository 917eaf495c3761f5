"""Reads the parts of a SPICE netlist, as ngspice and LTspice save it."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from embouchure import limits
from embouchure.errors import InputError, suggestion, warn
from embouchure.files.text import read_text

GROUND = "0"
_SUFFIXES = {
    "meg": 1e6,
    "mil": 25.4e-6,
    "t": 1e12,
    "g": 1e9,
    "k": 1e3,
    "m": 1e-3,
    "u": 1e-6,
    "µ": 1e-6,
    "μ": 1e-6,
    "n": 1e-9,
    "p": 1e-12,
    "f": 1e-15,
    "r": 1,
}
_NUMBER = re.compile(
    rf"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?:({'|'.join(_SUFFIXES)})(\d*))?[a-zω]*"
)
_WAVES = ("sin", "sine", "pulse", "pwl", "exp", "sffm", "am", "trnoise", "wavefile")
_OPTIONS = {"ic", "rser", "rpar", "area"}
_RATINGS = {"tol", "pwr", "v", "irms", "ipk", "mfg", "pn", "type"}  # which change no simulation
_SIGNAL_DIODE = {"is": 2.52e-9, "n": 1.752, "rs": 0.568, "cjo": 4e-12}
_LIBRARY = {"1n4148": _SIGNAL_DIODE, "1n914": _SIGNAL_DIODE}
_KINDS = {
    "q": "a transistor",
    "m": "a transistor",
    "j": "a transistor",
    "x": "a subcircuit",
    "k": "a coupling of inductors",
    "b": "a behavioural source",
    "s": "a switch",
    "w": "a switch",
    "t": "a transmission line",
    **dict.fromkeys("efgh", "a controlled source"),
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Part:
    """Its current flows from `plus` to `minus`. A source's `value` is its DC, or None for a signal."""

    name: str
    plus: str
    minus: str
    value: float | None
    where: str
    options: dict[str, float] = field(default_factory=dict)
    as_kind: str = ""  # for a branch inside another part, whose name it bears

    @property
    def kind(self) -> str:
        return self.as_kind or self.name[0].lower()


@dataclass
class Deck:
    parts: list[Part] = field(default_factory=list)
    node_voltages: dict[str, float] = field(default_factory=dict)  # from .ic
    from_rest: bool = False  # .tran's uic


def node_name(word: str) -> str:
    return GROUND if word.lower() == "gnd" else word.lower()


def read_deck(path: Path) -> Deck:
    cards = list(_cards(path))
    deck, constants, models = Deck(), dict[str, float](), dict(_LIBRARY)
    for where, words in cards:
        if words[0].lower() in (".param", ".params"):
            for name, text in _assignments(words):
                constants[name] = _number(text, where, constants)
    for where, words in cards:
        command = words[0].lower()
        if command == ".model" and len(words) > 2 and words[2].lower() == "d":
            given = {name.replace("cj0", "cjo"): text for name, text in _assignments(words)}
            used = given.keys() & {"is", "n", "rs", "cjo", "bv", "ibv", "ron", "vfwd"}
            models[words[1].lower()] = {
                name: _number(given[name], where, constants) for name in used
            }
        elif command == ".ic":
            for node, text in re.findall(r"\bv (\S+) ?=(\S+)", " ".join(words).lower()):
                deck.node_voltages[node_name(node)] = _number(text, where, constants)
        deck.from_rest |= command == ".tran" and "uic" in map(str.lower, words)
    for where, words in cards:
        if not words[0].startswith("."):
            if any(part.name.lower() == words[0].lower() for part in deck.parts):
                raise InputError(f"{where}: there are two parts called {words[0]}.")
            deck.parts.append(_part(words, where, constants, models))
            limits.check_range(f"{path}: the number of parts", len(deck.parts), 1, 1000)
    if not deck.parts:
        raise InputError(f"{path} has no parts. Its first line is a title, and is not read.")
    nodes = {node for part in deck.parts for node in (part.plus, part.minus)}
    for node in sorted(deck.node_voltages.keys() - nodes):
        warn(f"{path}: .ic names the node {node}, which no part has.{suggestion(node, nodes)}")
    return deck


def _cards(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Each statement's place and words, with its continuation lines and without comments."""
    statements: list[tuple[int, list[str]]] = []
    skipping = ""
    for number, line in enumerate(read_text(path, limits.NETLIST_BYTES).split("\n"), 1):
        line = re.split(r";|(?:^|\s)(?:\$\s|//)", line, maxsplit=1)[0].strip()
        first = (line.lower().split() or [""])[0]
        if skipping or first in (".control", ".subckt"):
            skipping = (
                ""
                if first == skipping
                else skipping or {".control": ".endc", ".subckt": ".ends"}[first]
            )
        elif first == ".end":
            break
        elif line.startswith("+") and statements:
            statements[-1][1].append(line[1:])
        # The first line is a title, unless it was left out and a part stands there.
        elif line and not line.startswith("*") and (number > 1 or _is_statement(line)):
            statements.append((number, [line]))
    for number, lines in statements:
        text = "=".join(piece.strip() for piece in " ".join(lines).split("="))
        if words := re.findall(r"(?:\{[^{}]{0,999}\}|[^\s(),])+", text):
            yield f"{path}, line {number}", words


def _is_statement(line: str) -> bool:
    return bool(
        re.match(
            r"\.|[rlcvid]\w*\d \S+ \S+ (?:[-\d.{]|dc |ac |sin|pulse|pwl)|[vi]\w+ \S+ 0\b",
            " ".join(line.lower().split()[:5]),
        )
    )


def _assignments(words: list[str]) -> list[tuple[str, str]]:
    return [
        (name.lower(), text) for name, equals, text in (w.partition("=") for w in words) if equals
    ]


def _number(text: str, where: str, constants: dict[str, float]) -> float:
    def scaled(found: re.Match[str]) -> float:
        digits = f"{found[1]}.{found[3]}" if found[3] else found[1]  # 4k7 is 4.7k
        return float(digits) * _SUFFIXES.get(found[2], 1)

    def value(node: ast.expr) -> float:
        if isinstance(node, ast.BinOp):
            return float(_ARITHMETIC[type(node.op)](value(node.left), value(node.right)))
        if isinstance(node, ast.UnaryOp):
            return float(_ARITHMETIC[type(node.op)](value(node.operand)))
        return constants[node.id] if isinstance(node, ast.Name) else float(ast.literal_eval(node))

    try:
        plain = re.sub(
            rf"(?<![\w.])(?![-+]){_NUMBER.pattern}",
            lambda m: repr(scaled(m)),
            text[:999].lower().strip("{}' "),
        )
        if len(text) < 999 and math.isfinite(result := value(ast.parse(plain, mode="eval").body)):
            return result
    except (
        SyntaxError,
        ValueError,
        KeyError,
        TypeError,
        ArithmeticError,
        RecursionError,
        MemoryError,
    ):
        pass
    raise InputError(f"{where}: {text[:40]!r} is not a number, nor arithmetic on values of .param.")


def _part(
    words: list[str], where: str, constants: dict[str, float], models: dict[str, dict[str, float]]
) -> Part:
    name, kind = words[0], words[0][0].lower()
    if kind not in "rlcdvi":
        raise InputError(
            f"{where}: {name[:40]} is {_KINDS.get(kind, 'no known part')}, which cannot be "
            "used. Only R, L, C, diodes and independent sources can."
        )
    plain = [word.lower() for word in words[3:] if "=" not in word]
    given = dict(_assignments(words[3:]))
    plain = plain or [given.pop(key) for key in (kind, "dc") if key in given]
    if len(words) < 3 or not (plain or kind in "vi"):
        raise InputError(
            f"{where}: {name} needs two nodes and {'a model' if kind == 'd' else 'a value'}."
        )
    if kind not in "vi":
        for key in given.keys() - _OPTIONS - _RATINGS:
            raise InputError(
                f"{where}: {key}= of {name} cannot be used; draw it as a part of its own."
            )
    options = {key: _number(given[key], where, constants) for key in given.keys() & _OPTIONS}
    value = None
    if kind == "d":
        if plain[0] not in models:
            raise InputError(
                f"{where}: {name} has the model {words[3]}, which no .model line defines; paste one in."
            )
        if models[plain[0]].keys() & {"ron", "vfwd"}:
            raise InputError(
                f"{where}: {name} is an idealised diode; give its model Is and N instead."
            )
        if len(plain) > 1 and plain[1] != "off":
            options["area"] = _number(plain[1], where, constants)
        options |= {"is": 1e-14, "n": 1.0, "area": options.get("area", 1), **models[plain[0]]}
    elif kind in "vi":
        steady = [word for word in plain if word != "dc"]
        if steady and not {*plain, *given} & {*_WAVES, "ac"}:
            value = _number(steady[0], where, constants)
    else:
        value = _number(plain[0], where, constants)
    sizes = [size for key, size in options.items() if key != "ic"] + [value or 0] * (kind in "rlc")
    if (
        not all(size == 0 or 1e-40 < size < 1e20 for size in sizes)
        or 0 in (options.get(k) for k in ("is", "n", "area"))
        or (kind in "lc" and not value)
    ):
        raise InputError(
            f"{where}: {name} has a value that no passive part has; it must be positive."
        )
    return Part(name, node_name(words[1]), node_name(words[2]), value, where, options)
