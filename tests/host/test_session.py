"""Sessions on the built-in clock."""

import errno
import os
import re
import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.host import devices, portaudio, recorder
from support.jack_server import until
from support.measures import cents, rms, roughness


def session(*arguments, **options):
    return em.Session(*arguments, **{"device": "none", "midi": "none", **options})


def wait(live, seconds):
    end = live.status.frames + seconds * live.rate
    until(lambda: live.status.frames > end, 30)


def test_live_and_offline_give_the_same_samples():
    done = em.play(session("paper"), seconds=0.4, record="take.wav", depth="float")
    take = soundfile.read("take.wav", dtype="float32")[0]
    assert len(take) == done.status.frames >= 19200
    assert np.array_equal(
        take, em.render("paper", seconds=len(take) / 48000).audio.astype(np.float32)
    )


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("output.volume", (-30, 0)),
        ("brass.mouth_pressure", (1000, 3500)),
        ("speaker.drive", (1, 40, 10)),
        ("speaker.bypass", (True, False)),
        ("voice.mute", ("harmon", "cup", "open")),
        ("observer.chi", (10, 10000)),
        ("observer.compare", (True, False)),
        ("brass.length", (1.3,)),
    ],
)
def test_no_change_clicks(key, values):
    with session(settings={"voice.air": 0}) as live:
        live.press(60)
        wait(live, 0.3)
        live.record("take.wav", depth="float")
        for value in values:
            wait(live, 0.15)
            live.set(key, value)
        wait(live, 0.15)
    sound = soundfile.read("take.wav")[0][:, 0]
    steady = [roughness(sound[:4800])]
    for value in values if key in ("speaker.bypass", "voice.mute") else ():
        steady.append(
            roughness(
                em.render(note=60, seconds=0.5, settings={"voice.air": 0, key: value}).audio[
                    12000:, 0
                ]
            )
        )
    if key == "brass.length":  # the new instrument starts the note, as it would offline
        fresh = em.render(note=60, seconds=0.2, settings={"voice.air": 0, key: values[0]})
        assert roughness(sound) < 1.05 * roughness(fresh.audio[:, 0])
    else:
        assert roughness(sound) < 1.5 * max(steady)


def test_the_source_switches_and_a_file_can_play_the_instrument():
    em.render("trombone", note=62, velocity=80, seconds=3, output="note.wav")
    with session() as live:
        assert "lip_position" in live.scope()
        with pytest.raises(em.InputError, match=r"missing\.wav"):
            live.connect(input="missing.wav")
        live.connect(input="note.wav", monitor=False)
        until(lambda: live.scope().now("lock"))
        assert "lip_position" not in live.scope()
        assert not live.scope().last("output_left", 200).any()
        live.connect(resynth=True)
        until(lambda: live.scope().trail("lock", 0.6).all())
        assert abs(cents(live.scope().last("output_left", 9600), 48000, 62)) < 10


def test_the_phrase_plays_until_the_user_does_and_panic_stops_all():
    with session() as live:
        live.performer.play_tune(None)
        until(lambda: live.scope().now("note"))
        live.send(0x90, 55, 80)
        until(lambda: (live.scope().trail("note", 1.2) == 55).all())
        live.panic()
        until(lambda: rms(live.scope().last("output_left", 2000)) < 1e-6)


@pytest.mark.parametrize("kind", ["neutral", "kalman"])
def test_a_take_of_the_instrument_can_be_observed_again(kind):
    with session(settings={"observer.kind": kind}) as live:
        live.performer.play_tune(None)
        wait(live, 0.3)
        live.record("take.wav", keep=True)
        wait(live, 1)
    kept, again = em.read_states("take.npz")[0], em.observe("take.input.wav", "take.toml").states
    assert len(kept["p_plus"]) == len(again["p_plus_est"]) == soundfile.info("take.wav").frames
    assert rms(again["lip_position_est"] - kept["lip_position_est"]) < 1e-9 * rms(
        kept["lip_position_est"]
    )


def test_takes_get_dated_names_and_replace_nothing():
    with session() as live:
        names = [live.record().name for _ in range(3)]
        assert len(set(names)) == 3
        assert re.fullmatch(r"take-\d{4}-\d\d-\d\d-\d{6}\.wav", names[0])
        with pytest.raises(em.InputError, match="exists"):
            live.record(names[0])
        assert live.takes.recorder


def test_a_full_disk_keeps_what_fitted_and_the_audio_running(monkeypatch):
    write = os.pwrite

    def small_disk(descriptor, data, offset):
        if offset >= 100_001:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[: 100_001 - offset], offset)

    monkeypatch.setattr(os, "pwrite", small_disk)
    live = session("paper")
    live.record("take.wav")
    with live:
        until(lambda: not live.takes.recorder)
        wait(live, 0.1)
    assert "no space left" in live.notices[0]
    take = soundfile.read("take.wav")[0]
    assert len(take) == (100_001 - 80) // 6
    assert abs(take - em.render("paper", seconds=len(take) / 48000).audio).max() < 1e-6


def test_a_take_whose_folder_vanishes_is_rescued():
    Path("takes").mkdir()
    with session("paper") as live:
        live.record("takes/take.wav")
        until(lambda: live.takes.recorder.seconds > 0.3)
        shutil.rmtree("takes")
        until(lambda: not live.takes.recorder)
        wait(live, 0.1)
    rescued = soundfile.read(re.search(r"now in (.*)\.$", live.notices[0])[1])[0]
    assert len(rescued) > 14000
    assert rms(rescued) > 0.05


