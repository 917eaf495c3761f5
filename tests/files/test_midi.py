import warnings

import mido
import numpy as np
import pytest

import embouchure as em
from embouchure.files.midi import read_tune
from embouchure.files.notes import is_note_on
from support.measures import cents
from support.playing import part, play, save_midi


def onsets(tune):
    return [
        (round(seconds, 6), message[1]) for seconds, message in tune.events if is_note_on(message)
    ]


def notes(channel, *pitches):
    return mido.MidiTrack(
        mido.Message(kind, channel=channel, note=pitch, time=ticks)
        for pitch in pitches
        for kind, ticks in (("note_on", 0), ("note_off", 480))
    )


@pytest.fixture
def duet():
    tempi = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=250_000, time=480)])
    mido.MidiFile(tracks=[tempi, notes(0, 60, 62, 64), notes(3, 72, 55, 56), notes(9, 80)]).save(
        "duet.mid"
    )
    return "duet.mid"


def test_tempo_changes_tracks_and_channels(duet):
    assert onsets(read_tune(duet, track=2)) == [(0, 60), (0.5, 62), (0.75, 64)]
    assert onsets(read_tune(duet, channel=4)) == [(0, 72), (0.5, 55), (0.75, 56)]
    assert onsets(read_tune(duet)) == [(0, 72), (0.5, 62), (0.75, 64)]
    assert read_tune(duet).seconds == pytest.approx(mido.MidiFile(duet).length)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"track": 9}, "4 track"),
        ({"channel": 2}, "1, 4, 10"),
        ({"track": 1}, "no notes in track 1; it has some in 2, 3, 4"),
    ],
)
def test_a_wrong_choice_says_what_there_is(duet, choice, cause):
    with pytest.raises(em.InputError, match=cause):
        read_tune(duet, **choice)


def test_a_chord_plays_its_top_note_and_then_the_highest_still_held():
    chord = [(0, 0x90, 72, 80), (0.004, 0x90, 60, 80), (0.009, 0x90, 64, 80)]
    take = play([*chord, (0.3, 0x80, 60, 0), (0.5, 0x80, 72, 0), (0.7, 0x80, 64, 0)], 1)
    assert set(take.states["note"][: 48 * 499]) == {72}
    assert set(take.states["note"][48 * 501 : 48 * 699]) == {64}
    assert not take.states["note"][48 * 701 :].any()


def test_a_chord_released_unevenly_leaves_no_blip():
    chord = [(0, 0x90, 72, 80), (0, 0x90, 64, 80), (0.5, 0x80, 72, 0), (0.53, 0x80, 64, 0)]
    assert set(play(chord, 1).states["note"]) == {0, 72}


def test_a_fingering_glitch_does_not_swallow_the_next_note():
    slur = [(0, 0x90, 72, 80), (0.025, 0x90, 62, 80), (0.027, 0x80, 72, 0)]
    assert set(play(slur, 0.5).states["note"][48 * 30 :]) == {62}


def test_plugins_get_whole_chords(duet):
    assert len(onsets(read_tune(duet, chords=True))) == 6


def test_events_fall_on_their_exact_sample():
    for seconds in (0.1001, 0.2503):
        pressure = play([(seconds, 0x90, 60, 80)], 0.4, block=1000).states["mouth_pressure"]
        assert np.flatnonzero(pressure)[0] == round(seconds * 48000)


def test_a_truncated_file_plays_as_far_as_it_goes(tmp_path):
    save_midi("whole.mid", [(k / 2, 0x90, 60 + k, 80) for k in range(6)])
    (tmp_path / "cut.mid").write_bytes((tmp_path / "whole.mid").read_bytes()[:-10])
    with pytest.warns(em.EmbouchureWarning, match="damaged"):
        assert [pitch for _, pitch in onsets(read_tune("cut.mid"))] == [60, 61, 62, 63]


def test_public_files_play_or_are_refused_with_the_cause(data):
    played = 0
    for path in (data / "formats" / "midi").glob("*.mid"):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", em.EmbouchureWarning)
                tune = read_tune(path)
                take = em.render(
                    score=path, seconds=tune.events[0][0] + min(tune.seconds, 3), rate=22050
                )
        except em.InputError as error:
            assert (
                "no notes" in str(error) or "not a standard" in str(error) or "empty" in str(error)
            )
            continue
        played += 1
        assert take.states["note"].any() or onsets(tune)[0][0] > 3, path.name
        if (
            "c-major-scale" in path.name
            or "running-status" in path.name
            or "non-midi-track" in path.name
        ):
            assert [pitch for _, pitch in onsets(tune)] == [60, 62, 64, 65, 67, 69, 71, 72], (
                path.name
            )
    assert played >= 5


ON, OFF = (0x90, 67, 80), (0x80, 67, 0)
TROUBLE = {
    "a doubled note-on": [(0, *ON), (0, *ON), (0.4, *OFF)],
    "a missing note-off": [(0, *ON), (0.2, *ON), (0.4, *OFF)],
    "all notes off": [(0, *ON), (0.1, 0xB0, 123, 0), (0.2, *ON), (0.4, *OFF)],
    "an overlapped repeat": [(0, *ON), (0.1, *ON), (0.12, *OFF), (0.4, *OFF)],
    "a pedalled chord": [
        *[(0, 0xB0, 64, 127), (0, *ON), (0, 0x90, 60, 80)],
        *[(0.1, *OFF), (0.2, 0x80, 60, 0), (0.4, 0xB0, 64, 0)],
    ],
    "another channel's controllers": [
        *[(0, *ON), (0, 0x91, 55, 80), (0.1, 0xB1, 11, 0), (0.1, 0xE1, 0, 0)],
        *[(0.2, 0xB1, 123, 0), (0.4, *OFF)],
    ],
}


@pytest.mark.parametrize("case", TROUBLE)
def test_the_tune_sounds_until_its_end_and_no_longer(case):
    take = play([*TROUBLE[case], (0.9, 0x90, 60, 80)], 0.8)
    assert abs(cents(part(take, 0.3, 0.39), take.rate, 67)) < 10
    assert not part(take, 0.41, 0.8, "note").any()
