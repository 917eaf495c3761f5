"""What a room microphone's sound tells: notes, breath, the lamp and the instrument."""

import csv
import sys
import time
import warnings
from collections import defaultdict

import numpy as np
import soundfile
import soxr
from common import SCRATCH, measures, playing, recorded_notes, recordings, report

import embouchure as em
from embouchure.arrays import Array

PRESETS = ("trumpet", "trombone", "horn", "tuba")
PERFORMANCES = sorted((measures.DATA / "performances").glob("*.flac"))
tool = measures.reference_tool()


def heard(
    sound: Array, rate: int, preset: str = "trumpet", level: float = 0.05, keep: float = 9
) -> em.Take:
    soundfile.write(SCRATCH / "sound.wav", level * sound / sound.std(), rate, "FLOAT")
    return em.observe(SCRATCH / "sound.wav", preset, keep=keep)


def tone(note: int, sizes: Array) -> Array:
    phases = np.outer(np.arange(1, len(sizes) + 1), np.arange(30000) * tool.hertz(note) / 48000)
    return (sizes * (phases[:, 1] < 0.4)) @ np.sin(
        2 * np.pi * phases + np.arange(len(sizes))[:, None] ** 2
    )


def tabulated() -> dict[tuple[str, int, str], Array]:
    """Steady tones with the harmonics of an orchestra's notes."""
    with (measures.DATA / "harmonics.csv").open() as file:
        return {
            (row["instrument"], int(row["note"]), row["dynamic"]): tone(
                int(row["note"]), 10 ** (np.array(row["levels_db"].split(), float) / 20)
            )
            for row in csv.DictReader(file)
        }


def notes() -> None:
    from swift_f0 import SwiftF0, segment_notes

    peer = SwiftF0()

    def ours(sound: Array, rate: int) -> list[tuple[float, float]]:
        return [(note.start, note.pitch) for note in heard(sound, rate, keep=0).notes]

    def theirs(sound: Array, rate: int) -> list[tuple[float, float]]:
        found = segment_notes(peer.detect((0.05 * sound / sound.std()).astype("f"), rate))
        return [(note.start, note.pitch_hz) for note in found]

    for warm_up in (ours, theirs):
        warm_up(tone(60, np.ones(3)), 48000)
    for room, least in (("", 0.95), ("living-room", 0.88), ("church", None)):
        for name, find in (("Embouchure", ours), ("swift-f0", theirs)):
            hits = count = seconds = spent = 0
            for path in PERFORMANCES:
                sound, rate = soundfile.read(path)
                if room:
                    sound = tool.in_room(sound, rate, measures.DATA / "rooms" / f"{room}.flac", 0)
                labelled = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
                start = time.process_time()
                found = find(sound, rate)
                spent, seconds = spent + time.process_time() - start, seconds + len(sound) / rate
                hits, count = (
                    hits + tool.note_hits(labelled, found),
                    count + len(labelled) + len(found),
                )
            what = f"Notes, {room or 'dry'}: {name}, at {spent / seconds:.1%} of a core"
            report(what, 2 * hits / count, "F", least=least if find is ours else None)


def breath() -> None:
    def reading(sound: Array, rate: int, preset: str, level: float = 0.05) -> float:
        found = heard(sound, rate, preset, level).states["mouth_pressure_est"]
        return float(np.median(found[len(found) // 4 :]))

    ratios, moved = [], []
    for path in recordings("trumpet-*-soft"):
        soft, loud = map(soundfile.read, (path, path.with_name(path.name.replace("soft", "loud"))))
        ratios.append(reading(*loud, "trumpet") / reading(*soft, "trumpet"))
        moved.append(abs(reading(*soft, "trumpet", 0.005) / reading(*soft, "trumpet") - 1))
    report("Recorded trumpet: the least loud over soft", min(ratios), least=1.5)
    report("  20 dB of gain moves a reading by", 100 * max(moved), "%", 10)
    tones, passed = tabulated(), defaultdict(list)
    for (preset, note, dynamic), soft in tones.items():
        loud = tones.get((preset, note, {"pp": "ff", "p": "f"}.get(dynamic, "")))
        if loud is not None:
            passed[preset].append(
                reading(loud, 48000, preset) >= 1.5 * reading(soft, 48000, preset)
            )
    for preset, found in passed.items():
        report(
            f"Tabulated {preset}: of {len(found)} pairs, at least 1.5", 100 * np.mean(found), "%"
        )
    report("  all", 100 * np.mean(np.concatenate(list(passed.values()))), "%", least=80)
    for path in sorted((measures.DATA / "truth").glob("*.npz")):
        truth = np.load(path)
        take = heard(truth["radiated_pressure"], int(truth["rate"]))
        found, spread = (playing.part(take, 0.45, 9, f"mouth_pressure_{t}") for t in ("est", "std"))
        true = truth["mouth_pressure"][-len(found) :]
        report(
            f"{path.stem}: within 2σ", 100 * np.mean(abs(found - true) < 2 * spread), "%", least=60
        )
        report("  the estimate over the truth", np.median(found / true))


def lamp() -> None:
    numbers, random = np.arange(1, 25), np.random.default_rng(0)
    shapes = {
        "sine": lambda: 1.0 * (numbers == 1),
        "square": lambda: numbers % 2 / numbers,
        "random harmonics": lambda: 10 ** random.uniform(-2, 0, 12),
        "sawtooth": lambda: 1 / numbers,
    }
    locked = defaultdict(list)
    for preset in PRESETS:
        takes = [em.observe(path, preset) for path, _, _ in recorded_notes(preset)]
        least = min(playing.part(take, 0.5, 2, "lock").mean() for take in takes)
        report(f"Recorded {preset}: the least lock", 100 * least, "%", least=90)
        lowest = em.load_preset(preset).settings["player.lowest"]
        for name, sizes in shapes.items():
            tones = (heard(tone(lowest + k, sizes()), 48000, preset) for k in range(2, 32, 3))
            locked[name].append(np.mean([take.states["lock"][15000:].mean() for take in tones]))
        for path in recordings("other-*"):
            locked[path.stem].append(em.observe(path, preset).states["lock"].mean())
    for name, shares in locked.items():
        most = None if name in ("sawtooth", "other-flute") else 10
        report(f"{name}: the most lock, as any instrument", 100 * max(shares), "%", most)


def instruments() -> None:
    right = [em.observe(path, "auto").preset.name == "trumpet" for path in PERFORMANCES]
    report("auto: the performances", 100 * np.mean(right), "%", least=90)
    right = [
        em.observe(path, "auto").preset.name == p for p in PRESETS for path, *_ in recorded_notes(p)
    ]
    report("  the recorded notes", 100 * np.mean(right), "%", least=75)
    right = [
        heard(sound, 48000, "auto").preset.name == key[0] for key, sound in tabulated().items()
    ]
    report("  the tabulated notes", 100 * np.mean(right), "%", least=75)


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


if __name__ == "__main__":
    warnings.simplefilter("ignore", em.EmbouchureWarning)
    for part in (notes, breath, lamp, instruments, resynthesis):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
