"""Finding, changing and saving presets."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from embouchure import limits
from embouchure.brass.ensemble.parameters import is_instruments_own, rows_of
from embouchure.catalogue import BUNDLE, NETLIST, insert_type
from embouchure.errors import InputError, suggestion, warn
from embouchure.files.output import Outputs, write_text
from embouchure.files.text import PathLike, read_text
from embouchure.rack import preset_format
from embouchure.rack.contract import Parameter, Settings
from embouchure.rack.editing import find_insert, with_changed_insert
from embouchure.rack.insert_parameters import controls_with_bypass, value_in, with_value
from embouchure.rack.preset import Insert, Preset
from embouchure.racks import RACKS, all_parameters

PresetLike = Preset | PathLike
INSTRUMENTS = ("trumpet", "horn", "trombone", "tuba")
_SCHEMA = preset_format.Schema(
    all_parameters(), {name: kind.parameters for name, kind in RACKS.items()}
)
_FOLDER = resources.files("embouchure.presets")


class Unnamed(str):
    """The preset of a caller who names none. A score of several parts then gets an ensemble."""


UNNAMED = Unnamed("trumpet")


def preset_names() -> list[str]:
    names = (entry.name for entry in _FOLDER.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def list_presets() -> list[Preset]:
    """The built-in presets."""
    return [load_preset(name) for name in preset_names()]


def load_preset(
    preset: PresetLike = "trumpet",
    settings: Mapping[str, object] | None = None,
    inserts: Iterable[str] = (),
    rate: float = 48000,
) -> Preset:
    """A built-in preset by name, or a TOML file.

    Parameters
    ----------
    settings
        Values that override the preset's, by key.
    inserts
        Plugins' URIs or processors' names, added after the preset's own output inserts.
    rate
        The rate at which inserts' controls are checked; some plugins' ranges depend on it.
    """
    if not isinstance(preset, Preset):
        source, preset = preset, _read(preset)
        _warn_of_idle_controllers(source, preset)
    for plugin in [inserts] if isinstance(inserts, str) else inserts:
        preset = with_insert(preset, plugin, "output")
    # Choosing a plugin's preset resets its controls, so it comes first.
    for key, value in sorted((settings or {}).items(), key=lambda s: not s[0].endswith("preset")):
        preset = changed(preset, parameter_of(preset, key, rate), value)
    if preset.settings["ensemble.parts"] and (
        own := list(filter(is_instruments_own, settings or ()))
    ):
        warn(
            f"In an ensemble each instrument keeps its own {own[0]}. Cast a preset that changes it."
        )
    return _with_instruments(preset)


def instrument_settings(name: str) -> Settings:
    """What a player of an ensemble takes from the preset of this name or path."""
    preset = _read(name)
    if preset.rack != "brass" or preset.settings["ensemble.parts"]:
        raise InputError(f"{name} is not one brass instrument, so it cannot play a part.")
    own = {key: value for key, value in preset.settings.items() if is_instruments_own(key)}
    return own | {"player.drone": False}


def _with_instruments(preset: Preset) -> Preset:
    names = {name for row in rows_of(preset.settings) for name in row.players}
    if names == set(preset.instruments):
        return preset
    known = preset.instruments
    return replace(preset, instruments={n: known.get(n) or instrument_settings(n) for n in names})


def is_auto(preset: PresetLike) -> bool:
    """Whether the instrument is to be found from the sound."""
    return isinstance(preset, str) and preset.lower() == "auto" and not Path(preset).is_file()


def first_guess(preset: PresetLike) -> PresetLike:
    return INSTRUMENTS[0] if is_auto(preset) else preset


def save_preset(preset: Preset, path: PathLike, *, force: bool = False) -> None:
    """Write a preset as TOML, atomically. An existing file is replaced only with `force`."""
    folder = Path(path).parent.resolve()

    def near(name: str) -> str:  # so that the folder can be moved
        return (
            Path(name).relative_to(folder).as_posix() if Path(name).is_relative_to(folder) else name
        )

    inserts = (
        replace(i, files={k: near(name) for k, name in i.files.items()}) for i in preset.inserts
    )
    rows = tuple((r.name, tuple(map(near, r.players)), *r[2:]) for r in rows_of(preset.settings))
    settings = {**preset.settings, "ensemble.parts": rows}
    text = as_toml(replace(preset, settings=settings, inserts=tuple(inserts)))
    if len(text.encode()) > limits.PRESET_BYTES:
        raise InputError(
            f"With its plugins' states, {path} would be over {limits.PRESET_BYTES >> 20} MB."
        )
    write_text(Outputs(force).claim(path, ".toml"), text)


def as_toml(preset: Preset) -> str:
    return preset_format.dump(preset, _SCHEMA)


def _read(source: PathLike) -> Preset:
    names = preset_names()
    if isinstance(source, str) and source.lower() in names:
        text = _FOLDER.joinpath(f"{source.lower()}.toml").read_text(encoding="utf-8")
        return preset_format.parse(text, source.lower(), _SCHEMA, _base)
    path = Path(source)
    if is_auto(source):
        raise InputError(
            "The preset auto needs a sound to judge: use observe, or play with --input."
        )
    if not path.suffix and len(path.parts) <= 1 and not _is_file(path):
        raise InputError(
            f"There is no preset {str(source)!r}.{suggestion(str(source), names)} "
            f"Name a .toml file, or one of: {', '.join(names)}."
        )
    if path.suffix.lower() in (".mid", ".midi"):
        raise InputError(f"{path} is named like a MIDI file. Give it as the score, not the preset.")
    text = read_text(path, limits.PRESET_BYTES)
    try:
        preset = preset_format.parse(text, path.stem, _SCHEMA, _base)
    except InputError as error:
        cause = str(error)  # which may quote a value of any length
        cause = cause if len(cause) < 1000 else f"{cause[:300]} … {cause[-300:]}"
        raise InputError(f"{path}: {cause}") from None
    inserts = (_beside(insert, path.parent.resolve()) for insert in preset.inserts)
    rows = tuple(
        (row.name, tuple(located(name, path.parent) for name in row.players), *row[2:])
        for row in rows_of(preset.settings)
    )
    return replace(
        preset, settings={**preset.settings, "ensemble.parts": rows}, inserts=tuple(inserts)
    )


def _beside(insert: Insert, folder: Path) -> Insert:
    """With its files, and a netlist or a bundle that is there, taken from the preset's folder."""
    own = netlist[1] if (netlist := NETLIST.fullmatch(insert.plugin)) else insert.plugin
    is_there = (netlist or BUNDLE.fullmatch(own)) and os.path.exists(folder / own)  # noqa: PTH110
    return replace(
        insert,
        plugin=str(folder / own) + insert.plugin[len(own) :] if is_there else insert.plugin,
        files={name: str(folder / file) for name, file in insert.files.items()},
    )


