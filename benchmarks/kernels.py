"""The kernels beside STK, Faust, filterpy and `particles`. `make bench` runs it."""

import os
import subprocess
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import soundfile
import soxr
from common import COMMAND, HERE, SCRATCH, measures, report
from rivals import Rival, python_filters

import embouchure as em
from embouchure.experiments.bench import RATE, unit_costs

REPEATS = 5
SAMPLE = 1e9 / RATE  # ns


class Timing:
    """Each unit's cost in ns a sample and over each rival's, as medians of several runs."""

    def __init__(self, preset: object, settings: dict[str, object], heard: bool = False) -> None:
        self._runs: dict[str, list[float]] = defaultdict(list)
        for _ in range(REPEATS):
            rivals = {"STK": Rival("stk"), "Faust": Rival("faust")}
            costs = unit_costs(preset, settings, heard, lambda r=rivals: [f() for f in r.values()])
            for name, cost in (costs | {n: rival.cost for n, rival in rivals.items()}).items():
                self._runs[name].append(cost)

    def cost(self, *units: str, over: str = "") -> float:
        total = np.sum([self._runs[unit] for unit in units], axis=0)
        return float(np.median(total / (self._runs[over] if over else 1)))

    def show(self, what: str, *units: str, most: float | None = None, over: str = "STK") -> None:
        title = f"{what} ({self.cost(*units):.1f} ns)"
        report(title, self.cost(*units, over=over), f"× {over}", most)


def cpu_seconds(*arguments: object) -> float:
    before = os.times()
    subprocess.run([COMMAND, *map(str, arguments), "--force"], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def whole_command(what: str, run: Callable[[int], float], seconds: int, most: float) -> None:
    """Its CPU time for this much sound, less that for 3 s, which is nearly all start-up."""
    stk, ratios, costs = Rival("stk"), [], []
    for _ in range(3):
        stk(300)
        costs.append(1e9 * (run(seconds + 3) - run(3)) / (seconds * RATE))
        stk(300)
        ratios.append(costs[-1] / stk.cost)
    report(f"{what} ({np.median(costs):.0f} ns)", float(np.median(ratios)), "× STK", most)


def commands() -> None:
    released = HERE.parent / "tests" / "stored" / "release-1" / "presets" / "trumpet.toml"
    for name, preset, most in (
        ("a released trumpet preset", released, 4),
        ("trumpet", "trumpet", 7),
        ("natural-trumpet", "natural-trumpet", 7),
    ):
        held = ("render", "--preset", preset, "--note", 69, "-o", SCRATCH / "long.wav", "--seconds")
        whole_command(f"`render` of {name}", partial(cpu_seconds, *held), 600, most)
    # A real player if the recordings are here, and otherwise our own.
    takes = sorted((measures.DATA / "performances").glob("*.flac"))
    pieces = [soxr.resample(*soundfile.read(path), RATE) for path in takes]
    sound = np.concatenate(pieces) if pieces else em.render().audio[:, 0]
    for seconds in (3, 303):
        soundfile.write(SCRATCH / f"{seconds}.wav", np.resize(sound, seconds * RATE), RATE)
    observe = partial(cpu_seconds, "observe")
    whole_command("`observe` of a long recording", lambda s: observe(SCRATCH / f"{s}.wav"), 300, 10)


def main() -> None:
    paper = Timing("paper", {})
    report("STK's Brass", paper.cost("STK"), "ns a sample")
    report("Faust's pm.brassModel", paper.cost("Faust"), "ns a sample")
    paper.show("The paper's model", "brass", most=0.45)
    paper.show("The paper's model", "brass", most=1, over="Faust")
    paper.show("Model and observer", "brass", "neutral", most=0.7)
    trumpet = Timing("trumpet", {})
    trumpet.show("The default rack, with its taps", "rack", most=8)
    commands()
    silent = Timing("trumpet", {"player.drone": True, "brass.mouth_pressure": 0})
    quiet = silent.cost("rack", over="STK") / trumpet.cost("rack", over="STK")
    report("The default rack in silence", quiet, "× in sound", 1)
    microphone = Timing("trumpet", {}, heard=True)
    microphone.show(
        "Listening, and the Kalman observer",
        "pitch tracker",
        "timbre",
        "front end",
        "kalman",
        most=12,
    )
    natural = Timing("natural-trumpet", {})
    natural.show("A real bore's resonator", "real bore", most=2.5)
    for sensor in ("mouthpiece", "bell"):
        cost = Timing("natural-trumpet", {"input.sensor": sensor}).cost("bore estimator")
        report(f"The lips from the {sensor} ({cost:.0f} ns)", 100 * cost / SAMPLE, "% of a core", 5)
    noise = {"signal.wave": "noise", "signal.level": 1.4}
    cone = Timing("loudspeaker", noise)
    cone.show("The loudspeaker's step", "loudspeaker", most=1.2)
    cone.show("Its EKF", "ekf", most=10)
    cloud = Timing("loudspeaker", noise | {"cone.observer": "particles", "cone.particles": 1024})
    report("1,024 particles", cloud.cost("particles") / SAMPLE, "of real time", 0.5)
    peers = python_filters()
    for what, peer, ours in (
        ("filterpy's EKF", peers["kalman"], cone.cost("ekf")),
        ("`particles`, 1,024", peers["bootstrap"], cloud.cost("particles")),
    ):
        report(f"{what} ({peer:.0f} ns)", peer / ours, "× ours")
    Timing("pod", {"pod.modes": 20}).show("POD with 20 modes", "pod", most=10)
    Timing("multi-observer", {}).show("The multi-observer", "differentiator", "multi", most=10)
    for preset, units in (
        ("bore", ["bore"]),
        ("sliding-mode", ["sliding"]),
    ):
        cost = Timing(preset, {}).cost(*units)
        report(f"The observer of {preset} ({cost:.0f} ns)", SAMPLE / cost, "× real time", least=10)


if __name__ == "__main__":
    main()
