"""Settings that the rack moves in strides, because their kernels would click if they jumped."""

import numpy as np
import pytest

import embouchure as em
from embouchure.kernels.rack.plan import Plan, Score
from embouchure.kernels.rack.runner import Runner
from embouchure.rack.wiring import Routing
from embouchure.racks import RACKS, build_rack
from support.measures import roughness

TONE = np.tile(0.3 * np.sin(2 * np.pi * 60 / 48000 * np.arange(24000)), (2, 1))
BOXED = {"speaker.box_volume": 0.02, "compensator.enabled": True, "cone.observer": "none"}
SLIDERS = [
    parameter
    for parameter in RACKS["loudspeaker"].parameters
    if parameter.applies == "live"
    and parameter.is_number
    and parameter.key.startswith(("speaker.", "room.", "output.", "compensator."))
]


def loudspeaker(settings=BOXED):
    runner = Runner()
    routing = Routing(48000, ((runner, 0), (runner, 1)), live=True)
    return runner, build_rack(em.load_preset("loudspeaker", settings), routing)


def moved(changes, block=256, settings=BOXED):
    """The sound, while each (frame, key, value) is applied."""
    runner, rack = loudspeaker(settings)
    score = Score([(at, change) for at, *item in changes for change in rack.changes(*item)])
    runner.post(Plan(rack.stops, *rack.output, score))
    return runner.render(24000, block, TONE)[0]


@pytest.mark.parametrize("parameter", SLIDERS, ids=lambda parameter: parameter.key)
def test_no_slider_of_the_loudspeaker_or_the_room_clicks(parameter):
    settings = BOXED | {"room.mix": 0.5 * (parameter.key == "room.decay")}
    share = parameter.share(em.load_preset("loudspeaker", settings).settings[parameter.key])
    value = parameter.at(share + (0.3 if share < 0.6 else -0.3))
    sound = moved([(12112, parameter.key, value)], settings=settings)
    assert abs(sound).max() > 0.05
    # A jump of Re, Bl, Kms, Rms or Sd gives 0.04 or more, and one of the room's decay 0.02.
    assert roughness(sound[12000:]) < 0.01


def test_a_room_that_opens_under_a_tone_does_not_click():
    assert roughness(moved([(12112, "room.mix", 0.3)])[12000:]) < 5e-4


def test_glides_do_not_depend_on_the_block_size():
    changes = [(1001, "speaker.kms", 5000), (1500, "speaker.re", 9), (2003, "speaker.kms", 700)]
    assert np.array_equal(moved(changes, 256), moved(changes, 37))


def test_a_change_before_the_first_frame_is_as_if_the_preset_had_it():
    from_the_preset = moved([], settings=BOXED | {"speaker.kms": 5000})
    assert np.array_equal(moved([(0, "speaker.kms", 5000)]), from_the_preset)


@pytest.mark.parametrize("kept", [True, False])
def test_a_glide_arrives_although_the_plan_changes_under_it(kept):
    runner, rack = loudspeaker()
    speaker = rack.units["loudspeaker"].kernel
    runner.post(Plan(rack.stops, *rack.output))
    runner.render(256, 256)
    for change in rack.changes("speaker.kms", 5000):
        runner.post(change)
    runner.render(512, 256)
    runner.post(Plan(rack.stops if kept else [], None, None))
    runner.render(256, 256)
    assert (1190 < speaker.get("kms") < 5000) == kept
    runner.render(2400, 256)
    assert speaker.get("kms") == 5000
