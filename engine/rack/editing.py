"""Edits to a preset's inserts and MIDI assignments. Each returns a new preset."""

from dataclasses import replace

from embouchure.rack.model import Assignment, Preset
from embouchure.rack.preset import find_insert, parameter_of, with_changed_insert
from embouchure.rack.preset_format import PLACE, check_assignment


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
    preset: Preset, key: str, controller: int | None, span: tuple[float, float] | None, rate: float
) -> Preset:
    parameter = parameter_of(preset, key, rate)
    assignments = [assignment for assignment in preset.assignments if assignment.key != key]
    if controller is not None:
        assignments.append(Assignment(controller, key, *(span or parameter.span)))
        check_assignment(assignments[-1], parameter)
    return replace(preset, assignments=tuple(assignments))
