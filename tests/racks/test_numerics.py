"""Every processor, under any legal settings and any input."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import embouchure as em
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.rack.wiring import Routing
from embouchure.racks import RACKS, build_rack
from support.measures import rms
from support.playing import play

EVERYTHING = {"observer.compare": True, "cone.observer": "both", "cone.particles": 32}
LARGE_SIGNAL = {
    **{f"speaker.{name}": 0.3 for name in ("spring_skew", "bl_skew", "bl_flat")},
    "speaker.le_slope": -30,
    "speaker.box_volume": 0.02,
    "speaker.vent_frequency": 40,
    "speaker.creep": [[200, 5]],
    "speaker.eddy": [[3, 3e-4]],
    "compensator.enabled": True,
    "cone.observer": "ekf",
}
SET_UPS = [
    *((name, False, {}) for name in ("trumpet", "bore", "pod", "sliding-mode", "multi-observer")),
    *((name, False, {}) for name in ("ensemble", "natural-trumpet")),
    *((name, True, {}) for name in ("trumpet", "loudspeaker", "circuit", "thru")),
    ("natural-trumpet", False, {"input.sensor": "bell", "player.fingering": "valves"}),
    ("natural-trumpet", True, {"input.sensor": "mouthpiece"}),
    ("loudspeaker", True, LARGE_SIGNAL),
]
CLIPPER = Path(__file__).parents[2] / "examples" / "clipper.cir"
QUICK = settings(
    max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def running(preset, heard, rate=48000):
    runner = Runner()
    inlet = ((runner, 0), (runner, 1)) if heard else None
    rack = build_rack(preset, Routing(rate, inlet, resynth=heard, live=True))
    runner.post(Plan(rack.stops, *rack.output))
    runner.post((0x90, 67, 100))
    return runner, rack


def any_value(parameter, rng):
    return parameter.at(rng.choice([0, 1, rng.uniform()]), (parameter.low, parameter.high))


def any_sound(rng, frames):
    sound = rng.uniform(-1, 1, (2, frames)) * rng.choice([0, 1, 1e6, 1e300])
    sound[:, rng.integers(frames, size=3)] = rng.choice([np.nan, np.inf, -np.inf, 0])
    return sound


def tone(frames):
    return np.tile(0.2 * np.sin(2 * np.pi * 440 / 48000 * np.arange(frames)), (2, 1))


@pytest.mark.parametrize(("name", "heard", "more"), SET_UPS)
@QUICK
@given(seed=st.integers(0, 2**32))
def test_abrupt_changes_and_wild_input_stay_bounded_and_pass(name, heard, more, seed):
    rng = np.random.default_rng(seed)
    preset = em.load_preset(name, EVERYTHING | more, [str(CLIPPER)] * (name == "circuit"))
    runner, rack = running(preset, heard)
    live = [p for p in RACKS[preset.rack].parameters if p.applies == "live"]
    for _ in range(25):
        for parameter in rng.choice(live, 4):
            for change in rack.changes(parameter.key, any_value(parameter, rng)):
                runner.post(change)
        for _ in range(4):
            runner.post((int(rng.integers(0x80, 0xF0)), *rng.integers(128, size=2).tolist()))
        frames = int(rng.integers(1, 900))
        assert abs(runner.render(frames, 128, any_sound(rng, frames))).max() <= 1
    for parameter in live:
        for change in rack.changes(parameter.key, preset.settings[parameter.key]):
            runner.post(change)
    for message in ((0xB0, 120, 0), (0xB0, 121, 0), (0x90, 67, 100)):
        runner.post(message)
    before = runner.render(72000, 256, tone(72000))
    faults = rack.faults
    after = runner.render(12000, 256, tone(84000)[:, 72000:])
    assert abs(before).max() <= 1
    assert abs(after).max() <= preset.settings["output.ceiling"]
    assert rack.faults == faults
    assert name == "multi-observer" or rms(after) > 1e-3


@pytest.mark.parametrize("name", ["trumpet", "loudspeaker", "circuit"])
@QUICK
@given(
    seed=st.integers(0, 2**32),
    rate=st.sampled_from([8000, 22050, 48000, 192000]),
    heard=st.booleans(),
)
def test_any_legal_preset_runs_or_is_refused(name, seed, rate, heard):
    rng = np.random.default_rng(seed)
    declared = [p for p in RACKS[em.load_preset(name).rack].parameters if not p.parse]
    values = {p.key: any_value(p, rng) for p in rng.choice(declared, 12)} | {"cone.particles": 32}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            runner, _ = running(em.load_preset(name, values), heard, rate)
    except em.InputError as error:
        assert any(cause in str(error) for cause in ("player.", "speaker.", "bore"))
    else:
        assert abs(runner.render(6000, 256, rng.uniform(-1, 1, (2, 6000)))).max() <= 1


def test_the_limiter_holds_its_ceiling_and_is_transparent_below_it():
    runner, _ = running(em.load_preset("thru", {"output.ceiling": 0.5}), True)
    assert np.array_equal(runner.render(4800, 100, tone(4800)), tone(4800))
    loud = runner.render(9600, 100, 20 * tone(9600))[0, 4800:]
    assert abs(loud).max() == pytest.approx(0.5, rel=1e-3)
    assert rms(loud) == pytest.approx(0.5 / np.sqrt(2), rel=0.01)  # turned down, not clipped
    assert np.array_equal(runner.render(48000, 100, tone(48000))[:, -4800:], tone(48000)[:, -4800:])


def test_silence_leaves_no_denormals():
    """They are what would make silence cost more than sound."""
    take = play(
        [(0, 0x90, 60, 100), (0.2, 0x80, 60, 0)],
        20,
        rate=16000,
        settings={"observer.compare": True},
    )
    for name, signal in take.states.items():
        assert not np.any((signal != 0) & (abs(signal) < np.finfo(float).tiny)), name
    assert abs(take.audio[-1000:]).max() < 1e-200
