import numpy as np
import pytest
import soundfile

from embouchure.plugins import lilv
from support import plugins


@pytest.fixture(autouse=True)
def with_lilv():
    try:
        lilv.world()
    except lilv.NoLilv as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def misfits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lv2 é")
    plugins.build_misfits(folder)
    return folder


@pytest.fixture
def test_plugins(misfits, monkeypatch):
    monkeypatch.setenv("LV2_PATH", str(misfits))


@pytest.fixture
def noise():
    sound = np.random.default_rng(0).uniform(-0.3, 0.3, (12000, 2))
    soundfile.write("in.wav", sound, 48000, "FLOAT")
    return soundfile.read("in.wav")[0]


@pytest.fixture
def installed():
    def check(*uris):
        if absent := set(uris) - lilv.world().plugins.keys():
            pytest.skip(f"{', '.join(absent)} is not installed")

    return check
