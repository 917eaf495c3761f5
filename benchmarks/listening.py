"""What the front end and the Kalman observer make of real recordings, and of our own trumpet."""

import numpy as np
import soundfile
import soxr
from common import SCRATCH, measures, playing, recorded_notes, recordings, report

import embouchure as em

PRESETS = ("trumpet", "trombone", "horn", "tuba")


def notes() -> None:
    for preset in PRESETS:
        rows = []
        for path, note, _ in recorded_notes(preset):
            take = em.observe(path, preset)
            pitch, fit, lock = (playing.part(take, 0.5, 2, t) for t in ("pitch_est", "fit", "lock"))
            off = 1200 * np.log2(np.maximum(pitch, 1) / measures.hertz(note))
            rows.append((abs(np.median(off)), np.median(fit), lock.mean()))
        cents, fits, locks = np.transpose(rows)
        report(f"Recorded {preset}: the worst median pitch", cents.max(), "cents", 15)
        report("  the least lock", 100 * locks.min(), "%", least=90)
        report("  the median fit", np.median(fits), least=0.75 if preset == "trumpet" else None)


def other_sounds() -> None:
    for path in recordings("other-*"):
        for preset in ("trumpet", "tuba"):
            locked = 100 * em.observe(path, preset).states["lock"].mean()
            report(
                f"{path.stem} as a {preset}",
                locked,
                "% locked",
                2 if "ocean" in path.stem else None,
            )


def resynthesis() -> None:
    for path in recordings("phrase-*"):
        em.observe(path, resynth=SCRATCH / "again.wav", force=True)
        (sound, own_rate), (again, rate) = map(soundfile.read, (path, SCRATCH / "again.wav"))
        (pitch, level), (our_pitch, our_level) = (
            measures.track(x[: len(again) - 2], rate)
            for x in (soxr.resample(sound, own_rate, rate), again[:, 0])
        )
        near = abs(our_pitch[pitch > 0] / pitch[pitch > 0] - 1) < 2 ** (30 / 1200) - 1
        report(f"{path.stem} again: within 30 cents", 100 * near.mean(), "%", least=85)
        report("  the loudness correlates", np.corrcoef(level, our_level)[0, 1], least=0.85)


def blind() -> None:
    path = SCRATCH / "note.wav"

    def rendered(note: int, velocity: int) -> em.Take:
        take = em.render(note=note, velocity=velocity, seconds=1.2)
        soundfile.write(path, -0.3 * take.audio, take.rate, "FLOAT")
        return take

    rendered(67, 80)
    calibrated = {"input.sensitivity": em.calibrate(path)}
    correlations, errors = [], []
    for note in range(52, 85):
        for velocity in (30, 80, 127):
            truth = rendered(note, velocity)
            found = playing.part(em.observe(path), 0.3, 1.2, "lip_position_est")
            lips = playing.part(truth, 0.3, 1.2, "lip_position")
            correlations.append(measures.best_correlation(found, lips, 400))
            pressure = em.observe(path, settings=calibrated).notes[0].mouth_pressure
            errors.append(abs(pressure / truth.states["mouth_pressure"][-1] - 1))
    report("Our trumpet, blind: the lips' least correlation", min(correlations), least=0.9)
    report("  calibrated, the worst mouth pressure", 100 * max(errors), "%", 20)


if __name__ == "__main__":
    for part in (blind, notes, other_sounds, resynthesis):
        part()
