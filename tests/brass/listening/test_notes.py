"""Notes as a musician hears them."""

import json

import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.brass.listening.notes import NoteFinder
from support.measures import hertz, reference_tool
from support.playing import part, passage, play

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the range")
TIME = np.arange(72000) / 48000


def heard(pitches, envelope=1, sizes=(1, 1.5, 1.2, 0.8, 0.5, 0.3), preset="trumpet"):
    phase = 2 * np.pi * np.cumsum(hertz(pitches + 0 * TIME)) / 48000
    sound = sum(size * np.sin(k * phase) for k, size in enumerate(sizes, 1))
    soundfile.write("tone.wav", np.pad(0.05 * envelope * sound, 9600), 48000)
    return em.observe("tone.wav", preset)


@pytest.mark.parametrize(
    "pitches",
    [
        67 + 0.8 * np.sin(2 * np.pi * 5.5 * TIME),
        67 + 0.5 * np.sin(2 * np.pi * 4 * TIME),
        67 - 2 * np.maximum(1 - TIME / 0.15, 0),
    ],
)
def test_a_vibrato_or_a_scoop_is_one_note(pitches):
    assert [note.note for note in heard(pitches).notes] == [67]


def test_a_slurred_semitone_is_two_notes():
    assert [note.note for note in heard(67 + (TIME > 0.7)).notes] == [67, 68]


def test_a_note_ends_with_its_sound():
    envelope = np.clip(np.minimum(TIME % 0.5, 0.11 - TIME % 0.5) / 0.01, 0, 1)
    notes = heard(41, envelope, preset="tuba").notes
    assert [note.seconds for note in notes] == pytest.approx([0.1] * 3, abs=0.055)


def test_a_note_cut_off_by_the_end_of_its_file_ends_there():
    em.render(note=67, seconds=1.5, output="long.wav")
    soundfile.write("cut.wav", soundfile.read("long.wav")[0][:47700], 48000)
    (note,) = em.observe("cut.wav").notes
    assert 0.95 < note.start + note.seconds <= 47700 / 48000


@pytest.mark.parametrize(("preset", "note"), [("trumpet", 46), ("trumpet", 96), ("trombone", 34)])
def test_a_note_out_of_range_keeps_its_octave(preset, note):
    with pytest.warns(em.EmbouchureWarning, match="outside the range"):
        take = heard(note, preset=preset)
    assert [found.note for found in take.notes] == [note]
    assert part(take, 0.5, 1.5, "pitch_est") == pytest.approx(hertz(note), rel=0.01)


def test_a_strong_second_harmonic_is_not_the_pitch():
    take = heard(57, sizes=(0.14, 1, 0.1, 0.4))
    assert part(take, 0.3, 1.6, "pitch_est") == pytest.approx(220, rel=0.01)


def test_the_live_pitch_is_at_most_20_ms_late():
    pitch = part(heard(67 + 2 * (TIME > 0.7)), 0.9, 1.5, "pitch_est")
    assert np.argmax(abs(pitch / hertz(69) - 1) < 0.02) <= 0.02 * 48000


def test_names_at_written_pitch(command):
    heard(70)
    for key, name in (("c", "B♭4"), ("b-flat", "C5"), ("f", "F5"), ("e-flat", "G5")):
        output = command("observe", "tone.wav", "--written", key, "--json")[1]
        (note,) = json.loads(output)["files"][0]["notes"]
        assert (note["note"], note["name"]) == (70, name)


def test_a_long_recording_loses_no_note_where_batches_meet():
    notes = [60, 64, 67, 72, 65] * 24
    play(passage(notes, 0.37), 45, output="long.wav", keep=0)
    found = em.observe("long.wav", keep=0).notes
    assert [note.note for note in found] == notes
    assert [note.start for note in found] == pytest.approx(0.37 * np.arange(120), abs=0.05)


def test_the_notes_do_not_depend_on_the_pieces_in_which_the_sound_comes():
    rng = np.random.default_rng(0)
    time = np.arange(90 * 8000) / 8000
    pitches = rng.integers(55, 80, 400)[(time / 0.23).astype(int)] + 0.5 * np.sin(35 * time)
    sound = np.sin(2 * np.pi * np.cumsum(hertz(pitches)) / 8000) ** 3 * (1 + np.sin(2.1 * time))
    echo = np.pad(sound, (900, 0))[: len(sound)]
    rows = np.pad([sound + 0.7 * echo], [(0, 4), (0, 0)])

    def notes(piece):
        finder = NoteFinder(8000, em.load_preset("trumpet").settings, -90)
        for start in range(0, len(sound), piece):
            finder.write(rows[:, start : start + piece])
        finder.close()
        return finder.notes

    assert len(notes(997)) > 200
    assert notes(997) == notes(16384) == notes(50000)


@pytest.mark.parametrize(("room", "least"), [("", 0.95), ("living-room", 0.88)])
def test_real_performances(data, room, least):
    measure, hits, count = reference_tool(), 0, 0
    for path in (data / "performances").glob("*.flac"):
        sound, rate = soundfile.read(path)
        if room:
            sound = measure.in_room(sound, rate, data / "rooms" / f"{room}.flac", 0)
        soundfile.write("part.wav", 0.3 * sound, rate, "FLOAT")
        labelled = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
        found = [(note.start, note.pitch) for note in em.observe("part.wav", keep=0).notes]
        hits, count = hits + measure.note_hits(labelled, found), count + len(labelled) + len(found)
    assert 2 * hits / count >= least
