"""Compares what try_package.py rendered on another system with what this one renders.

python scripts/compare_sound.py FOLDER
"""

import sys
import tempfile
from pathlib import Path

from try_package import RENDERS, TOLERANCE, difference, render, sound


def main() -> None:
    with tempfile.TemporaryDirectory() as here:
        render(Path(here))
        errors = {}
        for preset in RENDERS:
            ours, theirs = (sound(Path(folder, f"{preset}.wav")) for folder in (here, sys.argv[1]))
            errors[preset] = difference(theirs, ours)
            print(f"{preset}: differs by {errors[preset]:.1e} of its peak")
    if max(errors.values()) > TOLERANCE:
        sys.exit(f"The sound differs by more than {TOLERANCE:g}.")


if __name__ == "__main__":
    main()
