"""What each kernel costs."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from embouchure.brass.tunes import one_note
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.kernels.rack.streams import Capture
from embouchure.preset_library import PresetLike, load_preset
from embouchure.rack.sequencer import make_score
from embouchure.rack.wiring import Routing
from embouchure.racks import build_rack
from embouchure.recordings.render import render

RATE = 48000
BLOCK = 256
_FRAMES = 16 * BLOCK
_ROUNDS = 60


def unit_costs(
    preset: PresetLike,
    settings: dict[str, object] | None = None,
    heard: bool = False,
    between: Callable[[], object] = lambda: None,
) -> dict[str, float]:
    """Nanoseconds a sample of each unit of a playing rack, and of all of it as "rack".

    Every tap is captured, as the window does. With `heard`, the rack listens to a trumpet's sound.
    Each figure is the median over short rounds, which leaves out the machine's interruptions.
    `between` is called after each round, so that a peer can be timed under the same conditions.
    """
    loaded, runner, routing = load_preset(preset, settings), Runner(), Routing(RATE)
    sound = None
    if heard:
        routing = replace(routing, inlet=((runner, 0), (runner, 1)))
        sound = render(note=67, velocity=80, seconds=_ROUNDS * _FRAMES / RATE).audio.T
    rack = build_rack(loaded, routing)
    score = None
    if not loaded.settings["player.drone"]:
        score = make_score(rack, one_note(loaded.settings, 67, 80))
    scope = Capture(len(rack.signals), _FRAMES)
    plan = Plan([*rack.stops, (scope, list(rack.signals.values()))], None, None, score, True)
    runner.post(plan)
    runner.flush()
    totals, elapsed = [], 0
    for start in range(0, _ROUNDS * _FRAMES, _FRAMES):
        piece = None if sound is None else np.ascontiguousarray(sound[:, start : start + _FRAMES])
        elapsed -= time.perf_counter_ns()
        runner.render(_FRAMES, BLOCK, piece)
        elapsed += time.perf_counter_ns()
        totals.append([*plan.spent, elapsed])
        scope.read()
        between()
    costs = np.median(np.diff(totals, axis=0), axis=0) / _FRAMES
    return dict(zip([*rack.units, "scope", "rack"], costs.tolist(), strict=True))


def bench() -> dict[str, float]:
    """Nanoseconds a sample at 48 kHz, for each main kernel and for the whole default rack."""
    paper, trumpet = unit_costs("paper"), unit_costs("trumpet")
    microphone = unit_costs("trumpet", heard=True)
    return {
        "brass": paper["brass"],
        "neutral": paper["neutral"],
        "kalman": microphone["front end"] + microphone["kalman"],
        "loudspeaker": trumpet["loudspeaker"],
        "rack": trumpet["rack"],
    }
