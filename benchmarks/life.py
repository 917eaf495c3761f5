"""Held notes and attacks beside the recordings', and the quickness of the tuba.

With a file name, it also draws the recordings' envelopes beside the model's.
"""

import sys
from itertools import combinations, product

import numpy as np
import soundfile
from common import attacks, measures, notes_of, playing, recorded_notes, report
from matplotlib.figure import Figure

import embouchure as em
from embouchure.arrays import Array

RATE = 48000
INSTRUMENTS = ("trumpet", "trombone", "horn", "tuba")
SEEDS = range(8)
tool = measures.reference_tool()


def sound(preset: str, note: int, velocity: int, seed: int = 0) -> Array:
    take = em.render(preset, note=note, velocity=velocity, seconds=1.5, seed=seed)
    return take.audio[:, 0].astype(float)


def spread(what: str, values: Array, unit: str) -> None:
    least, median, most = np.percentile(values, (0, 50, 100))
    report(f"{what} ({least:.3g} to {most:.3g})", median, unit)


def held_notes(preset: str) -> None:
    rows = []
    for seed, (note, velocity) in enumerate(product(notes_of(preset), (30, 80, 120))):
        held = sound(preset, note, velocity, seed)[RATE // 2 :]
        rows.append((*tool.wander(held, RATE), tool.cents(held, RATE, note)))
    pitch, level, off = np.transpose(rows)
    spread(f"{preset}: pitch wanders", pitch, "cents")
    spread("  level wanders", level, "dB")
    inside = (pitch >= 0.6) & (pitch <= 8) & (level >= 0.25) & (level <= 1.3)
    report("  notes within 0.6 to 8 cents and 0.25 to 1.3 dB", 100 * inside.mean(), "%")
    report("  the worst mean pitch", abs(off).max(), "cents", 3)
    real = [tool.wander(*tool.sustain(path)) for path, _, _ in recorded_notes(preset)]
    spread("  real pitch wanders", np.array(real)[:, 0], "cents")
    spread("  real level wanders", np.array(real)[:, 1], "dB")


def repeats(preset: str) -> None:
    """One note eight times, each for a second, with rests between."""
    note = round(np.median(notes_of(preset)))
    events = [(1.5 * k + t, kind, note, 80) for k in range(8) for t, kind in ((0, 0x90), (1, 0x80))]
    notes = playing.play(events, 12, preset).audio[:, 0].astype(float).reshape(8, -1)
    levels = np.array([attacks.envelopes(each, RATE, note)[0] for each in notes])
    for what, start, end in (
        ("while held", 0, 1),
        ("from 0.15 s", 0.15, 1),
        ("with rests", 0, 1.5),
    ):
        pairs = combinations(levels[:, round(start * RATE) : round(end * RATE)], 2)
        spread(f"  repeats correlate, {what}", [np.corrcoef(*p)[0, 1] for p in pairs], "")
    spread("  each with the next, while held", np.diag(np.corrcoef(levels[:, :RATE]), 1), "")


def starts(preset: str) -> None:
    notes = recorded_notes(preset)
    real = np.array([attacks.attack(*soundfile.read(path), note) for path, note, _ in notes])
    ours = np.array(
        [
            attacks.attack(sound(preset, note, velocity, seed), RATE, note)
            for (_, note, velocity), seed in product(notes, SEEDS)
        ]
    )
    names = ("10 to 50%", "10 to 90%", "harmonics 2 and 3 lag", "harmonics 4 to 8 lag")
    for column, name in enumerate(names, 1):
        spread(f"  {name}, real", real[:, column], "ms")
        spread(f"  {name}, ours", ours[:, column], "ms")


def low_tuba() -> None:
    cases = product(range(28, 35), (30, 80, 127), SEEDS)
    times = [attacks.attack(sound("tuba", *case), RATE, case[0]).speaks for case in cases]
    report("tuba, MIDI 28 to 34: the slowest to half level", max(times), "ms", 100)


def draw(path: str) -> None:
    notes = [(preset, *note) for preset in INSTRUMENTS for note in recorded_notes(preset)]
    figure = Figure((16, 16), layout="tight")
    axes = iter(figure.subplots((len(notes) + 1) // 2, 4).ravel())
    for seed, (preset, file, note, velocity) in enumerate(notes):
        ours = sound(preset, note, velocity, seed), RATE
        for title, (samples, rate) in ((file.stem, soundfile.read(file)), ("ours", ours)):
            plot = next(axes)
            plot.plot(np.arange(rate) / rate, attacks.envelopes(samples, rate, note)[:, :rate].T)
            plot.set(title=title, ylim=(0, 2))
    figure.legend(["whole", "fundamental", "harmonics 2 and 3", "4 to 8"], loc="lower right")
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    for name in INSTRUMENTS:
        held_notes(name)
        repeats(name)
        starts(name)
    low_tuba()
    if len(sys.argv) > 1:
        draw(sys.argv[1])
