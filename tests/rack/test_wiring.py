from dataclasses import replace

import pytest

import embouchure as em
from embouchure.brass.instrument import BRASS, GESTURE_NAMES, VOICE
from embouchure.kernels.processor import in_order
from embouchure.rack.wiring import Rack, Routing, WiringError

SILENT = dict.fromkeys(GESTURE_NAMES)


@pytest.fixture
def rack():
    return Rack(em.load_preset("paper"), Routing(48000), {})


def test_a_wrong_tap_suggests_the_right_one(rack):
    with pytest.raises(WiringError, match=r"no tap 'bell_presure'. Did you mean bell_pressure"):
        rack.add(BRASS, SILENT)["bell_presure"]


def test_a_wrong_or_missing_input_is_named(rack):
    with pytest.raises(WiringError, match=r"no input 'roundtrip'. Did you mean round_trip"):
        rack.add(BRASS, SILENT | {"roundtrip": None})
    with pytest.raises(WiringError, match="'mouth_pressure' is not wired"):
        rack.add(VOICE, {"bell_pressure": None})


def test_inputs_go_by_name_and_not_by_the_order_given(rack):
    brass = rack.add(BRASS, SILENT)
    rack.add(
        VOICE,
        {
            "hush": None,
            **brass.pick("lip_position", "bell_pressure"),
            "mouth_pressure": None,
            "brassiness": None,
        },
    )
    assert rack.stops[-1][1] == [brass["bell_pressure"], None, brass["lip_position"], None, None]


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"taps": BRASS.taps[::-1]}, "taps"),
        ({"taps": BRASS.taps[:-1]}, "taps"),
        ({"input_names": GESTURE_NAMES[::-1]}, "inputs"),
    ],
)
def test_a_declaration_that_drifts_from_its_kernel_is_refused(change, what):
    with pytest.raises(em.InputError, match=f"other {what} than it declares"):
        replace(BRASS, **change).create({}, 48000)


def test_a_kernel_cannot_name_one_place_twice():
    assert in_order(second=1, first=0) == ("first", "second")
    with pytest.raises(ValueError, match="one name"):
        in_order(first=0, second=0)
