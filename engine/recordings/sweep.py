"""`sweep`: the observers' errors against any setting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from embouchure.errors import InputError
from embouchure.files import figures
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.preset_library import PresetLike, load_preset, parameter_of
from embouchure.recordings.render import render
from embouchure.recordings.run import Progress

SCORED_SECONDS = 2  # as `embouchure render` scores


@dataclass(frozen=True)
class Row:
    """`nrmse` is the error of each estimate, as `Take.errors` gives it."""

    value: Any
    nrmse: Mapping[str, float]


def sweep(
    key: str,
    values: Iterable[object],
    preset: PresetLike = "trumpet",
    *,
    note: int | None = None,
    velocity: int | None = None,
    seconds: float | None = None,
    settings: Mapping[str, object] | None = None,
    rate: int | None = None,
    seed: int = 0,
    plot: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[Row]:
    """Render once for each value of one setting, and score the first two seconds.

    Every run has the same noise. The other arguments are those of `render`.
    """
    loaded = load_preset(preset, settings)
    parameter = parameter_of(loaded, key, rate or 48000)
    checked = [parameter.check(value) for value in values]
    if not checked:
        raise InputError(f"Give at least one value for {key}.")
    path = Outputs(force).optional(plot, *figures.SUFFIXES)
    rows = []
    for value in checked:
        take = render(
            loaded,
            settings={key: value},
            note=note,
            velocity=velocity,
            seconds=seconds,
            rate=rate,
            seed=seed,
            keep=SCORED_SECONDS,
        )
        rows.append(Row(value, take.errors))
        if progress:
            progress(len(rows) / len(checked))
    names = list(dict.fromkeys(name for row in rows for name in row.nrmse))
    if not names:
        raise InputError(f"{loaded.name} has no estimate with a moving truth, so nothing to score.")
    if path:
        with figures.figure(path, force=True) as figure:
            axes = figure.subplots()
            places = [str(row.value).removesuffix(".0") for row in rows]
            for name in names:
                axes.semilogy(
                    places, [row.nrmse.get(name, float("nan")) for row in rows], "o-", label=name
                )
            axes.set(
                xlabel=key + f" ({parameter.unit})" * bool(parameter.unit), ylabel="Error (NRMSE)"
            )
            axes.yaxis.set_major_formatter(_percent)
            low, high = axes.get_ylim()
            # Within a decade, the powers of ten may give one label or none.
            axes.yaxis.set_minor_formatter(_percent if high < 10 * low else "")
            axes.grid(alpha=0.3, which="both")
            axes.legend()
    return rows


def _percent(share: float, _place: float) -> str:
    return f"{100 * share:g}%"
