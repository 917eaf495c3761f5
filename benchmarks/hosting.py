"""What hosting costs, and whether the formats and pedalboard agree on Debian's zam-plugins."""

import subprocess
import sys
import time

import numpy as np
import soundfile
from common import SCRATCH, report
from rivals import idle_plugin

import embouchure as em
from embouchure.catalogue import insert_type
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.rack.wiring import Routing
from embouchure.racks import build_rack

RATE, BLOCK = 48000, 128
PEER = """
import os, sys, numpy, pedalboard, soundfile
noise = soundfile.read("noise.wav", dtype="float32")[0].T[: int(sys.argv[2])]
plugin = pedalboard.load_plugin(sys.argv[1])
sound = plugin(noise, 48000, 64, reset=False)
numpy.save("theirs.npy", sound[:, plugin.reported_latency_samples :])  # as `render` takes it out
os._exit(0)
"""


def block_cost(inserts: list[str], isolated: bool) -> tuple[float, int]:
    """The median ns of a block, at a device's pace if isolated, and the frames of latency."""
    runner = Runner()
    routing = Routing(RATE, ((runner, 0), (runner, 1)), live=True, isolated=isolated, block=BLOCK)
    rack = build_rack(em.load_preset("thru", inserts=inserts), routing)
    assert not rack.missing
    runner.post(Plan(rack.stops, *rack.output))
    times = []
    for _ in range(1500):
        if isolated:
            time.sleep(BLOCK / RATE)
        started = time.perf_counter_ns()
        runner.render(BLOCK, BLOCK)
        times.append(time.perf_counter_ns() - started)
    return float(np.median(times)), max(unit.kernel.latency for unit in rack.units.values())


def hosting(plugin: str) -> None:
    """The plugin's `run` is empty, so all that it adds to a rack is the host's."""
    bare, _ = block_cost([], False)
    inside, _ = block_cost([plugin] * 16, False)
    report(
        f"Hosting a stereo plugin in the program, a block of {BLOCK}",
        (inside - bare) / 16e3,
        "µs",
        1,
    )
    apart, latency = block_cost([plugin], True)
    share = 100 * (apart - bare) * 1e-9 * RATE / BLOCK
    report(f"Hosting it in a child process, {latency} frames behind", share, "% of a period", 5)


def agreement() -> None:
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, (RATE, 2)).astype(np.float32)
    soundfile.write(path := SCRATCH / "noise.wav", noise, RATE, "FLOAT")
    found = {(plugin.name, plugin.format): plugin for plugin in em.list_plugins("zam")}
    for name in sorted(name for name, kind in found if kind == "vst3"):
        lv2, clap, vst3 = (
            em.render("thru", input=path, inserts=[found[name, kind].uri]).audio
            for kind in ("lv2", "clap", "vst3")
        )
        report(f"{name}: CLAP and VST3 against LV2", np.ptp([lv2, clap, vst3], axis=0).max(), "")
        channels = insert_type(found[name, "vst3"].uri, RATE).inputs
        peer = [sys.executable, "-c", PEER, found[name, "vst3"].path, str(channels)]
        try:
            subprocess.run(peer, cwd=SCRATCH, check=True, capture_output=True, timeout=10)
        except subprocess.SubprocessError:
            print(f"{name}: pedalboard fails or hangs")
        else:
            theirs = np.load(SCRATCH / "theirs.npy")
            ours = vst3.T[:channels, : theirs.shape[1]]
            report(f"{name}: VST3 against pedalboard", abs(theirs - ours).max(), "")


if __name__ == "__main__":
    agreement()
    hosting(idle_plugin())
