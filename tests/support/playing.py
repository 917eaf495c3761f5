"""Plays MIDI messages offline, through a real file."""

import tempfile

import mido
import numpy as np

import embouchure as em

STEADY = {"player.life": 0}


def save_midi(path, events):
    """Events are (seconds, status, first, second), to a tenth of a millisecond."""
    track, now = mido.MidiTrack(), 0
    for seconds, *message in sorted(events, key=lambda event: event[0]):
        tick = round(seconds * 10000)
        size = 2 if message[0] & 0xE0 == 0xC0 else 3
        track.append(mido.Message.from_bytes(message[:size], time=tick - now))
        now = tick
    mido.MidiFile(ticks_per_beat=5000, tracks=[track]).save(path)
    return path


def play(events, seconds, preset="trumpet", **options):
    with tempfile.TemporaryDirectory() as folder:
        # A last note-off keeps held notes sounding for all of the time.
        path = save_midi(f"{folder}/score.mid", [*events, (seconds + 1, 0xB0, 7, 100)])
        return em.render(preset, score=path, seconds=seconds, **options)


def part(take, start, end, tap="output_left"):
    return take.states[tap][round(start * take.rate) : round(end * take.rate)]


def passage(notes, length, velocity=80, legato=False):
    overlap = 0.002 if legato else 0
    events = [((k + 1) * length + overlap, 0x80, note, 0) for k, note in enumerate(notes)]
    return events + [(k * length, 0x90, note, velocity) for k, note in enumerate(notes)]


def sounds(sound, start, end, note, rate=48000):
    """Whether a note's first three harmonics stand out, within 25 cents, late in this time."""
    piece = sound[round((0.7 * start + 0.3 * end) * rate) : round(end * rate)]
    size = 1 << 17
    spectrum = abs(np.fft.rfft(piece * np.blackman(len(piece)), size))
    centres = np.arange(1, 4) * 440 * 2 ** ((note - 69) / 12) * size / rate
    peaks = [spectrum[round(c / 1.0146) : round(c * 1.0146) + 1].max() for c in centres]
    return min(peaks) > max(1e-3 * spectrum.max(), 1e-6 * len(piece))