@pytest.mark.parametrize(("ring", "stall"), [(recorder.RING_SECONDS, 5), (1, 1.5)])
def test_a_stalled_disk_loses_nothing_or_says_how_much(monkeypatch, ring, stall):
    monkeypatch.setattr(recorder, "RING_SECONDS", ring)
    live, write, moving = session("paper"), os.pwrite, threading.Event()
    live.record("take.wav")
    monkeypatch.setattr(os, "pwrite", lambda *arguments: moving.wait() and write(*arguments))
    with live:
        wait(live, stall)
        moving.set()
        wait(live, 0.2)
    assert soundfile.info("take.wav").frames + live.status.dropped_frames == live.status.frames
    assert (
        (live.status.dropped_frames > 0)
        == (ring < stall)
        == any("missing" in text for text in live.notices)
    )


def test_without_portaudio_or_midi_it_runs_and_says_why(monkeypatch):
    class Absent:
        def find_spec(self, name, *_):
            if name == "sounddevice":
                raise OSError("PortAudio library not found")

    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    monkeypatch.setattr(sys, "meta_path", [Absent(), *sys.meta_path])
    with pytest.warns(em.EmbouchureWarning, match="libportaudio2"):
        assert em.play(em.Session("paper"), seconds=0.1).take.audio.any()
    with pytest.raises(em.InputError, match="PortAudio"):
        em.Session(input="mic")


def test_devices_are_paired_within_one_host_api(monkeypatch):
    found = [
        portaudio.Device("headset (A)", "A", 1, 0, 16000, 0),
        portaudio.Device("speakers", "A", 0, 6, 44100, 1),
        portaudio.Device("headset (B)", "B", 1, 0, 16000, 2),
        portaudio.Device("monitors", "B", 0, 2, 96000, 3),
    ]
    monkeypatch.setattr(portaudio, "audio_devices", lambda: found)
    monkeypatch.setattr(portaudio, "default_index", lambda side, api: -1)
    assert devices.choose("monitors", "headset", True, None) == devices.Choice(
        found[2], found[3], 96000
    )
    assert devices.choose(None, "headset (B)", True, None).target == found[3]
    assert devices.choose(None, "headset", False, None) == devices.Choice(None, found[1], 44100)
    with pytest.raises(em.InputError, match="choose both from one"):
        devices.choose("speakers", "headset (B)", True, None)
    del found[::2]
    with pytest.raises(em.InputError, match="No microphone"):
        devices.choose(None, None, True, None)


def test_a_new_rack_keeps_the_note_the_breath_and_the_bend_range():
    with session() as live:
        for message in ((101, 0), (100, 0), (6, 7), (2, 40)):
            live.send(0xB0, *message)
        live.send(0x90, 60, 120)
        live.send(0xE0, 127, 127)
        live.scope()
        wait(live, 0.3)
        before = live.scope().now("mouth_pressure")
        live.set("brass.beta", 0.66)
        for _ in range(3):
            wait(live, 0.2)
            scope = live.scope()
        assert scope.now("mouth_pressure") == pytest.approx(before)
        assert abs(cents(scope.last("output_left", 8000), live.rate, 67)) < 10


@pytest.mark.parametrize(
    "start", [lambda live: live.press(60), lambda live: live.performer.play_tune(None)]
)
def test_a_wind_controller_at_rest_does_not_silence_the_window(start):
    with session() as live:
        live.send(0xB0, 2, 60)
        live.send(0xB0, 2, 0)
        start(live)
        until(lambda: rms(live.scope().last("output_left", 2000)) > 0.01)


def test_a_source_that_is_no_longer_listened_to_lets_go():
    with session() as live:
        live.send(0xB0, 2, 0)
        live.send(0x90, 60, 80)
        live.set("player.breath", "velocity")
        until(lambda: live.scope().now("note") == 60)
        live.set("player.channel", 3)
        until(lambda: not live.scope().now("note"))


def write_low_pass(farads):
    Path("low.cir").write_text(f"low pass\nV1 in 0 1\nR1 in out 1k\nC1 out 0 {farads}\n.end\n")


def test_a_knob_moves_an_insert_whose_file_is_gone():
    write_low_pass("100n")
    with session("thru", inserts=["low.cir"]) as live:
        live.assign("inserts.low.drive", 20, (1, 2))
        Path("low.cir").unlink()
        live.send(0xB0, 20, 127)
        assert live.preset.inserts[0].values == {"drive": 2}


def test_a_mono_insert_is_restarted_on_both_sides():
    write_low_pass("100n")
    with session("thru", inserts=["low.cir"], settings={"signal.frequency": 1000}) as live:
        write_low_pass("1u")
        live.restart_insert("low")
        live.scope()
        wait(live, 0.3)
        scope = live.scope()
        left, right = (rms(scope.last(f"output_{side}", 4800)) for side in ("left", "right"))
    assert 0 < left == pytest.approx(right)


def test_auto_follows_other_files_at_another_rate_and_back():
    em.render("tuba", note=41, velocity=80, seconds=2, output="tuba.wav")
    em.render("trumpet", note=69, velocity=80, seconds=2, output="trumpet.wav")
    with session("auto", input="tuba.wav") as live:
        assert live.preset.name == "tuba"
        for name, rate in (("trumpet", 192000), ("tuba", 48000)):
            live.connect(input=f"{name}.wav", rate=rate)
            until(lambda name=name: live.preset.name == name)


def test_the_watch_goes_on_after_a_rack_that_cannot_be_built(monkeypatch):
    tries = []

    def refuse(*_):
        tries.append(True)
        raise em.InputError("It cannot be built.")

    monkeypatch.setattr("embouchure.host.follower.Follower.hear", refuse)
    em.render(note=67, seconds=0.5, output="note.wav")
    with session("auto", input="note.wav") as live:
        until(lambda: len(tries) > 2)
        assert list(live.notices).count("It cannot be built.") == 1
