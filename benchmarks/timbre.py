"""How far each instrument's timbre is from real ones, over all dynamics.

With --fit it fits the voice's values again, and scores them on pitches left out of the fit.
"""

import csv
import sys
from dataclasses import dataclass

import numpy as np
from common import VELOCITIES, measures, notes_of, recorded_notes, report
from scipy.optimize import least_squares

import embouchure as em
from embouchure.arrays import Array
from embouchure.phs.loudspeaker.driver import LOUDSPEAKER

RATE = 48000
NAMES = (
    "travel",
    "reach",
    "losses",
    "bell",
    "bell_quality",
    "formant",
    "formant_gain",
    "travel_slope",
    "travel_growth",
)
POINTS = 512
STEADY = {"voice.air": 0, "player.life": 0}
# Where a fit starts and is drawn back to, for a trumpet. Larger instruments scale it by their size.
PRIOR = np.array([2, 2e-4, 1000, 700, 0.7, 1400])
SIZES = {"trumpet": 1, "trombone": 2, "horn": 2.5, "tuba": 4}
# The recordings are few, and of another player than the table's many rows.
RECORDED_WEIGHT = {"trumpet": 2, "trombone": 3.5, "horn": 3.7, "tuba": 3.4}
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
    return [note for note in notes if note.pitch in notes_of(instrument)]


def distances(preset: em.Preset, note: Note) -> tuple[float, float]:
    """At the velocity of its dynamic, and the least at any. One player's pp is another's p."""
    found = {}
    for velocity in {
        note.velocity,
        *np.clip(note.velocity + np.array([-36, -18, 18, 36]), 4, 127).tolist(),
    }:
        sound = em.render(preset, note=note.pitch, velocity=velocity, seconds=0.9).audio[
            RATE // 2 :, 0
        ]
        power = abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
        number = np.rint(np.fft.rfftfreq(len(sound), 1 / RATE) / tool.hertz(note.pitch)).astype(int)
        shares = np.bincount(number, power)[1 : len(note.levels) + 1]
        levels = np.maximum(10 * np.log10(shares / shares.sum() + 1e-30), tool.FLOOR_DB)
        found[velocity] = tool.timbre_distance(levels, note.levels)
    return found[note.velocity], min(found.values())


class Voicings:
    """The voice's equations on one period of each note, which is quick enough for a fit."""

    def __init__(self, preset: em.Preset, notes: list[Note]) -> None:
        self.pitches = np.array([note.pitch for note in notes])
        self._hertz = tool.hertz(self.pitches)[:, None]
        self._lines = self._hertz * np.arange(POINTS // 2 + 1)
        self._height = np.log(self._hertz / preset.settings["player.reference"])
        self._breath = np.array([[note.velocity / 127 - 0.5] for note in notes])
        self._real = np.full(self._lines.shape, np.nan)
        waves = []
        for row, note, hertz in zip(self._real, notes, self._hertz, strict=True):
            row[1 : len(note.levels) + 1] = note.levels[: POINTS // 2]
            take = em.render(
                preset, note=note.pitch, velocity=note.velocity, seconds=0.7, settings=STEADY
            )
            wave = take.states["bell_pressure"]
            times = len(wave) - 2 - RATE / hertz * np.linspace(1, 0, POINTS, endpoint=False)
            waves.append(np.interp(times, np.arange(len(wave)), wave))
        self._spectra = np.fft.rfft(waves)
        click = LOUDSPEAKER.create(preset.settings, RATE).run(1e-3 * np.eye(1, 6000))[0]
        self._cone = np.interp(self._lines, np.arange(RATE // 2 + 1), abs(np.fft.rfft(click, RATE)))

    def _filter(self, corner: float, quality: float, high: float, band: float, low: float) -> Array:
        s = 1j * self._lines / corner
        return (high * s * s + band * s + low) / (s * s + s / quality + 1)

    def misses(self, values: Array) -> Array:
        """A row for each note, whose norm is its timbre distance."""
        travel, reach, losses, bell, quality, formant, gain, slope, growth = values
        wave = np.fft.irfft(self._spectra * self._filter(losses, 0.6, 0, 0, 1))
        lead = travel / 340**3 * wave * np.exp(growth * self._breath - slope * self._height)
        places = np.arange(POINTS) + POINTS * self._hertz * lead / np.sqrt(1 + (lead / reach) ** 2)
        whole, part = np.divmod(places, 1)
        before, after = (
            np.take_along_axis(wave, (whole.astype(int) + k) % POINTS, 1) for k in (0, 1)
        )
        lines = np.fft.rfft(before + part * (after - before)) * self._cone
        lines *= self._filter(bell, quality, 1, 0, 0) * self._filter(
            formant, 1.5, 1, 10 ** (gain / 20) / 1.5, 1
        )
        power = abs(lines) ** 2 * np.isfinite(self._real)
        levels = np.maximum(
            10 * np.log10(power / power.sum(1, keepdims=True) + 1e-30), tool.FLOOR_DB
        )
        heard = (levels > tool.FLOOR_DB) | (self._real > tool.FLOOR_DB)
        return np.nan_to_num(levels - self._real) / np.sqrt(heard.sum(1, keepdims=True))


def fit(
    instrument: str, preset: em.Preset, notes: list[Note], folds: int = 4
) -> tuple[Array, list[Array]]:
    """The values from all notes, and for each note those from a fit that left its pitch out."""
    size, voicings = SIZES[instrument], Voicings(preset, notes)
    prior = PRIOR * [size**0.5, size, 1 / size, 1 / size, 1, 1 / size]
    weights = np.array([[RECORDED_WEIGHT[instrument] if note.recorded else 1] for note in notes])

    def values(step: Array) -> Array:
        free = [*(prior * np.exp(step[:6])), 4 + 6 * step[6], step[7], 3 * step[8]]
        return np.clip(
            free, [0, 0, 50, 5, 0.05, 50, -20, -3, 0.8], [10, 3e-3, 2e4, 5e3, 3, 5e3, 20, 3, 5]
        )

    def best(chosen: Array) -> Array:
        def residuals(step: Array) -> Array:
            misses = voicings.misses(values(step))
            misses *= weights / np.sqrt(np.linalg.norm(misses, axis=1, keepdims=True))
            return np.append(misses[chosen, :100], 0.7 * step)

        def slopes(step: Array) -> Array:
            return (
                np.transpose([residuals(step + d) - residuals(step - d) for d in 0.03 * np.eye(9)])
                / 0.06
            )

        return values(least_squares(residuals, np.zeros(9), slopes, max_nfev=15).x)

    fold = np.unique(voicings.pitches, return_inverse=True)[1] % folds
    others = [best(fold != k) for k in range(folds)]
    return best(fold >= 0), [others[k] for k in fold]


def main() -> None:
    for instrument in [name for name in SIZES if name in sys.argv] or SIZES:
        preset, notes = em.load_preset(instrument), real_notes(instrument)
        found = np.array([distances(preset, note)[0] for note in notes])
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
            values, others = fit(instrument, preset, notes)
            print(
                "\n".join(
                    f"{name} = {value:.3g}" for name, value in zip(NAMES, values, strict=True)
                )
            )
            unseen = [
                distances(
                    em.load_preset(
                        preset, {f"voice.{k}": v for k, v in zip(NAMES, other, strict=True)}
                    ),
                    note,
                )
                for note, other in zip(notes, others, strict=True)
            ]
            own, least = np.mean(unseen, axis=0)
            report("  pitches left out of the fit", own, "dB", 5)
            report("  the same, at the velocity that suits each note", least, "dB", 5)


if __name__ == "__main__":
    main()
