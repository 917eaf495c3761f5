"""What the benchmarks share. They borrow the tests' JACK server and measures."""

import os
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "EMBOUCHURE_TEST_SERVER": "embouchure-benchmarks"}
os.environ |= {"JACK_DEFAULT_SERVER": f"absent-{os.getpid()}", "JACK_NO_START_SERVER": "1"}
_scratch = tempfile.TemporaryDirectory(prefix="embouchure-")
SCRATCH = Path(_scratch.name)
os.environ |= {f"XDG_{kind}_HOME": str(SCRATCH) for kind in ("CONFIG", "CACHE", "DATA")}

from embouchure import load_preset  # noqa: E402
from embouchure.brass.parameters import reach_of  # noqa: E402
from support import attacks, jack_server, measures, playing, plugins, real_driver, speaker  # noqa: E402

__all__ = ["attacks", "jack_server", "measures", "playing", "plugins", "real_driver", "speaker"]

COMMAND = str(Path(sys.executable).with_name("embouchure"))
VELOCITIES = {"soft": 40, "loud": 110, "pp": 24, "p": 44, "mp": 62, "mf": 80, "f": 100, "ff": 120}


def report(
    what: str, value: float, unit: str = "", most: float | None = None, least: float | None = None
) -> None:
    """One line: a figure, and its target if it has one."""
    verdict = ""
    if most is not None:
        verdict = f"at most {most:g}" + " MISSED" * (not value <= most)
    if least is not None:
        verdict = f"at least {least:g}" + " MISSED" * (not value >= least)
    print(f"{what:<58}{value:>10.4g} {unit:<17}{verdict}".rstrip(), flush=True)


def notes_of(preset: str) -> range:
    return reach_of(load_preset(preset).settings)


def recordings(pattern: str) -> list[Path]:
    paths = sorted((measures.DATA / "recordings").glob(f"{pattern}.flac"))
    if not paths:
        sys.exit(f"There are no recordings in {measures.DATA}.")
    return paths


def recorded_notes(instrument: str) -> list[tuple[Path, int, int]]:
    """Each recording of an instrument, with its MIDI note and the velocity that stands for it."""
    return [
        (path, int(path.stem.split("-")[1]), VELOCITIES[path.stem.split("-")[2]])
        for path in recordings(f"{instrument}-*")
    ]
