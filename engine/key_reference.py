"""The reference of preset keys, from their declarations."""

from itertools import groupby

from embouchure.rack.contract import Parameter
from embouchure.racks import all_parameters

HEADINGS = ("Key", "Default", "Range", "Meaning")


def row(parameter: Parameter) -> tuple[str, str, str, str]:
    default = parameter.default
    if parameter.is_number:
        shown, allowed = f"{default:g}", f"{parameter.low:g} to {parameter.high:g} {parameter.unit}"
    elif parameter.is_switch:
        shown, allowed = str(default).lower(), "true, false"
    elif parameter.choices:
        shown, allowed = parameter.choice(default), ", ".join(parameter.choices)
    elif parameter.parse:
        shown, allowed = "[]", parameter.unit
    else:
        shown, allowed = "", "a file"
    return parameter.key, shown, allowed.strip(), parameter.help or parameter.label


def rows() -> list[tuple[str, str, str, str]]:
    return [row(p) for p in sorted(all_parameters().values(), key=lambda p: p.key.split(".")[0])]


def page() -> str:
    """The manual's page, in Markdown."""
    lines = [
        "# Preset keys",
        "",
        "`make docs` writes this page from the declarations. The defaults are those of a preset that",
        "sets nothing; `embouchure presets NAME` prints a preset's own values.",
    ]
    for section, keys in groupby(rows(), lambda cells: cells[0].partition(".")[0]):
        lines += ["", f"## {section}", "", f"| {' | '.join(HEADINGS)} |", "|---|---|---|---|"]
        lines += [f"| `{key}` | {' | '.join(rest)} |" for key, *rest in keys]
    return "\n".join([*lines, ""])
