"""Timbre distance from recorded notes. With --fit, fit the voice and cross-validate the fit."""

import sys
from collections.abc import Iterator, Mapping

import numpy as np
from common import measures, recorded_notes
from scipy.optimize import minimize

import embouchure as em
from embouchure.arrays import Array
from embouchure.brass.instrument import VOICE
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER

# A MIDI note, our states for it, and the levels of the recording's harmonics.
Note = tuple[int, Mapping[str, Array], Array]
RATE = 48000
NAMES = ("travel", "reach", "losses", "bell", "bell_quality", "formant", "formant_gain")
# Where a fit starts and is drawn back to, for a trumpet. Larger instruments scale it by their size.
PRIOR = np.array([2, 2e-4, 1000, 700, 0.7, 1400, 4])
SIZES = {"trumpet": 1, "trombone": 2, "horn": 2.5, "tuba": 4}
tool = measures.reference_tool()


def levels(sound: Array, note: int) -> Array:
    """`tool.harmonic_levels` for a note that is known to be in tune, without its pitch search."""
    power = abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
    number = np.rint(np.fft.rfftfreq(len(sound), 1 / RATE) / tool.hertz(note)).astype(int)
    share = np.bincount(number, power)[1 : int(tool.TOP_HZ / tool.hertz(note)) + 1]
    return np.maximum(10 * np.log10(share / share.sum() + 1e-30), tool.FLOOR_DB)


def fit(instrument: str, notes: list[Note]) -> None:
    settings = em.load_preset(instrument).settings
    size = SIZES[instrument]
    prior = PRIOR * [size**0.5, size, 1 / size, 1 / size, 1, 1 / size, 1]
    frames = round(4000 * size)

    def voicing(step: Array) -> dict[str, float]:
        return {f"voice.{n}": v for n, v in zip(NAMES, prior * np.exp(step), strict=True)}

    def distances(step: Array, chosen: list[Note]) -> Iterator[float]:
        values = {**settings, **voicing(step)}
        for note, states, reference in chosen:
            inputs = [
                states[n][-frames:] for n in ("bell_pressure", "mouth_pressure", "lip_position")
            ]
            inputs.append(np.zeros(frames))
            sound = LOUDSPEAKER.create(values, RATE).run(VOICE.create(values, RATE).run(inputs))[0]
            yield tool.timbre_distance(levels(sound[frames // 4 :], note), reference)

    def best(chosen: list[Note]) -> Array:
        def cost(step: Array) -> float:
            return (
                sum(distances(step, chosen)) + (1.5 if len(chosen) > 4 else 3) * step @ step
            ) / len(chosen)

        simplex = np.vstack([np.zeros(7), 0.4 * np.eye(7)])
        options = [{"initial_simplex": sign * simplex, "maxfev": 400} for sign in (1, -1)]
        fits = [minimize(cost, simplex[0], method="Nelder-Mead", options=o) for o in options]
        return min(fits, key=lambda result: result.fun).x

    print("\n".join(f"{key[6:]} = {value:.3g}" for key, value in voicing(best(notes)).items()))
    unseen = [
        distance
        for pitch in {note for note, *_ in notes}
        for distance in distances(
            best([n for n in notes if n[0] != pitch]), [n for n in notes if n[0] == pitch]
        )
    ]
    print(f"{instrument}: {np.mean(unseen):.1f} dB on pitches left out of the fit")


for instrument in [name for name in SIZES if name in sys.argv] or SIZES:
    notes, found = [], []
    for path, note, velocity in recorded_notes(instrument):
        take = em.render(instrument, note=note, velocity=velocity, seconds=1.5)
        reference = tool.harmonic_levels(*tool.sustain(path), note)
        ours = tool.harmonic_levels(take.audio[RATE // 2 :, 0], RATE, note)
        found.append(tool.timbre_distance(ours, reference))
        notes.append((note, take.states, reference))
    print(f"{instrument}: {np.mean(found):.1f} dB, from {np.round(found, 1)}")
    if "--fit" in sys.argv:
        fit(instrument, notes)
