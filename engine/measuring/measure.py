"""`measure`: a driver's voltage and current, through a sound card and a series resistor.

output ─► amplifier ─┬─► resistor ─┬─► driver
                  input 1       input 2
"""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from embouchure import limits
from embouchure.arrays import Array
from embouchure.errors import EmbouchureError, InputError, warn
from embouchure.files import figures
from embouchure.files.output import Outputs, replacing
from embouchure.files.text import PathLike, readable
from embouchure.fitting.data import Record
from embouchure.fitting.spectra import response
from embouchure.measuring import signals
from embouchure.measuring.loop import Loop
from embouchure.measuring.mismatch import Mismatch, find_mismatch, lag_of

_QUIET = 0.02  # of full scale, at most
_CLIPPED = 0.99
_PROBES = 6


@dataclass(frozen=True)
class Measured:
    """`latency` is that from the output to the inputs, in s. With no driver there is no `record`."""

    record: Record | None = field(repr=False)
    latency: float
    mismatch: Mismatch
    peak: float  # of the inputs, as a share of full scale


def measure(
    output: PathLike | None = None,
    *,
    device: str | None = None,
    input_device: str | None = None,
    resistor: float = 10.0,
    signal: str = "sweep",
    level: float = 0.25,
    seconds: float = 2.0,
    full_scale: float = 1.0,
    calibration: PathLike | None = None,
    rate: int | None = None,
    block: int | None = None,
    plot: PathLike | None = None,
    force: bool = False,
) -> Measured:
    """Play a test signal, and record on both sides of a resistor in series with the driver.

    Parameters
    ----------
    output
        An .npz file for `fit`.
    resistor
        In Ω. Input 1 is on its amplifier's side, and input 2 on its driver's side.
    signal, level, seconds
        "sweep" or "noise", its peak as a share of full scale, and its length.
    full_scale
        The peak volts from the amplifier, before any divider, that give a sample of 1.0 at input 1.
    calibration
        The file of a run with the driver unplugged, which gives the inputs' mismatch exactly.
    """
    if signal not in ("sweep", "noise"):
        raise InputError(f"The signal is {signal!r}; it must be sweep or noise.")
    limits.check_timing(rate, block, None)
    limits.check_range("The resistor", resistor, 1e-3, 1e5, "Ω")
    limits.check_range("The level", level, 1e-4, 1, "of full scale")
    limits.check_range("The length", seconds, 0.2, 60, "s")
    limits.check_range("The full scale", full_scale, 1e-3, 1e4, "V")
    outputs = Outputs(force, [calibration])
    path, plot_path = outputs.optional(output, ".npz"), outputs.optional(plot, *figures.SUFFIXES)
    known = _stored(calibration) if calibration else None
    with closing(Loop(device, input_device, rate, block)) as loop:
        rate, frames = loop.rate, round(seconds * loop.rate)
        latency, gain = _probe(loop, min(level / 8, _QUIET))
        if gain * level > _CLIPPED:
            raise InputError(
                f"At a level of {level:g} the input would clip; use {0.8 / gain:.2g} or less, "
                f"or turn it down."
            )
        wide = _heard(loop, min(level, 3 * _QUIET) * signals.sweep(rate, rate, 12, 12000), latency)
        mismatch = find_mismatch(wide[0], wide[1], rate, resistor)
        if (
            np.linalg.norm(wide[1]) > 1.05 * np.linalg.norm(wide[0])
            and mismatch.source != "unplugged"
        ):
            raise InputError(
                "Input 2 is the louder. Put input 1 on the amplifier's side of the resistor."
            )
        if known and mismatch.source == "unplugged":
            raise InputError(
                "No current flows. Plug the driver in again, or leave out --calibration to make a new one."
            )
        record, heard = None, wide
        if mismatch.source != "unplugged":
            mismatch = known or mismatch
            heard = _heard(
                loop,
                level * (signals.sweep if signal == "sweep" else signals.noise)(frames, rate),
                latency,
            )
            volts = full_scale * mismatch.undone(heard[1], rate)
            record = Record(
                volts, (full_scale * heard[0] - volts) / resistor, rate, name=str(path or "The run")
            )
    if not record:
        warn(
            "No current flows, so the driver is unplugged. This run can serve as a --calibration."
            + " It has no impedance to plot." * bool(plot_path)
        )
    elif mismatch.source != "unplugged":
        warn(
            "The inputs' gains are taken as equal. To be exact, run once with the driver "
            "unplugged, and give that file as --calibration."
        )
    if path:
        stored = {"voltage": record.input, "current": record.output} if record else {}
        with replacing(path) as draft, draft.open("wb") as file:
            np.savez(
                file,
                allow_pickle=False,
                rate=rate,
                mismatch_gain=mismatch.gain,
                mismatch_delay=mismatch.delay,
                **stored,
            )
    if plot_path and record:
        curve = response(record)[0]
        with figures.figure(plot_path, force=True) as figure:
            axes = figure.subplots()
            axes.semilogx(curve.frequency, abs(curve.impedance), color=figures.TRUTH)
            axes.set(xlabel="Frequency (Hz)", ylabel="Impedance (Ω)", ylim=(0, None))
    return Measured(record, latency / rate, mismatch, float(abs(heard).max()))


def _stored(name: PathLike) -> Mismatch:
    try:
        with np.load(readable(name)) as stored:
            if "current" not in stored:
                return Mismatch(
                    float(stored["mismatch_gain"]), float(stored["mismatch_delay"]), "unplugged"
                )
    except InputError:
        raise
    except Exception:  # numpy and zipfile raise many kinds for a damaged file
        pass
    raise InputError(f"{name} is not a run of `embouchure measure` with the driver unplugged.")


def _probe(loop: Loop, level: float) -> tuple[int, float]:
    """The latency in samples and the gain, from a quiet chirp. It waits a while for patch cords."""
    chirp, before = level * signals.sweep(loop.rate // 5, loop.rate, 200, 8000), None
    for _ in range(_PROBES):
        heard = loop.play(chirp, 0.4)
        _check_level(heard)
        (lag, first), (_, second) = (lag_of(side - side.mean(), chirp) for side in heard)
        if min(first, second) > 0.3 and lag == before:
            return lag, float(abs(heard[0]).max() / level)
        before = lag
    if min(first, second) > 0.3:
        raise EmbouchureError(
            "The latency keeps changing; use one device for input and output, and a larger --block."
        )
    silent = " and ".join(
        f"input {k}" for k, share in enumerate((first, second), 1) if share <= 0.3
    )
    raise InputError(
        f"The test signal does not arrive at {loop.name!r}: {silent} stayed silent, or heard only "
        "noise. Check the wiring and the volume, or choose another card with --device."
    )


def _heard(loop: Loop, signal: Array, latency: int) -> Array:
    for _ in range(3):
        xruns = loop.xruns
        heard = loop.play(signal, 0.2 + latency / loop.rate)[:, max(latency - 64, 0) :]
        _check_level(heard)
        if loop.xruns == xruns:
            return heard
    warn(
        "The device dropped samples in each of three tries; if the fit is poor, use a larger --block."
    )
    return heard


def _check_level(heard: Array) -> None:
    """An amplifier or a preamplifier may clip below full scale, which shows as a flat top."""
    for number, side in enumerate(heard, 1):
        peak = abs(side).max()
        if peak > _CLIPPED or (peak > 1e-3 and np.mean(abs(side) > 0.9999 * peak) > 0.02):
            raise InputError(f"Input {number} is clipped; lower --level, or the input's gain.")
