"""The independent plant of plant.c, at 34 steps a sample."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np


@functools.cache
def compiled(name):
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/{name}.so"
        source = Path(__file__).with_name(f"{name}.c")
        subprocess.run(["cc", "-O3", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        return ctypes.CDLL(built)


def fine_plant(seconds, rate=48000, pressure=lambda t: 15e3):
    time = np.arange(round(seconds * rate)) / rate
    mouth = pressure(time) * np.minimum(time / 0.01, 1)
    out = np.empty((4, len(time)))
    compiled("plant").simulate(
        mouth.ctypes, ctypes.c_long(len(time)), ctypes.c_double(rate), ctypes.c_long(34), out.ctypes
    )
    names = ("lip_position", "lip_velocity", "p_plus", "bell_pressure")
    return {**dict(zip(names, out, strict=True)), "mouth_pressure": mouth}
