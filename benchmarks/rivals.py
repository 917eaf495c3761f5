"""Builds the peers, and times them."""

import ctypes
import json
import os
import shutil
import subprocess
import time
from functools import cache

import numpy as np
from common import HERE, SCRATCH

PEERS = HERE / "peers"
_FRAMES = 4096


@cache
def _library(name: str) -> ctypes.CDLL:
    source, target = PEERS / f"{name}_brass.cpp", SCRATCH / f"{name}.so"
    if name == "faust":
        source, architecture = SCRATCH / "faust.cpp", source
        subprocess.run(["faust", "-a", architecture, "-o", source, PEERS / "brass.dsp"], check=True)
    links = ["-lstk"] * (name == "stk")
    subprocess.run(["g++", "-O3", "-shared", "-fPIC", "-o", target, source, *links], check=True)
    return ctypes.CDLL(str(target))


class Rival:
    """STK's or Faust's brass. Call it between rounds of other work, so both meet the same machine."""

    def __init__(self, name: str) -> None:
        self._run = _library(name).run
        self._times: list[int] = []

    def __call__(self, rounds: int = 1) -> None:
        for _ in range(rounds):
            started = time.perf_counter_ns()
            self._run(ctypes.c_long(_FRAMES))
            self._times.append(time.perf_counter_ns() - started)

    @property
    def cost(self) -> float:
        """The median nanoseconds a sample."""
        return float(np.median(self._times)) / _FRAMES


def idle_plugin() -> str:
    """Build it, make it the only one on LV2_PATH, and return its URI."""
    bundle = shutil.copytree(PEERS / "idle.lv2", SCRATCH / "lv2" / "idle.lv2")
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "-O3", "-o", "idle.so", "idle.c"], cwd=bundle, check=True
    )
    os.environ["LV2_PATH"] = str(bundle.parent)
    return "urn:embouchure:idle"


def python_filters() -> dict[str, float]:
    python = HERE.parent / ".venv" / "peers" / "bin" / "python"
    return dict(json.loads(subprocess.check_output([python, PEERS / "filters.py"])))
