import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import embouchure as em
from support.jack_server import until
from support.measures import rms
from support.playing import save_midi, sounds

QUINTET = [
    ("Tromba in Si♭ 1", 0, [76, 77]),
    ("", 56, [72, 74]),
    ("../Hn. in F", 0, [67, 69]),
    ("Pos. 1", 56, [52, 53]),
    ("Voice 5", 0, [36, 34]),
]


def write_score(parts, velocity=80, extras=(), channel=None):
    """Each part is (its track's name, its program, its notes or chords of 0.75 s)."""
    tracks = []
    for place, (name, program, notes) in enumerate(parts):
        own = {"channel": place if channel is None else channel}
        track = [mido.MetaMessage("track_name", name=name)]
        track.append(mido.Message("program_change", program=program, **own))
        track += [
            mido.Message("control_change", control=number, value=value, **own)
            for whose, number, value in extras
            if whose == place
        ]
        for chord in map(np.atleast_1d, notes):
            track += [mido.Message("note_on", note=n, velocity=velocity, **own) for n in chord]
            track += [
                mido.Message("note_off", note=n, time=720 * (n == chord[0]), **own) for n in chord
            ]
        tracks.append(mido.MidiTrack(track))
    mido.MidiFile(tracks=tracks, charset="utf-8").save("score.mid")
    return "score.mid"


def stems():
    return [soundfile.read(path)[0] for path in sorted(Path("stems").iterdir())]


@pytest.mark.parametrize("channel", [None, 0])
def test_each_part_gets_its_instrument_its_notes_and_its_stem(command, channel):
    run = ("render", write_score(QUINTET, channel=channel), "-o", "a.wav", "--depth=float")
    status, output, _ = command(*run, "--stems=stems", "--set=room.mix=0", "--json")
    players = list(json.loads(output)["casting"].values())
    assert (status, players) == (0, [["trumpet"], ["trumpet"], ["horn"], ["trombone"], ["tuba"]])
    for stem, (_, _, notes) in zip(stems(), QUINTET, strict=True):
        for place, note in enumerate(notes):
            assert sounds(stem.sum(axis=1), 0.75 * place, 0.75 * (place + 1), note)
    assert abs(sum(stems()) - soundfile.read("a.wav")[0]).max() < 1e-6


def test_the_casting_is_printed_and_can_be_changed_and_saved(command):
    run = ("render", write_score(QUINTET), "-o", "a.wav", "--seconds=0.05", "--force")
    lines = command(*run, "--cast", "2=horn")[1].splitlines()
    assert [line.split()[-1] for line in lines[1:4]] == ["trumpet", "horn", "horn"]
    status, _, errors = command(*run, "--cast", "Viola=horn")
    assert (status, "4, Pos. 1" in errors) == (2, True)
    em.save_preset(em.load_preset("horn", {"voice.air": 0.1}), "mine.toml")
    take = em.render(score="score.mid", cast={"pos. 1": "mine.toml"}, seconds=0.05)
    em.save_preset(take.preset, "band.toml")
    again = em.render("band.toml", score="score.mid", seconds=0.05)
    assert again.casting["Pos. 1"] == (str(Path("mine.toml").resolve()),)
    assert np.array_equal(again.audio, take.audio)


def test_one_line_or_a_named_preset_stays_one_player():
    assert not em.render("trumpet", score=write_score(QUINTET[:2]), seconds=0.05).casting
    with pytest.warns(em.EmbouchureWarning, match="voice.air.*one trumpet"):
        assert not em.render(score="score.mid", settings={"voice.air": 0}, seconds=0.05).casting
    slurred = [(0, 0x90, 60, 80), (0.5, 0x90, 62, 80), (0.55, 0x80, 60, 0), (1, 0x80, 62, 0)]
    assert not em.render(score=save_midi("line.mid", slurred), seconds=0.05).casting


@pytest.mark.parametrize("run", ["render -o a.wav --force", "play --headless --device none"])
def test_a_setting_that_rules_out_the_ensemble_is_named(command, run):
    run = (*run.split(), "score.mid", "--seconds=0.05", "--set=voice.air=0")
    write_score(QUINTET)
    assert "voice.air" in command(*run)[2]
    status, _, errors = command(*run, "--cast=2=horn")
    assert (status, "voice.air" in errors) == (2, True)
    write_score(QUINTET[:1])
    assert "voice.air" not in command(*run)[2]


@pytest.mark.parametrize("run", ["render -o", "play --headless --device none --record"])
def test_a_headroom_that_is_given_is_kept(command, run):
    for decibels in (10, 30):
        given = f"--set=ensemble.headroom={decibels}"
        command(*run.split(), f"{decibels}.wav", write_score(QUINTET), "--seconds=0.5", given)
    loud, soft = (rms(soundfile.read(f"{name}.wav")[0][:24000, 0]) for name in (10, 30))
    assert loud / soft == pytest.approx(10, rel=0.05)


