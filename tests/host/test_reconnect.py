"""A real JACK server is killed and restarted under the running program."""

import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import soundfile

from embouchure.host.recorder import TakePaths
from support.jack_server import RATE, until
from support.measures import cents, rms


def plays_by_midi(server, note):
    peer = server.client()
    peer.listen()
    until(lambda: peer.client.get_all_connections(peer.keys))
    peer.send(0x90, note, 90)
    peer.wait(0.3)
    start = peer.frames
    peer.wait(0.2)
    return abs(cents(peer.audio(start)[:, 0], RATE, note)) < 10


def stop(child):
    child.send_signal(signal.SIGINT)
    output, errors = child.communicate(timeout=30)
    assert (child.returncode, "Traceback" in errors) == (0, False), errors
    return json.loads(output), errors


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    arguments = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as screen:
        yield f":{int(screen.stdout.readline())}"
        screen.terminate()


def test_headless_the_sound_midi_and_the_take_outlive_the_server(server):
    child = server.start("play", "--headless", "--reconnect", "--record", "take.wav", "--json")
    assert plays_by_midi(server, 60)
    for way, note in ((signal.SIGKILL, 64), (signal.SIGTERM, 67)):
        server.end(way)
        server.launch()
        assert plays_by_midi(server, note)
    # The name under which the virtual port was released still connects.
    peer = server.clients[-1]
    peer.client.connect(peer.keys, "embouchure:in")
    server.end(signal.SIGKILL)
    time.sleep(0.5)
    summary, errors = stop(child)  # to be stopped while waiting is no failure
    take = soundfile.read("take.wav")[0][:, 0]
    assert len(take) == summary["frames"]
    assert rms(take[-2400:]) < 0.01 * rms(take)  # the note whose release was lost does not hang
    assert "is back" in errors


def test_the_window_reconnects_unasked(server, display):
    server.env |= {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    child = server.start("play", "--no-demo", "--record", "take.wav", "--json")
    assert plays_by_midi(server, 60)
    server.end(signal.SIGKILL)
    server.launch()
    assert plays_by_midi(server, 65)
    assert stop(child)[0]["frames"] == soundfile.info("take.wav").frames


def test_settings_and_the_microphone_survive_and_another_rate_starts_a_second_file(server):
    child = server.python("-c", WAIT_WITH_A_MICROPHONE)
    child.stdout.readline()
    server.end(signal.SIGTERM)
    child.stdout.readline()
    server.launch(44100)
    output, errors = child.communicate(timeout=30)
    assert child.returncode == 0, errors
    assert json.loads(output) == ["horn", 50, "system", "system", ""]
    files = ("take.wav", "take-2.wav", "take-2.input.wav")
    assert [soundfile.info(name).samplerate for name in files] == [RATE, 44100, 44100]
    assert soundfile.info("take-2.wav").frames > 0


WAIT_WITH_A_MICROPHONE = """
import json, time
import embouchure as em

with em.Session(input="mic", device="system", reconnect=True) as session:
    session.record("take.wav", keep=True)
    print(flush=True)
    while not session.device_lost:
        time.sleep(0.01)
    session.load("horn")
    session.set("observer.chi", 50)
    try:
        session.connect(device="nonsense")
    except em.InputError:
        print(flush=True)
    while session.device_lost:
        time.sleep(0.01)
    time.sleep(0.3)
    preset, choice = session.preset, session.engine.driver.choice
    found = [choice.source.name, choice.target.name, session.failure]
    print(json.dumps([preset.name, preset.settings["observer.chi"], *found]))
"""


def test_a_server_that_dies_unused_spoils_neither_a_rescan_nor_the_exit(server):
    assert server.script(f"""
        import os
        em.list_devices()
        with em.Session(device="none") as session:
            os.kill({server.process.pid}, 9)
            time.sleep(0.3)
            session.connect(rescan=True)
        print(json.dumps(all(device.name != "system" for device in em.list_devices().audio)))
    """)


def test_a_sequel_replaces_no_file():
    Path("a.b-2.npz").touch()
    names = ("a.b.wav", "a.b.npz", "a.b.input.wav", "a.b.toml")
    assert TakePaths(*map(Path, names)).sequel() == TakePaths(
        *(Path(name.replace("a.b", "a.b-3")) for name in names)
    )
