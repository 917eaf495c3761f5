from dataclasses import asdict
from typing import Annotated

from typer import Argument

from embouchure.cli import console, options


def reproduce(
    experiment: Annotated[
        str, Argument(metavar="brass|loudspeaker|particle|em|pod|sliding-mode|multi-observer")
    ],
    seed: options.Seed = 0,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Rerun a paper's experiments, as a table and a figure."""
    import embouchure as em

    results = em.reproduce(experiment, seed=seed, plot=plot, force=force)
    if json:
        rows = [
            {k: v for k, v in asdict(r).items() if v is not None or k != "paper"} for r in results
        ]
        console.print_json({"results": rows})
        return
    console.table(
        ("Case", "Metric", "Value", "Paper"),
        ((r.case, r.metric, "never" if r.value is None else r.value, r.paper) for r in results),
    )
    console.say(f"Wrote {plot}." if plot else "Add --plot FILE.png for the figure.")


def bench(json: options.Json = False) -> None:
    """Time the kernels on this machine."""
    import embouchure as em

    costs = em.bench()
    if json:
        console.print_json({"ns_per_sample": costs})
    else:
        console.table(
            ("Kernel", "ns a sample", "Share of real time at 48 kHz"),
            ((name, f"{cost:.1f}", f"{cost * 48e-6:.2%}") for name, cost in costs.items()),
        )
