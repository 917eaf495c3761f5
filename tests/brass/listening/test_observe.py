import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
import soxr

import embouchure as em
from support.measures import cents, hertz, track
from support.playing import part, passage, play


def rendered(note, velocity, gain=1.0, path="note.wav"):
    take = em.render(note=note, velocity=velocity, seconds=1.2)
    soundfile.write(path, gain * take.audio, 48000, "FLOAT")
    return take


@pytest.mark.parametrize("gain", [0.02, -0.7])
def test_blind_from_a_rendered_trumpet(gain):
    rendered(67, 80, gain)
    calibrated = {"input.sensitivity": em.calibrate("note.wav")}
    for note in (52, 57, 63, 70, 78, 84):
        for velocity in (30, 80, 120):
            truth = rendered(note, velocity, gain)
            blind, scaled = (em.observe("note.wav", settings=s) for s in (None, calibrated))
            assert [found.note for found in blind.notes] == [note]
            assert (blind.relative, scaled.relative) == (True, False)
            assert scaled.notes[0].mouth_pressure == pytest.approx(
                truth.states["mouth_pressure"][-1], rel=0.2
            )


def test_every_recorded_note_at_two_gains(data):
    for path in sorted((data / "recordings").glob("*-[0-9]*")):
        preset, note, _ = path.stem.split("-")
        sound, rate = soundfile.read(path)
        by_gain = []
        for gain in (1, 0.1):
            soundfile.write("scaled.wav", gain * sound, rate, "FLOAT")
            take = em.observe("scaled.wav", preset)
            off = 1200 * np.log2(np.maximum(part(take, 0.5, 2, "pitch_est"), 1) / hertz(int(note)))
            assert abs(np.median(off)) <= 15, path.name
            assert np.mean(abs(off) <= 50) >= 0.95, path.name
            assert abs(off).max() < 600, path.name
            assert part(take, 0.5, 2, "lock").mean() >= 0.9, path.name
            by_gain.append(np.median(part(take, 0.5, 2, "fit")))
        assert by_gain[0] == pytest.approx(by_gain[1], abs=0.02)


@pytest.mark.parametrize("preset", ["trumpet", "tuba"])
def test_silence_and_noise_do_not_lock(preset):
    white = np.random.default_rng(0).normal(0, 0.1, 240000)
    for sound in (white, np.convolve(white, np.hanning(200) / 30)):
        soundfile.write("noise.wav", sound, 48000, "FLOAT")
        with pytest.warns(em.EmbouchureWarning, match="no note"):
            assert em.observe("noise.wav", preset).states["lock"].mean() <= 0.02
    soundfile.write("silence.wav", 0 * white, 48000)
    with pytest.warns(em.EmbouchureWarning, match="silent"):
        assert not em.observe("silence.wav", preset).states["lock"].any()


def test_auto_is_not_advised_to_someone_who_chose_it():
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.1, 96000), 48000)
    for preset in ("trumpet", "auto"):
        with pytest.warns(em.EmbouchureWarning) as caught:
            em.observe("noise.wav", preset)
        advised = any("try --preset auto" in str(warning.message) for warning in caught)
        assert advised == (preset != "auto")


def test_the_ocean_does_not_lock(data):
    with pytest.warns(em.EmbouchureWarning, match="no note"):
        assert em.observe(data / "recordings" / "other-ocean.flac").states["lock"].mean() <= 0.02


def test_the_front_end_is_causal():
    sound = play(passage([60, 67, 64], 0.3), 1).audio
    soundfile.write("whole.wav", sound, 48000, "FLOAT")
    soundfile.write("start.wav", sound[:20000], 48000, "FLOAT")
    whole, start = em.observe("whole.wav").states, em.observe("start.wav").states
    assert all(np.array_equal(whole[name][:20000], start[name]) for name in start)


def test_a_clipped_input_is_named_and_still_followed():
    soundfile.write("hot.wav", np.clip(20 * rendered(65, 90).audio, -1, 1), 48000, "PCM_16")
    with pytest.warns(em.EmbouchureWarning, match="hot.wav is clipped"):
        assert em.observe("hot.wav").notes[0].note == 65


@pytest.mark.parametrize("name", ["jazz", "tongued"])
def test_resynthesis_follows_a_phrase(data, name):
    path = data / "recordings" / f"phrase-{name}.flac"
    em.observe(path, resynth="again.wav")
    (sound, own_rate), (again, rate) = soundfile.read(path), soundfile.read("again.wav")
    assert len(again) == pytest.approx(len(sound) * rate / own_rate, abs=1)
    (pitch, level), (our_pitch, our_level) = (
        track(x[: len(again) - 2], rate)
        for x in (soxr.resample(sound, own_rate, rate), again[:, 0])
    )
    assert np.mean(abs(our_pitch[pitch > 0] / pitch[pitch > 0] - 1) < 2 ** (30 / 1200) - 1) >= 0.85
    assert np.corrcoef(level, our_level)[0, 1] >= 0.85


