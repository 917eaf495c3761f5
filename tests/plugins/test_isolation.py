import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
from support.jack_server import until
from support.plugins import children

pytestmark = pytest.mark.usefixtures("test_plugins")


def write_preset():
    """Breath decides the plugin's fate."""
    entry = '[[inserts]]\nname = "a"\nplugin = "urn:test:good"\n'
    breath = '[[midi]]\ncontroller = 2\nkey = "inserts.a.fate"\nlow = 0\nhigh = 7\n'
    Path("p.toml").write_text(
        f'format = 1\nrack = "thru"\n{entry}{breath}[signal]\nfrequency = 1e3'
    )


@pytest.mark.parametrize(("breath", "cause"), [(64, "crashed"), (127, "hung")])
def test_the_sound_goes_on_without_a_plugin_that_fails(breath, cause):
    write_preset()

    def level():
        return abs(session.scope().last("output_left", 480)).max() / full

    with em.Session("p.toml", device="none", midi="none", block=128) as session:
        full = session.preset.settings["signal.level"]
        until(lambda: abs(level() - 0.5) < 0.01)
        session.record("take.wav", depth="float")
        start = session.status.frames
        session.send(0xB0, 2, breath)
        until(lambda: session.stopped_inserts and any(cause in text for text in session.notices))
        assert "urn:test:good" in session.stopped_inserts["a"]
        until(lambda: abs(level() - 1) < 0.01 and not children())
        session.send(0xB0, 2, 0)
        session.restart_insert("a")
        until(lambda: abs(level() - 0.5) < 0.01)
        assert not (session.stopped_inserts or session.failure)
    take = soundfile.read("take.wav")[0][:, 0]
    assert len(take) >= session.status.frames - start
    periods = abs(take[: len(take) // 48 * 48]).reshape(-1, 48).max(axis=1)
    assert np.count_nonzero(periods < 0.45 * full) < 30  # ms, while its worker sets the gain again
    until(lambda: not children())


def test_a_take_has_every_frame_even_if_it_starts_and_ends_within_a_slow_block():
    @contextmanager
    def slow_block():
        """The audio thread waits 40 ms for a child that does not answer."""
        (child,), frames = children(), -1
        os.kill(child, signal.SIGSTOP)
        while frames < (frames := session.status.frames):
            time.sleep(0.008)
        yield
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGCONT)

    options = {"device": "none", "midi": "none", "block": 128}
    with em.Session("thru", inserts=["urn:test:good"], **options) as session:
        until(lambda: session.scope().last("good.out", 480).any())
        with slow_block():
            session.record("take.wav")
            start = session.status.frames
        until(lambda: session.status.frames > start + 9600)
        with slow_block():
            session.engine.halt()
            session.stop_recording()
        time.sleep(0.1)
    assert soundfile.info("take.wav").frames >= session.status.frames - start


def test_offline_a_crash_is_an_error_that_names_the_plugin(command):
    run = ("--preset=thru", "--insert=urn:test:good", "--set=inserts.good.fate=crash")
    status, _, errors = command("render", *run, "-o", "a.wav")
    assert (status, "urn:test:good" in errors, "crashed" in errors) == (1, True, True)
    assert not Path("a.wav").exists()
    status, _, errors = command("play", *run, "--headless", "--device=none", "--seconds=0.5")
    assert (status, "urn:test:good" in errors) == (0, True)


def test_not_even_a_stopped_child_outlives_a_killed_program():
    run = ["play", "--headless", "--device=none", "--preset=thru", "--insert=urn:test:good"]
    with subprocess.Popen([sys.executable, "-m", "embouchure", *run, "--record=a.wav"]) as program:
        try:
            until(lambda: children(program.pid) and list(Path().glob("*.wav*")), 30)
            os.kill(*children(program.pid), signal.SIGSTOP)
        finally:
            program.kill()
    until(lambda: not children(program.pid))


def test_in_process_there_is_no_child():
    inserts = ["urn:test:good"]
    with em.Session(
        "thru", inserts=inserts, device="none", midi="none", in_process=True
    ) as session:
        until(lambda: session.scope().last("good.out", 480).any())
        assert not children()


def test_a_controller_for_no_key_is_an_error_and_in_a_stored_preset_a_warning():
    for key in ("inserts.a.gian", "inserts.b.gain", "voice.nothing"):
        write_preset()
        session = em.Session("p.toml", device="none", midi="none", in_process=True)
        with session, pytest.raises(em.InputError):
            session.assign(key, 20)
        Path("p.toml").write_text(Path("p.toml").read_text().replace("inserts.a.fate", key))
        with pytest.warns(em.EmbouchureWarning, match="controller 2 moves nothing"):
            assert em.load_preset("p.toml").assignments[0].key == key
