import pytest

from embouchure.plugins import lilv


@pytest.fixture(autouse=True)
def with_lilv():
    try:
        lilv.world()
    except lilv.NoLilv as error:
        pytest.skip(str(error))
