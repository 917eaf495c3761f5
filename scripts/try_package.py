"""Runs the installed package's main commands as a user would, and fails if one goes wrong.

    python scripts/try_package.py [FOLDER]

The files stay in FOLDER, if one is named, for compare_sound.py.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

RATE = 48000
# Of the peak. Systems differ in their maths libraries, and in where they fuse multiplies and adds.
TOLERANCE = 1e-5
NOTE = ("--note", "60", "--velocity", "90", "--seconds", "1")
SIGNAL = ("--seconds", "0.5")
RENDERS = {
    "trumpet": NOTE,
    "natural-trumpet": ("--note", "62", "--seconds", "1"),
    "ensemble": NOTE,
    "paper": SIGNAL,
    "loudspeaker": SIGNAL,
    "circuit": SIGNAL,
    "pod": SIGNAL,
    "sliding-mode": SIGNAL,
}


def embouchure(*arguments: str | Path) -> Any:
    command = [sys.executable, "-m", "embouchure", *map(str, arguments), "--json", "--force"]
    return json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL, timeout=600))


def sound(path: Path) -> np.ndarray:
    samples = soundfile.read(path)[0]
    assert np.isfinite(samples).all() and samples.any(), f"{path} is silent or not finite"
    return samples


def difference(found: np.ndarray, wanted: np.ndarray) -> float:
    return float(abs(found - wanted).max() / abs(wanted).max())


def render(folder: Path) -> str:
    errors = {}
    for preset, options in RENDERS.items():
        path = folder / f"{preset}.wav"
        said = embouchure("render", "--preset", preset, *options, "--depth", "float", "-o", path)
        errors[preset] = said["nrmse"]
        sound(path)
    lips = errors["paper"]["lip_position"]
    assert lips < 0.05, lips
    return f"{len(RENDERS)} presets; the paper's observer has the lips within {lips:.2%}"


def observe(folder: Path) -> str:
    path = folder / "trąbka 喇叭.flac"  # a name that no single code page holds
    with path.open("wb") as file:
        soundfile.write(file, sound(folder / "trumpet.wav"), RATE, format="FLAC")
    found = embouchure(
        "observe", path, "--midi", folder / "heard.mid", "--plot", folder / "heard.png"
    )
    notes = [note["note"] for note in found["files"][0]["notes"]]
    assert notes == [60], notes
    return "heard the note that was rendered"


def fit(folder: Path) -> str:
    resistance, inductance, capacitance = 10.0, 0.01, 1e-5
    random, time = np.random.default_rng(0), np.arange(4800) / RATE
    turns = 2j * np.pi * np.arange(100, 1500, 70)[:, None]
    waves = np.exp(turns * time + 2j * np.pi * random.random(turns.shape))
    impedance = resistance + turns * inductance + 1 / (turns * capacitance)
    current = (waves / impedance).real.sum(0) + 1e-4 * random.normal(size=len(time))
    table = np.column_stack([time, waves.real.sum(0), current])
    np.savetxt(folder / "rlc.csv", table, delimiter=",", header="time,voltage,current", comments="")
    fitted = embouchure("fit", folder / "rlc.csv", "--model", "rlc", "-o", folder / "rlc.toml")
    error = abs(fitted["parameters"]["resistance"]["value"] / resistance - 1)
    assert error < 0.01, error
    return f"the resistance is {error:.2%} off"


def play(folder: Path) -> str:
    path = folder / "played.take.wav"
    live = (
        "--headless",
        "--device",
        "none",
        "--midi",
        "none",
        "--preset",
        "paper",
        "--block",
        "333",
    )
    status = embouchure("play", *live, "--seconds", "2", "--depth", "float", "--record", path)
    take, rendered = sound(path), sound(folder / "paper.wav")
    assert len(take) == status["frames"] >= 2 * RATE and not status["dropped_frames"], status
    assert np.array_equal(take[: len(rendered)], rendered), "the take differs from the render"
    return f"recorded {len(take)} frames, which begin as the render does"


def export(folder: Path) -> str:
    rendered = sound(folder / "trumpet.wav")
    host = ("--preset", "thru", "--set", "signal.level=0", "--depth", "float")
    errors = []
    for kind in ("lv2", "clap", "vst3"):
        bundle = embouchure("export", "--format", kind, "-o", folder / "wtyczki 插件")["bundle"]
        if kind != "lv2":  # whose host needs the system's lilv
            path = folder / f"hosted.{kind}.wav"
            embouchure("render", *host, "--insert", bundle, *NOTE, "-o", path)
            error = difference(sound(path), rendered)
            assert error < TOLERANCE, error
            errors.append(f"{kind} differs from the render by {error:.1e} of its peak")
    return ", ".join(errors)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for step in (render, observe, fit, play, export):
            print(f"{step.__name__}: {step(folder)}", flush=True)


if __name__ == "__main__":
    main()
