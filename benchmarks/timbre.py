"""How far each instrument's timbre is from real ones, over all dynamics.

With --fit it fits the voice's values again, and scores them on pitches left out of the fit.
"""

import csv
import sys
from dataclasses import dataclass

import numpy as np
from common import VELOCITIES, measures, recorded_notes, report
from scipy.optimize import least_squares

import embouchure as em
from embouchure.arrays import Array
from embouchure.brass.instrument import VOICE
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER

RATE = 48000
NAMES = ("travel", "reach", "losses", "bell", "bell_quality", "formant", "formant_gain")
# Where a fit starts and is drawn back to, for a trumpet. Larger instruments scale it by their size.
PRIOR = np.array([2, 2e-4, 1000, 700, 0.7, 1400, 4])
SIZES = {"trumpet": 1, "trombone": 2, "horn": 2.5, "tuba": 4}
tool = measures.reference_tool()


@dataclass
class Note:
    pitch: int
    velocity: int
    levels: Array  # of the real note's harmonics
    recorded: bool  # or else from the table of harmonics


def real_notes(instrument: str) -> list[Note]:
    notes = [
        Note(pitch, velocity, tool.harmonic_levels(*tool.sustain(path), pitch), True)
        for path, pitch, velocity in recorded_notes(instrument)
    ]
    with (measures.DATA / "harmonics.csv").open() as file:
        for row in csv.DictReader(file):
            if row["instrument"] == instrument:
                pitch, listed = int(row["note"]), np.array(row["levels_db"].split(), float)
                levels = np.full(int(tool.TOP_HZ / tool.hertz(pitch)), tool.FLOOR_DB)
                levels[: len(listed)] = listed[: len(levels)]
                notes.append(Note(pitch, VELOCITIES[row["dynamic"]], levels, False))
    settings = em.load_preset(instrument).settings
    return [n for n in notes if settings["player.lowest"] <= n.pitch <= settings["player.highest"]]


def distance(preset: em.Preset, note: Note) -> float:
    sound = em.render(preset, note=note.pitch, velocity=note.velocity, seconds=1.5).audio[
        RATE // 2 :, 0
    ]
    return tool.timbre_distance(tool.harmonic_levels(sound, RATE, note.pitch), note.levels)


class Voicing:
    """One note's pressure in the bore, ready to be voiced again and again."""

    def __init__(self, preset: em.Preset, note: Note) -> None:
        steady = {key: 0 for key in ("player.life", "voice.air") if key in preset.settings}
        take = em.render(
            preset, note=note.pitch, velocity=note.velocity, seconds=0.7, settings=steady
        )
        hertz = tool.hertz(note.pitch)
        frames = round(4 * RATE / hertz)
        self.note = note
        self._inputs = np.zeros((4, frames + 700))
        self._inputs[0] = take.states["bell_pressure"][-frames - 700 :]
        turns = np.exp(
            -2j
            * np.pi
            * hertz
            / RATE
            * np.outer(np.arange(1, len(note.levels) + 1), np.arange(RATE // 8))
        )
        click = np.eye(1, RATE // 8) * 1e-3
        cone = turns @ LOUDSPEAKER.create(preset.settings, RATE).run(click)[0]
        self._lines = turns[:, :frames] * np.hanning(frames) * cone[:, None]

    def misses(self, voice: object) -> Array:
        """Their norm is the timbre distance."""
        voice.reset()
        power = abs(self._lines @ voice.run(self._inputs)[0, 700:]) ** 2
        levels = np.maximum(10 * np.log10(power / power.sum() + 1e-30), tool.FLOOR_DB)
        heard = (levels > tool.FLOOR_DB) | (self.note.levels > tool.FLOOR_DB)
        return (levels - self.note.levels) / np.sqrt(heard.sum())


def fit(
    instrument: str, preset: em.Preset, notes: list[Note], folds: int = 4
) -> tuple[dict, float]:
    """The values, and their mean distance on pitches that were left out."""
    size, voicings = SIZES[instrument], [Voicing(preset, note) for note in notes]
    prior = PRIOR * [size**0.5, size, 1 / size, 1 / size, 1, 1 / size, 1]

    def values(step: Array) -> dict[str, float]:
        chosen = np.minimum(prior * np.exp(step), [10, 3e-3, 20e3, 5e3, 4, 5e3, 20])
        return {f"voice.{name}": value for name, value in zip(NAMES, chosen, strict=True)}

    def misses(step: Array, chosen: list[Voicing]) -> list[Array]:
        voice = VOICE.create({**preset.settings, **values(step)}, RATE)
        return [voicing.misses(voice) for voicing in chosen]

    def best(chosen: list[Voicing]) -> Array:
        def residuals(step: Array) -> Array:
            # There are fewer recordings, and their players are as real as the table's.
            weights = [2 if voicing.note.recorded else 1 for voicing in chosen]
            each = [
                w * m / np.sqrt(np.linalg.norm(m))
                for w, m in zip(weights, misses(step, chosen), strict=True)
            ]
            return np.concatenate([*each, step])

        def slopes(step: Array) -> Array:
            return (
                np.transpose([residuals(step + d) - residuals(step - d) for d in 0.04 * np.eye(7)])
                / 0.08
            )

        return least_squares(residuals, np.zeros(7), slopes, max_nfev=12).x

    pitches, unseen = sorted({note.pitch for note in notes}), []
    for fold in range(folds):
        left_out = [v for v in voicings if v.note.pitch in pitches[fold::folds]]
        found = best([v for v in voicings if v not in left_out])
        unseen += map(np.linalg.norm, misses(found, left_out))
    whole = best(voicings)
    return values(whole), float(np.mean(unseen or [*map(np.linalg.norm, misses(whole, voicings))]))


def main() -> None:
    for instrument in [name for name in SIZES if name in sys.argv] or SIZES:
        preset, notes = em.load_preset(instrument), real_notes(instrument)
        found = np.array([distance(preset, note) for note in notes])
        report(f"{instrument}: {len(notes)} notes", found.mean(), "dB", 5)
        for velocity in sorted({note.velocity for note in notes if note.recorded}):
            chosen = found[[note.recorded and note.velocity == velocity for note in notes]]
            report(
                f"  recordings at velocity {velocity}, at worst {chosen.max():.1f}",
                chosen.mean(),
                "dB",
                5.5,
            )
        if "--fit" in sys.argv:
            values, unseen = fit(instrument, preset, notes)
            print("\n".join(f"{key[6:]} = {value:.3g}" for key, value in values.items()))
            report("  on pitches left out of the fit", unseen, "dB", 5)


if __name__ == "__main__":
    main()
