import os
import shutil

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test may reach a JACK server that it did not start.
os.environ |= {"JACK_DEFAULT_SERVER": f"absent-{os.getpid()}", "JACK_NO_START_SERVER": "1"}


@pytest.fixture(scope="session", autouse=True)
def own_folders(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    for kind in ("CONFIG", "CACHE", "DATA"):
        os.environ[f"XDG_{kind}_HOME"] = str(home / kind.lower())


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    from support.measures import DATA

    if not DATA.is_dir():
        pytest.skip(f"the recordings and measurements are not at {DATA}")
    return DATA


@pytest.fixture
def server():
    from support.jack_server import Server

    if not shutil.which("jackd"):
        pytest.skip("jackd is not installed")
    with Server() as running:
        yield running


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and returns its status, output and errors."""
    from embouchure.cli import run

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def pipewire():
    from support import pipewire_server

    if not pipewire_server.available():
        pytest.skip("PipeWire is not there; run scripts/system-packages test")
    with pipewire_server.PipeWire() as running:
        yield running