def test_chords_are_shared_and_a_stand_in_takes_what_is_out_of_reach():
    chords = [[31, 61, 68, 81], [33, 63, 70, 83]]
    take = em.render(score=write_score([("Piano", 0, chords)]), settings={"room.mix": 0})
    assert len(take.casting["Piano"]) == 4
    for place, chord in enumerate(chords):
        assert all(sounds(take.audio[:, 0], 0.75 * place, 0.75 * (place + 1), n) for n in chord)
    assert not sounds(take.audio[:, 0], 0, 0.75, 64)


def test_parts_have_their_volume_and_pan():
    twins = [("", 56, [67])] * 3
    extras = [(0, 10, 0), (1, 10, 127), (1, 7, 50), (2, 7, 0)]
    em.render(score=write_score(twins, extras=extras), stems="stems", depth="float")
    left, right, mute = stems()
    assert max(rms(left[:, 1]), rms(right[:, 0]), rms(mute)) < 1e-9
    assert rms(right) / rms(left) == pytest.approx(0.25, rel=0.25)


def test_instruments_at_one_velocity_are_in_balance():
    score = write_score([(name, 0, [57, 62]) for name in ("Trumpet", "Horn", "Trombone", "Tuba")])
    em.render(score=score, cast={4: "horn"}, stems="stems", settings={"player.life": 0})
    assert np.ptp([20 * np.log10(rms(stem)) for stem in stems()]) < 8


def test_live_a_channels_volume_leaves_anothers_note_alone():
    with em.Session("ensemble", device="none", midi="none", settings={"room.mix": 0}) as session:
        session.record("a.wav", depth="float")
        for message in ((0xB2, 7, 0), (0x90, 79, 80), (0x91, 60, 80), (0x92, 34, 80), (0xB1, 7, 0)):
            session.send(*message)
        end = session.status.frames + 24000
        until(lambda: session.status.frames > end)
    sound = soundfile.read("a.wav")[0].sum(axis=1)[-14400:-2400]
    power = abs(np.fft.rfft(sound * np.blackman(len(sound)))) ** 2
    assert sounds(sound, 0, 0.25, 79)
    assert power[: 700 // 4].sum() < 1e-3 * power.sum()


def test_a_loud_unison_stays_under_the_limiter_at_any_block_size():
    score = write_score([("", 57, [58, 60])] * 8, velocity=127, extras=[(0, 7, 127)])
    take, other = (em.render(score=score, block=block) for block in (256, 77))
    assert 0.2 < abs(take.audio).max() < 0.97
    assert np.array_equal(take.audio, other.audio)


def test_the_taps_are_those_of_the_watched_part():
    take = em.render(score=write_score(QUINTET), settings={"ensemble.watch": 5})
    assert set(take.states) == set(em.render("tuba", seconds=0.01).states)
    assert set(take.states["note"]) == {0, 36, 34}
    assert take.errors["lip_position"] < 0.05
    assert abs(take.audio[-480:]).max() < 1e-3 * abs(take.audio).max()  # the room is not cut off


def test_live_it_plays_chords_and_the_watch_moves_without_a_break():
    chord = (36, 55, 64, 70, 78)
    with em.Session("ensemble", device="none", midi="none", settings={"room.mix": 0}) as session:
        session.record("a.wav", depth="float")
        for note in chord:
            session.press(note, 80)
        for part, note in ((4, 36), (3, 55), (1, 70)):
            session.set("ensemble.watch", part)
            until(
                lambda note=note: (
                    session.scope().now("note") == note and session.scope().now("lock")
                )
            )
        until(lambda: session.status.frames > 60000)
    sound = soundfile.read("a.wav")[0].sum(axis=1)[-36000:-2400]
    assert all(sounds(sound, 0, 0.7, note) for note in chord)


def test_the_room_is_wide_dies_away_as_set_and_is_absent_at_0():
    soundfile.write("click.wav", np.pad([0.5], (0, 47999)), 48000, "FLOAT")
    assert np.count_nonzero(em.render("thru", input="click.wav").audio) == 2
    room = em.render("thru", input="click.wav", settings={"room.mix": 1, "room.decay": 0.8}).audio
    assert abs(np.corrcoef(room.T)[0, 1]) < 0.3
    low = np.array([np.convolve(side, np.hanning(64), "same") for side in room.T])
    fall = 20 * np.log10(rms(low[:, 4800:14400]) / rms(low[:, 24000:33600]))
    assert 60 * 0.4 / fall == pytest.approx(0.8, rel=0.15)
    dry = np.sqrt(np.square(0.5 * np.hanning(64)).sum() / 48000)
    assert 20 * np.log10(rms(low) / dry) == pytest.approx(0, abs=3)


def test_a_given_headroom_does_not_outlive_its_preset():
    with em.Session(device="none", midi="none", settings={"ensemble.headroom": 30}) as session:
        session.load("ensemble")
        session.cast(write_score(QUINTET, velocity=127))
        assert 3 < session.preset.settings["ensemble.headroom"] < 30
