import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

EXAMPLE = Path(__file__).parents[2] / "examples" / "tremolo"


def test_the_example_package_builds_installs_and_plays(tmp_path):
    shutil.copytree(EXAMPLE, "source")
    install = "-m pip install -q --no-build-isolation --no-deps --no-index --target site ./source"
    subprocess.run([sys.executable, *install.split()], check=True)
    soundfile.write("in.wav", np.full(48000, 0.5), 48000)
    render = "-m embouchure render --preset thru --input in.wav -o out.wav"
    render += " --insert tremolo --set inserts.tremolo.speed=2"
    subprocess.run(
        [sys.executable, *render.split()],
        check=True,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    expected = 0.5 * (0.75 + 0.25 * np.cos(4 * np.pi * np.arange(48000) / 48000))
    assert abs(soundfile.read("out.wav")[0].T - expected).max() < 1e-6
