"""The product as a client of a real JACK server."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
from support.jack_server import RATE, until
from support.measures import cents, nrmse, rms


def finish(child, status=0):
    output, errors = child.communicate(timeout=60)
    assert child.returncode == status, errors
    assert "Traceback" not in errors
    return output, errors


def stop(child):
    child.send_signal(signal.SIGINT)
    return finish(child)


def recorded(path="take.wav"):
    return Path(path).exists() and Path(path).stat().st_size > 100 and soundfile.info(path).frames


def heard_next(peer, seconds=0.3):
    peer.wait(0.25)
    start = peer.frames
    peer.wait(seconds)
    return peer.audio(start)[:, 0]


def test_audio_flows_while_the_gil_is_held(server):
    frames = server.script("""
        import ctypes
        with em.Session(block=128) as session:
            time.sleep(0.3)
            before = session.status.frames
            ctypes.PyDLL(None).usleep(200_000)  # PyDLL keeps the GIL
            print(session.status.frames - before)
    """)
    assert frames >= 4800


def test_a_recording_equals_what_a_second_client_captured(server):
    peer, child = (
        server.client(),
        server.start(
            "play", "--headless", "--demo", "--record", "take.wav", "--depth", "float", "--json"
        ),
    )
    peer.listen()
    peer.wait(1.2)
    summary, take = json.loads(stop(child)[0]), soundfile.read("take.wav")[0]
    captured = peer.audio()
    captured = captured[np.flatnonzero(captured[:, 0])[0] :][4800:40800]
    (start,) = np.flatnonzero((take[:-1, 0] == captured[0, 0]) & (take[1:, 0] == captured[1, 0]))
    assert rms(captured) > 0.01
    assert np.array_equal(take[start : start + len(captured)], captured)
    assert (summary["frames"], summary["rate"], summary["dropped_frames"]) == (len(take), RATE, 0)
    assert 0 < summary["load"] < 1


def test_a_file_played_into_the_input_reaches_the_observer_and_not_the_output(server):
    truth = em.render("paper", seconds=1).states
    peer = server.client()
    child = server.start(
        "play",
        "--headless",
        "--preset",
        "paper",
        "--input",
        "mic",
        "--full-scale",
        8192,
        "--states",
        "s.npz",
    )
    peer.listen()
    sound = (truth["measured"] / 8192).astype(np.float32)
    peer.speak(sound)
    peer.wait(1.3)
    stop(child)
    states = em.read_states("s.npz")[0]
    start = np.flatnonzero(states["input"] == sound[5000])[0] - 5000
    assert np.array_equal(states["input"][start : start + RATE], sound)
    assert (
        nrmse(states["lip_position_est"][start:][24000:RATE], truth["lip_position"][24000:]) < 0.02
    )
    assert not peer.audio().any()


def test_a_microphone_locks_as_it_does_offline_and_its_take_repeats(server):
    sound = em.render(note=65, velocity=90, seconds=1.2, output="note.wav").audio[:, 0]
    peer, child = (
        server.client(),
        server.start("play", "--headless", "--input", "mic", "--record", "take.wav", "--keep"),
    )
    peer.speak(sound)
    peer.wait(1.5)
    stop(child)
    live, offline = em.read_states("take.npz")[0], em.observe("note.wav").states
    assert live["lock"].sum() == pytest.approx(offline["lock"].sum(), rel=0.05)
    again = em.observe("take.input.wav", "take.toml").states
    assert all(
        np.array_equal(again[name], live[name])
        for name in ("lip_position_est", "mouth_pressure_est", "lock")
    )


def test_the_microphone_is_opened_only_on_request_and_zeros_are_named(server):
    peer, child = server.client(), server.start("play", "--headless")
    peer.listen()
    assert not peer.client.get_ports("embouchure", is_audio=True, is_input=True)
    stop(child)
    assert (
        "permission"
        in finish(server.start("play", "--headless", "--input", "mic", "--seconds", 3.4))[1]
    )


def test_midi_plays_and_a_port_that_vanishes_releases_its_note(server):
    ears, child = server.client(), server.start("play", "--headless")
    ears.listen()
    keys = server.client()  # it appears after the start, and is found
    until(lambda: keys.client.get_all_connections(keys.keys))
    assert not heard_next(ears).any()
    keys.send(0x90, 64, 60)
    soft = heard_next(ears)
    keys.send(0xB0, 2, 120)
    loud = heard_next(ears)
    assert abs(cents(soft, RATE, 64)) < 5
    assert rms(loud) > 3 * rms(soft)
    keys.close()
    ears.wait(1)
    assert rms(heard_next(ears)) < 1e-6
    assert "is gone" in stop(child)[1]


def test_a_flood_on_the_virtual_port_loses_no_note_off(server):
    peer, child = (
        server.client(),
        server.start("play", "--headless", "--midi", "nothing", "--record", "take.wav", "--json"),
    )
    peer.listen()
    peer.plug_in()
    peer.per_block = 27  # 10,125 a second
    rng = np.random.default_rng(0)
    peer.send(0x90, 67, 90)
    for note in rng.integers(52, 66, 5000).tolist():
        for message in ((0x90, note, 90), (0xB0, 2, note + 20), (0xE0, note, 64), (0x80, note, 0)):
            peer.send(*message)
    until(lambda: not peer.sending, 60)
    assert abs(cents(heard_next(peer), RATE, 67)) < 10
    peer.send(0x80, 67, 0)
    assert rms(heard_next(peer)) < 1e-5
    assert json.loads(stop(child)[0])["dropped_frames"] == 0


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_take_survives_any_ending(server, ending):
    peer, child = (
        server.client(),
        server.start("play", "--headless", "--note", 60, "--record", "take.wav", "--json"),
    )
    peer.listen()
    peer.wait(1.5)
    child.send_signal(ending)
    output, _ = finish(child, -9 if ending == signal.SIGKILL else 0)
    sounded = np.count_nonzero(peer.audio()[:, 0])
    if ending == signal.SIGKILL:
        assert recorded() >= sounded - RATE
    else:
        assert sounded <= recorded() == json.loads(output)["frames"]
    assert int(subprocess.check_output(["sox", "--i", "-s", "take.wav"])) == recorded()


@pytest.mark.parametrize("way", [signal.SIGKILL, signal.SIGTERM])
def test_when_the_server_dies_the_take_is_finished_and_the_program_ends(server, way):
    child = server.start("play", "--headless", "--note", 60, "--record", "take.wav")
    until(lambda: recorded() > RATE)
    server.process.send_signal(way)
    killed = time.monotonic()
    _, errors = finish(child, 1)
    assert time.monotonic() - killed < 5
    assert "audio device has stopped" in errors
    assert "take.wav" in errors
    assert abs(cents(soundfile.read("take.wav")[0][-24000:, 0], RATE, 60)) < 5


def test_a_session_tells_of_a_dead_server_and_goes_on_by_its_clock(server):
    told, advanced = server.script(
        f"""
        import os
        with em.Session() as session:
            time.sleep(0.5)
            os.kill({server.process.pid}, 9)
            killed = time.monotonic()
            while not session.failure:
                time.sleep(0.01)
            told = time.monotonic() - killed
            session.set("observer.chi", 50)
            before = session.status.frames
            time.sleep(0.5)
            print([told, session.status.frames - before])
    """,
        15,
    )
    assert told < 2
    assert advanced > 4800


def test_devices_are_chosen_by_name_at_their_own_rate_and_switched(server):
    listed = json.loads(finish(server.start("devices", "--json"))[0])
    assert [
        (device["name"], device["rate"]) for device in listed["audio"] if device["name"] == "system"
    ] == [("system", RATE)]
    assert (
        "try 48000 Hz"
        in finish(server.start("play", "--headless", "--device", "sys", "--rate", 44100), 2)[1]
    )
    assert (
        "Did you mean system"
        in finish(server.start("play", "--headless", "--device", "sistem"), 2)[1]
    )
    assert (
        "2 input(s)"
        in finish(
            server.start("play", "--headless", "--input", "mic", "--set", "input.channel=3"), 2
        )[1]
    )
    steps = server.script("""
        em.render(note=60, seconds=1, output="note.wav")
        steps = []
        with em.Session(device="none") as session:
            session.record("take.wav")
            for change in ({"device": "system"}, {"input": "mic"}, {"rescan": True},
                           {"input": "note.wav"}, {"device": "nonsense"}, {"input": "synth"}):
                try:
                    session.connect(**change)
                except em.InputError:
                    pass
                before, choice = session.status.frames, session.engine.driver.choice
                time.sleep(0.2)
                source = choice.source and choice.source.name
                steps.append([source, choice.target.name, session.status.frames > before])
        print(json.dumps([*steps, session.status.frames]))
    """)
    assert recorded() == pytest.approx(steps.pop(), abs=2400)
    assert steps == [
        [source, "system", True] for source in (None, "system", "system", None, None, None)
    ]


def test_the_rack_is_told_the_period_and_follows_it(server):
    assert server.script(
        """
        import subprocess
        with em.Session("thru", midi="none") as session:
            first = session.rack.routing.block
            subprocess.run(["jack_bufsize", "256"], check=True, capture_output=True)
            while session.rack.routing.block == first:
                time.sleep(0.01)
            print([first, session.rack.routing.block])
    """,
        20,
    ) == [128, 256]
