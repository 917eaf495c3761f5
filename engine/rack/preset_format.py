"""Presets as TOML text."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from embouchure import limits
from embouchure.errors import InputError, suggestion
from embouchure.rack import bounded_toml
from embouchure.rack.contract import Parameter, as_number
from embouchure.rack.preset import PLACES, Assignment, Insert, Preset

FORMAT = 1
_HEAD = ("format", "description", "base", "rack", "inserts", "midi")
_OF_PLUGINS = ("preset", "files", "state")
LONGEST_NAME = 4096  # as of a path
PLACE = Parameter("An insert's place", "", "output", "", choices=PLACES)
_BYPASS = Parameter("An insert's bypass", "", False, "")
_CONTROLLER = Parameter("A [[midi]] controller", "", 0, "", high=119, whole=True)


@dataclass(frozen=True)
class Schema:
    """What a preset may hold: every parameter by key, and those of each kind of rack."""

    parameters: Mapping[str, Parameter]
    racks: Mapping[str, Sequence[Parameter]]

    def parameter(self, key: str) -> Parameter:
        if key not in self.parameters:
            hint = suggestion(key, [*self.parameters, *_HEAD])
            raise InputError(
                f"There is no key {key}.{hint} `embouchure presets --keys` lists them."
            )
        return self.parameters[key]


def parse(text: str, name: str, schema: Schema, find_base: Callable[[object], Preset]) -> Preset:
    document = bounded_toml.loads(text)
    version = document.get("format")
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"a preset needs the line `format = {FORMAT}` at its top.")
    if version > FORMAT:
        raise InputError(
            f"it has the newer format {version}, and this version reads format {FORMAT}. "
            "Upgrade Embouchure to open it."
        )
    defaults = {key: parameter.default for key, parameter in schema.parameters.items()}
    base = find_base(document["base"]) if "base" in document else Preset("", "", "brass", defaults)
    settings = dict(base.settings)
    for key, value in _flatten({k: v for k, v in document.items() if k not in _HEAD}):
        settings[key] = schema.parameter(key).check(value)
    inserts = tuple(map(_insert, _tables(document, "inserts")))
    if len(inserts) > limits.MOST_INSERTS:
        raise InputError(f"it has {len(inserts)} inserts; the limit is {limits.MOST_INSERTS}.")
    if len({insert.name for insert in inserts}) < len(inserts):
        raise InputError("two inserts have the same name; give each its own.")
    racks = Parameter("rack", "", "", "", choices=tuple(schema.racks))
    return Preset(
        name,
        str(document.get("description", "")),
        str(racks.check(document.get("rack", base.rack))),
        settings,
        inserts,
        tuple(_assignment(table, schema) for table in _tables(document, "midi")),
    )


def dump(preset: Preset, schema: Schema) -> str:
    """Every setting that the rack uses is written, so that a change of defaults cannot alter it."""
    import tomli_w

    document: dict[str, Any] = {"format": FORMAT, "description": preset.description}
    document["rack"] = preset.rack
    used = {parameter.key for parameter in schema.racks[preset.rack]}
    for key, value in sorted(preset.settings.items()):
        if key in used or value != schema.parameters[key].default:
            section, _, name = key.partition(".")
            document.setdefault(section, {})[name] = value
    if preset.inserts:
        document["inserts"] = [_table(insert) for insert in preset.inserts]
    if preset.assignments:
        document["midi"] = [asdict(assignment) for assignment in preset.assignments]
    # Each row of a table on one line, where tomli-w gives each number its own.
    return re.sub(
        r"(?m)^    \[\n((?: {8}[-+.\de]+,\n)+) {4}\],",
        lambda row: f"    [{' '.join(row[1].split()).rstrip(',')}],",
        tomli_w.dumps(document),
    )


def _table(insert: Insert) -> dict[str, Any]:
    table = {**vars(insert), "values": dict(insert.values), "files": dict(insert.files)}
    return {key: value for key, value in table.items() if value or key not in _OF_PLUGINS}


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and not prefix:
            yield from _flatten(value, f"{key}.")
        else:
            yield prefix + key, value


def _tables(document: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{key} must be a list of tables, each starting with [[{key}]].")
    return tables


def _check_keys(table: Mapping[str, Any], what: str, needed: list[str], more: list[str]) -> None:
    for key in table.keys() - {*needed, *more}:
        raise InputError(f"[[{what}]] has no key {key}.{suggestion(key, needed + more)}")
    for key in needed:
        if key not in table:
            raise InputError(f"each [[{what}]] needs the key {key}.")


def _insert(table: dict[str, Any]) -> Insert:
    _check_keys(table, "inserts", ["name", "plugin"], ["place", "bypass", "values", *_OF_PLUGINS])
    name, values = str(table["name"]), table.get("values", {})
    if not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"the insert's name {name!r} may have only letters, digits, _ and -.")
    if len(str(table["plugin"])) > LONGEST_NAME:
        raise InputError(f"the plugin of {name} has a name of over {LONGEST_NAME} characters.")
    files = table.get("files", {})
    if not (isinstance(values, dict) and isinstance(files, dict)):
        raise InputError(f"the values and the files of the insert {name} must be tables.")
    return Insert(
        name,
        str(table["plugin"]),
        str(PLACE.check(table.get("place", "output"))),
        bool(_BYPASS.check(table.get("bypass", False))),
        values,
        str(table.get("preset", "")),
        {key: str(path) for key, path in files.items()},
        str(table.get("state", "")),
    )


def _assignment(table: dict[str, Any], schema: Schema) -> Assignment:
    _check_keys(table, "midi", ["controller", "key", "low", "high"], [])
    key = str(table["key"])
    low, high = (as_number(f"[[midi]] {end}", table[end]) for end in ("low", "high"))
    if not math.isfinite(low + high):
        raise InputError(f"[[midi]] low and high must be finite, for {key}.")
    assignment = Assignment(
        int(_CONTROLLER.encode(_CONTROLLER.check(table["controller"]))), key, low, high
    )
    if key in schema.parameters:
        check_assignment(assignment, schema.parameters[key])
    return assignment


def check_assignment(assignment: Assignment, parameter: Parameter) -> None:
    _CONTROLLER.check(assignment.controller)
    if parameter.applies != "live":
        raise InputError(f"{parameter.key} rebuilds the rack, so no controller can move it.")
    if parameter.is_number:
        for end in (assignment.low, assignment.high):
            limits.check_range(parameter.key, end, parameter.low, parameter.high, parameter.unit)
