"""What the benchmarks share. They borrow the tests' JACK server and measures."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import measures

__all__ = ["measures", "recorded_notes"]

VELOCITIES = {"soft": 40, "mf": 80, "loud": 110}


def recorded_notes(instrument):
    """Each recording of an instrument, with its MIDI note and the velocity that stands for it."""
    paths = sorted((measures.DATA / "recordings").glob(f"{instrument}-*.flac"))
    if not paths:
        sys.exit(f"There are no recordings in {measures.DATA}.")
    return [(p, int(p.stem.split("-")[1]), VELOCITIES[p.stem.split("-")[2]]) for p in paths]
