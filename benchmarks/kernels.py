"""The kernels beside STK, Faust, filterpy and `particles`. `make bench` runs it."""

import subprocess
import time
from collections import defaultdict

import numpy as np
from common import COMMAND, SCRATCH, report
from rivals import Rival, python_filters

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


def long_render(seconds: int = 600) -> None:
    stk = Rival("stk")
    arguments = [COMMAND, "render", "--note", "67", "--seconds", str(seconds), "--force"]
    costs = []
    for _ in range(3):
        stk(200)
        started = time.perf_counter_ns()
        subprocess.run([*arguments, "-o", SCRATCH / "long.wav"], check=True, capture_output=True)
        costs.append((time.perf_counter_ns() - started) / (seconds * RATE))
    cost = float(np.median(costs))
    report(f"`render` of {seconds} s, from outside ({cost:.0f} ns)", cost / stk.cost, "× STK", 10)


def main() -> None:
    paper = Timing("paper", {})
    report("STK's Brass", paper.cost("STK"), "ns a sample")
    report("Faust's pm.brassModel", paper.cost("Faust"), "ns a sample")
    paper.show("The paper's model", "brass", most=0.7)
    paper.show("The paper's model", "brass", most=1.5, over="Faust")
    paper.show("Model and observer", "brass", "neutral", most=1.2)
    trumpet = Timing("trumpet", {})
    trumpet.show("The default rack, with its taps", "rack", most=8)
    long_render()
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
    cone.show("The loudspeaker's step", "loudspeaker", most=4)
    cone.show("Its EKF", "ekf", most=10)
    cloud = Timing("loudspeaker", noise | {"cone.observer": "particles", "cone.particles": 1024})
    report("1,024 particles", cloud.cost("particles") / SAMPLE, "of real time", 0.5)
    peers = python_filters()
    for what, peer, ours in (
        ("filterpy's EKF", peers["kalman"], cone.cost("ekf")),
        ("`particles`, 1,024", peers["bootstrap"], cloud.cost("particles")),
    ):
        report(f"{what} ({peer:.0f} ns)", peer / ours, "× ours")
    for preset, units in (
        ("pod", ["pod"]),
        ("bore", ["bore"]),
        ("sliding-mode", ["sliding"]),
        ("multi-observer", ["differentiator", "multi"]),
    ):
        cost = Timing(preset, {}).cost(*units)
        report(f"The observer of {preset} ({cost:.0f} ns)", SAMPLE / cost, "× real time", least=10)


if __name__ == "__main__":
    main()