def test_the_gestures_export_as_csv_and_as_midi_that_plays_them_again():
    swell = [(k / 50, 0xB0, 2, 40 + k) for k in range(75)]
    play([(0, 0xE0, 0, 72), *swell, *passage([60, 67, 64], 0.5, legato=True)], 1.8, output="in.wav")
    take = em.observe("in.wav", gestures="g.csv", midi="g.mid")
    assert [note.note for note in take.notes] == [60, 67, 64]
    assert [note.start for note in take.notes] == pytest.approx([0, 0.5, 1], abs=0.07)
    table = np.genfromtxt("g.csv", delimiter=",", names=True)
    assert np.allclose(table["pitch_est"], take.states["pitch_est"][::240])
    assert table["time"][200] == 1
    messages = list(mido.MidiFile("g.mid"))
    assert [m.note for m in messages if m.type == "note_on"] == [60, 67, 64]
    again = em.render(score="g.mid")
    assert cents(part(again, 0.75, 0.95), 48000, 67) == pytest.approx(25, abs=6)
    assert (
        part(again, 1.3, 1.4, "mouth_pressure").mean()
        > 3 * part(again, 0.3, 0.4, "mouth_pressure").mean()
    )


@pytest.mark.parametrize(
    ("name", "rate", "channels"),
    [("a.flac", 8000, 1), ("a.aiff", 192000, 2), ("a.ogg", 44100, 6), ("a.mp3", 32000, 2)],
)
def test_any_ordinary_recording(name, rate, channels):
    sound = soxr.resample(rendered(62, 80).audio[:, 0], 48000, rate)
    soundfile.write(name, np.outer(sound, np.ones(channels)), rate)
    longest = max(em.observe(name).notes, key=lambda note: note.seconds)
    assert (longest.note, longest.locked > 0.9, abs(longest.cents) < 5) == (62, True, True)


def test_a_bad_file_does_not_stop_the_others(command):
    rendered(60, 80, path="a.wav")
    rendered(72, 80, path="b.wav")
    Path("bad.wav").write_text("not a sound")
    status, output, errors = command(
        "observe", "a.wav", "bad.wav", "b.wav", "--states", "s.npz", "--json"
    )
    assert (status, errors.count("\n")) == (2, 1)
    assert "bad.wav" in errors
    assert [[n["note"] for n in file.get("notes", [])] for file in json.loads(output)["files"]] == [
        [60],
        [],
        [72],
    ]
    assert sorted(path.name for path in Path().glob("*.npz")) == ["s-a.npz", "s-b.npz"]


def test_an_observer_that_is_told_the_note_matches_the_live_one():
    truth = em.render(note=64, velocity=90, seconds=0.5)
    soundfile.write("y.wav", truth.states["measured"] / 2**16, 48000, "DOUBLE")
    found = em.observe("y.wav", full_scale=2**16, note=64, velocity=90)
    assert found.observer == "neutral"
    assert np.array_equal(found.states["lip_position_est"], truth.states["lip_position_est"])


def test_hum_before_the_first_note_does_not_set_the_scale():
    note = em.render(note=67, velocity=80, seconds=1).audio[:, 0]
    hum = 3e-4 * np.sin(2 * np.pi * 240 * np.arange(48000) / 48000)
    soundfile.write("clean.wav", note, 48000, "FLOAT")
    soundfile.write("hum.wav", np.append(hum, note), 48000, "FLOAT")
    clean, after_hum = (em.observe(name).notes[-1] for name in ("clean.wav", "hum.wav"))
    assert after_hum.mouth_pressure == pytest.approx(clean.mouth_pressure, rel=0.1)


def test_the_calibration_note_is_never_replaced(command):
    em.render(note=67, seconds=1, output="note.wav")
    em.render(note=60, seconds=1, output="solo.wav")
    status, _, errors = command(
        "observe", "solo.wav", "--calibrate", "note.wav", "--resynth", "note.wav", "--force"
    )
    assert status == 2
    assert "also an input" in errors


def test_a_real_coil_is_summed_up():
    hot = {"signal.wave": "noise", "speaker.heating": 50}
    states = em.render("loudspeaker", settings=hot).states
    coil = np.column_stack([states["measured_voltage"] / 40, states["measured_current"]])
    soundfile.write("coil.wav", coil, 48000, "FLOAT")
    cone = em.observe("coil.wav", "loudspeaker", full_scale=40).cone
    assert cone["heating"] == pytest.approx(50, abs=2)
    assert cone["excursion"] == pytest.approx(abs(states["cone_position"]).max(), rel=0.05)


def test_soft_repeats_after_an_accent_are_notes():
    events = [(k / 5, 0x90, 67, 60 if k % 4 else 110) for k in range(8)]
    play([*events, *((k / 5 + 0.15, 0x80, 67, 0) for k in range(8))], 2, output="repeats.wav")
    assert [note.note for note in em.observe("repeats.wav").notes] == [67] * 8
