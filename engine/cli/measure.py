from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from embouchure.cli import console, options


def measure(
    output: Annotated[
        Path, Option("-o", "--output", metavar="RUN.npz", help="The file for `fit`.")
    ],
    device: Annotated[str | None, Option(metavar="NAME", help="The sound card.")] = None,
    input_device: Annotated[
        str | None, Option(metavar="NAME", help="Its inputs, if named otherwise.")
    ] = None,
    resistor: Annotated[float, Option(metavar="OHMS", help="In series with the driver.")] = 10.0,
    signal: Annotated[str, Option(metavar="sweep|noise", help="What is played.")] = "sweep",
    level: Annotated[
        float, Option(metavar="L", help="Its peak, from 0 to 1 of full scale.")
    ] = 0.25,
    seconds: Annotated[float, Option(metavar="S", help="Its length.")] = 2.0,
    full_scale: Annotated[
        float, Option(metavar="V", help="The peak volts of a sample of 1.0 at input 1.")
    ] = 1.0,
    calibration: Annotated[
        Path | None, Option(metavar="OPEN.npz", help="A run with the driver unplugged.")
    ] = None,
    rate: options.Rate = None,
    block: Annotated[int | None, Option(metavar="N", help="Frames per callback.")] = None,
    plot: options.Plot = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Record a driver's voltage and current through a sound card.

    Input 1 goes to the amplifier's side of the resistor, and input 2 to the driver's side.
    """
    import embouchure as em

    found = em.measure(
        output,
        device=device,
        input_device=input_device,
        resistor=resistor,
        signal=signal,
        level=level,
        seconds=seconds,
        full_scale=full_scale,
        calibration=calibration,
        rate=rate,
        block=block,
        plot=plot,
        force=force,
    )
    if json:
        console.print_json(
            {
                "output": str(output),
                "latency": found.latency,
                "peak": found.peak,
                "mismatch": asdict(found.mismatch),
            }
        )
        return
    console.say(
        f"The latency is {1e3 * found.latency:.2f} ms, and the inputs peak at {found.peak:.2f}. "
        f"Input 2 has "
        f"{found.mismatch.gain:.4f} of input 1's gain, and lags it by {1e6 * found.mismatch.delay:z.1f} µs."
    )
    console.wrote(output, plot if found.record else None)
