"""The product as a client of a real PipeWire, through ALSA's plugin and through JACK's library."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support.jack_server import RATE, until
from support.measures import rms


def stop(child):
    child.send_signal(signal.SIGINT)
    output, errors = child.communicate(timeout=30)
    assert child.returncode == 0, errors[-2000:]
    return json.loads(output)


def frames(path):
    return Path(path).stat().st_size // 8 if Path(path).exists() else 0


def share_found(sound, within, piece=32):
    """The share of its pieces that are there bit for bit. An xrun costs some; resampling, all."""
    pieces = [p for p in sound[: len(sound) // piece * piece].reshape(-1, piece) if rms(p) > 1e-3]
    assert len(pieces) > 100
    whole = within.tobytes()
    return np.mean([p.tobytes() in whole for p in pieces[::8]])


@pytest.mark.parametrize("route", ["ALSA", "JACK"])
def test_it_plays_records_and_listens_without_resampling(pipewire, route):
    devices = []
    if route == "JACK":
        pipewire.offer_jack()
        devices = ["--device", "sink", "--input-device", "mic"]
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, RATE // 2).astype(np.float32)
    soundfile.write("noise.wav", noise, RATE, "FLOAT")
    child = pipewire.start(
        *("play", "--headless", "--json", "--preset", "thru", "--input", "mic", "--block", 1024),
        *("--record", "take.wav", "--depth", "float", "--keep", *devices),
    )
    until(pipewire.playing)  # under the name embouchure
    ears = pipewire.listen("heard.wav")
    until(lambda: frames("heard.wav") > 1024)
    pipewire.speak("noise.wav")
    summary = stop(child)
    ears.terminate()
    ears.wait(20)
    take, kept, heard = (
        soundfile.read(name, dtype="float32", always_2d=True)[0][:, 0].copy()
        for name in ("take.wav", "take.input.wav", "heard.wav")
    )
    assert (summary["rate"], summary["frames"]) == (RATE, len(take))
    assert share_found(noise, kept) > 0.3
    assert share_found(take, heard) > 0.3


def test_the_take_outlives_the_server_and_no_thread_is_left_looping(pipewire):
    with Path("errors.txt").open("w") as errors:  # PortAudio would fill a pipe
        arguments = "-m embouchure play --headless --reconnect --note 60 --record take.wav --json"
        child = subprocess.Popen(
            [sys.executable, *arguments.split()],
            env=pipewire.env,
            stdout=subprocess.PIPE,
            stderr=errors,
        )
    pipewire.children.append(child)
    until(lambda: frames("take.wav") > 4800)
    pipewire.end(signal.SIGKILL)
    pipewire.launch()
    until(pipewire.playing)
    pipewire.listen("heard.wav")
    until(lambda: frames("heard.wav") > 4800)
    assert stop(child)["frames"] == soundfile.info("take.wav").frames
    assert np.fromfile("heard.wav", np.uint8)[1000:].any()
    assert "self->capture.ready" not in Path("errors.txt").read_text().split("is back")[1]


def test_the_rate_is_the_graph_s_or_one_that_both_devices_take(pipewire):
    pipewire.ask("pw-metadata", "-n", "settings", "0", "clock.force-rate", "96000")
    pipewire.add_card("headset", 48000)
    pipewire.add_card("compact", 44100)
    rates, refusals = pipewire.script("""
        rates, refusals = [], []
        mic = {"input": "mic", "input_device": "headset"}
        for wanted in ({}, mic, {**mic, "device": "compact"}, {"device": "compact", "rate": 48000}):
            try:
                session = em.Session("thru", **wanted)
                rates.append(session.rate)
                session.close()
            except em.InputError as error:
                refusals.append(str(error))
        print(json.dumps([rates, refusals]))
    """)
    assert rates == [96000, 48000]
    assert "no rate in common" in refusals[0]
    assert "try 44100 Hz" in refusals[1]


def test_a_card_that_has_become_busy_is_called_busy(pipewire):
    source = Path(__file__).parents[1] / "support/busy_card.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "busy.so", source], check=True)
    pipewire.env["LD_PRELOAD"] = str(Path("busy.so").resolve())
    assert "is busy" in pipewire.script("""
        em.list_devices()
        open("busy", "w").close()
        try:
            em.Session("thru", device="pipewire")
        except em.EmbouchureError as error:
            print(json.dumps(str(error)))
    """)
