"""Edits to a preset's inserts and MIDI assignments. Each returns a new preset."""

from dataclasses import replace

from embouchure.errors import InputError
from embouchure.rack.contract import Parameter
from embouchure.rack.preset import Assignment, Insert, Preset
from embouchure.rack.preset_format import PLACE, check_assignment


def find_insert(preset: Preset, name: str) -> Insert:
    for insert in preset.inserts:
        if insert.name == name:
            return insert
    names = ", ".join(insert.name for insert in preset.inserts) or "none"
    raise InputError(f"There is no insert {name!r}. The rack's inserts are: {names}.")


def with_changed_insert(preset: Preset, insert: Insert) -> Preset:
    inserts = tuple(insert if old.name == insert.name else old for old in preset.inserts)
    return replace(preset, inserts=inserts)


def removing(preset: Preset, name: str) -> Preset:
    gone = find_insert(preset, name)
    return replace(
        preset,
        inserts=tuple(insert for insert in preset.inserts if insert is not gone),
        assignments=tuple(
            a for a in preset.assignments if not a.key.startswith(f"inserts.{name}.")
        ),
    )


def moving(preset: Preset, name: str, index: int, place: str | None) -> Preset:
    moved = find_insert(preset, name)
    inserts = [insert for insert in preset.inserts if insert is not moved]
    inserts.insert(max(index, 0), replace(moved, place=str(PLACE.check(place or moved.place))))
    return replace(preset, inserts=tuple(inserts))


def bypassing(preset: Preset, name: str, bypass: bool) -> Preset:
    return with_changed_insert(preset, replace(find_insert(preset, name), bypass=bypass))


def assigning(
    preset: Preset, parameter: Parameter, controller: int | None, span: tuple[float, float] | None
) -> Preset:
    key = parameter.key
    assignments = [assignment for assignment in preset.assignments if assignment.key != key]
    if controller is not None:
        assignments.append(Assignment(controller, key, *(span or parameter.span)))
        check_assignment(assignments[-1], parameter)
    return replace(preset, assignments=tuple(assignments))