def located(instrument: str, folder: Path) -> str:
    """A built-in's name, or a path that holds from any folder."""
    if instrument.lower() in preset_names():
        return instrument.lower()
    path = folder / instrument
    return _resolved(path) if path.suffix or _is_file(path) else instrument


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path's own raises if the name is too long


def _resolved(path: Path) -> str:
    if "\0" in str(path) or len(str(path)) > preset_format.LONGEST_NAME:
        raise InputError(f"{str(path)[:200]!r} cannot be the name of a file.")
    return os.path.realpath(path)  # Path.resolve raises on a loop of links


def _warn_of_idle_controllers(path: PathLike, preset: Preset) -> None:
    """Each look-up may read a netlist, so none is repeated and the first few faults must do."""
    found, faults = set(), 0
    for assignment in preset.assignments:
        if assignment.key not in found and faults < 16:
            try:
                parameter_of(preset, assignment.key, 48000)
                found.add(assignment.key)
            except InputError as error:
                faults += 1
                warn(f"{path}: controller {assignment.controller} moves nothing. {error}")


def _base(name: object) -> Preset:
    if str(name).lower() not in preset_names():
        raise InputError(f"base is {name!r}; it must be one of {', '.join(preset_names())}.")
    return _read(str(name))


def parse_setting(text: str) -> tuple[str, object]:
    """KEY=VALUE from a command line."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"{text!r} must look like KEY=VALUE, as in observer.chi=320.")
    for parse in (float, lambda text: tomllib.loads(f"value = {text}")["value"], json.loads):
        try:
            return key, parse(value)
        except (ValueError, RecursionError):
            continue
    return key, value


def _insert_of(preset: Preset, key: str) -> tuple[Insert, str]:
    name, _, control = key.removeprefix("inserts.").partition(".")
    return find_insert(preset, name), control


def parameter_of(preset: Preset, key: str, rate: float) -> Parameter:
    if not key.startswith("inserts."):
        return _SCHEMA.parameter(key)
    insert, control = _insert_of(preset, key)
    kind = insert_type(insert.plugin, rate)
    controls = {p.name: p for p in controls_with_bypass(kind)}
    if control not in controls:
        raise InputError(
            f"{key}: {insert.name} has no control {control!r}.{suggestion(control, controls)} "
            f"It has: {', '.join(controls) or 'none'}."
        )
    return replace(controls[control], key=key)


def value_of(preset: Preset, parameter: Parameter) -> Any:
    if parameter.key in all_parameters():
        return preset.settings[parameter.key]
    return value_in(_insert_of(preset, parameter.key)[0], parameter)


def changed(preset: Preset, parameter: Parameter, value: object) -> Preset:
    """`parameter` has the setting's whole key, as `parameter_of` gives it."""
    key, checked = parameter.key, parameter.check(value)
    if not key.startswith("inserts."):
        return _with_instruments(replace(preset, settings={**preset.settings, key: checked}))
    return with_changed_insert(preset, with_value(_insert_of(preset, key)[0], parameter, checked))


def with_insert(preset: Preset, plugin: str, place: str) -> Preset:
    """The new insert comes last, and is named after the end of the plugin's URI."""
    place = str(preset_format.PLACE.check(place))
    if len(preset.inserts) >= limits.MOST_INSERTS:
        raise InputError(f"A rack holds at most {limits.MOST_INSERTS} inserts.")
    insert_type(plugin, 48000)
    title = plugin
    if netlist := NETLIST.fullmatch(plugin):  # a saved preset must find it from any folder
        title, plugin = (
            Path(netlist[1]).stem,
            str(Path(netlist[1]).resolve()) + plugin[netlist.end(1) :],
        )
    elif BUNDLE.fullmatch(plugin):
        title, plugin = Path(plugin).stem, str(Path(plugin).resolve())
    stem = name = (re.findall(r"[\w-]+", title.lower(), re.ASCII) or ["insert"])[-1]
    taken = {insert.name for insert in preset.inserts}
    for number in range(2, len(taken) + 2):
        name = f"{stem}{number}" if name in taken else name
    return replace(preset, inserts=(*preset.inserts, Insert(name, plugin, place)))
