"""The papers' experiments, run again."""

from importlib import import_module

from embouchure.errors import InputError, suggestion
from embouchure.experiments.outcome import Outcome, Result
from embouchure.files import figures
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.limits import check_range

EXPERIMENTS = ("brass", "loudspeaker", "particle", "em", "pod", "sliding-mode", "multi-observer")


def reproduce(
    experiment: str, *, seed: int = 0, plot: PathLike | None = None, force: bool = False
) -> list[Result]:
    """Run one of `EXPERIMENTS`, and save its figure if `plot` names a file."""
    if experiment not in EXPERIMENTS:
        raise InputError(
            f"There is no experiment {experiment!r}.{suggestion(experiment, EXPERIMENTS)} "
            f"There are: {', '.join(EXPERIMENTS)}."
        )
    check_range("The seed", seed, 0, 2**52)
    path = Outputs(force).optional(plot, *figures.SUFFIXES)
    outcome: Outcome = import_module(f"{__name__}.{experiment.replace('-', '_')}").run(seed)
    if path:
        with figures.figure(path, force=True) as figure:
            outcome.draw(figure)
    return outcome.results
