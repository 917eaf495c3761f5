"""The ensemble: what sixteen parts cost, and how many long notes sound in the MIDI files named."""

import sys
import time
from pathlib import Path

import mido
import numpy as np
import soundfile
from common import SCRATCH, playing, report

import embouchure as em

LONG = 0.5  # s


def long_notes(path: Path) -> list[tuple[float, float, int]]:
    """As mido reads them, which is another reader than ours."""
    now, started, notes = 0.0, {}, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type in ("note_on", "note_off") and message.channel != 9:
            waiting = started.setdefault((message.channel, message.note), [])
            if message.type == "note_on" and message.velocity:
                waiting.append(now)
            elif waiting:
                notes.append((waiting.pop(0), now, message.note))
    return [note for note in notes if note[1] - note[0] > LONG]


def share_sounding(path: Path, preset: str | None = None) -> float:
    """A note sounds if its first harmonics stand out in one stem, or in a soloist's sound."""
    folder = SCRATCH / f"{path.stem}-{preset}"
    options = {"score": path, "stems": folder, "depth": "float", "keep": 0}
    em.render(preset, **options) if preset else em.render(
        **options, output=SCRATCH / "mix.wav", force=True
    )
    stems = [soundfile.read(stem)[0].sum(axis=1) for stem in folder.iterdir()]
    return float(
        np.mean([any(playing.sounds(s, *note) for s in stems) for note in long_notes(path)])
    )


def sixteen_parts(seconds: int = 60) -> None:
    notes = [(k % 4, 76 - 12 * (k % 4) - k // 4) for k in range(16)]
    tracks = [
        mido.MidiTrack(
            mido.Message(kind, channel=k % 9, note=note + step % 3, time=ticks)
            for step in range(2 * seconds)
            for kind, ticks in (("note_on", 0), ("note_off", 480))
        )
        for k, (_, note) in enumerate(notes)
    ]
    mido.MidiFile(tracks=tracks).save(path := SCRATCH / "sixteen.mid")
    assert len(em.render(score=path, seconds=0.01).casting) == 16
    started = time.process_time()
    em.render(score=path, keep=0, output=SCRATCH / "sixteen.wav")
    report("Sixteen parts", 100 * (time.process_time() - started) / seconds, "% of a core", 15)


if __name__ == "__main__":
    sixteen_parts()
    for name in map(Path, sys.argv[1:]):
        report(f"{name.stem}: long notes that sound", 100 * share_sounding(name), "%", least=95)
        report("  the mix's peak", abs(soundfile.read(SCRATCH / "mix.wav")[0]).max(), "", 0.97)
        report("  with one trumpet", 100 * share_sounding(name, "trumpet"), "%")
