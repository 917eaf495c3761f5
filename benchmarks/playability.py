"""Every note of every instrument: its tuning, and for the trumpet its response and its observer."""

from itertools import product

import numpy as np
from common import measures, notes_of, playing, report

import embouchure as em


def tuning(preset: str) -> None:
    off = []
    for rate, note, velocity in product((44100, 48000, 96000), notes_of(preset), (30, 80, 127)):
        take = em.render(
            preset, note=note, velocity=velocity, seconds=1.6, rate=rate, settings=playing.STEADY
        )
        off.append(measures.cents(take.audio[rate:, 0], rate, note))
    report(f"{preset}: the worst of {len(off)} notes", np.abs(off).max(), "cents", 5)


def response() -> None:
    rows = []
    for note in notes_of("trumpet"):
        take = playing.play([(0, 0x90, note, 80), (0.6, 0x80, note, 0)], 1.2)
        level = measures.envelope(take.audio[:, 0], round(2 * take.rate / measures.hertz(note)))
        final = level[round(0.55 * take.rate)]
        soft, loud = (
            playing.part(em.render(note=note, velocity=v, seconds=0.8), 0.5, 0.8) for v in (1, 127)
        )
        lips = (playing.part(take, 0.2, 0.6, tap) for tap in ("lip_position_est", "lip_position"))
        rows.append(
            (
                1e3 * np.argmax(level > final / 2) / take.rate,
                1e3 * (np.flatnonzero(level > final / 1000)[-1] / take.rate - 0.6),
                measures.decibels(measures.rms(loud) / measures.rms(soft)),
                measures.nrmse(*lips),
            )
        )
    attack, release, span, error = np.transpose(rows)
    report("trumpet: the slowest attack, to half level", attack.max(), "ms", 60)
    report("  the slowest release, to −60 dB", release.max(), "ms", 300)
    report("  the least span of level", span.min(), "dB", least=25)
    report("  the observer's worst NRMSE of ξ", error.max(), "", 0.03)


if __name__ == "__main__":
    for name in ("trumpet", "trombone", "horn", "tuba"):
        tuning(name)
    response()
