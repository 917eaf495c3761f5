"""Compares what try_package.py rendered on another system with what this one renders.

python scripts/compare_sound.py FOLDER
"""

import sys
import tempfile
from pathlib import Path

from try_package import RENDERS, render, sound

# Of the peak. Systems differ in their maths libraries, and in where they fuse multiplies and adds.
TOLERANCE = 1e-5


def main() -> None:
    with tempfile.TemporaryDirectory() as here:
        render(Path(here))
        errors = {}
        for preset in RENDERS:
            ours, theirs = (sound(Path(folder, f"{preset}.wav")) for folder in (here, sys.argv[1]))
            errors[preset] = abs(ours - theirs).max() / abs(ours).max()
            print(f"{preset}: differs by {errors[preset]:.1e} of its peak")
    if max(errors.values()) > TOLERANCE:
        sys.exit(f"The sound differs by more than {TOLERANCE:g}.")


if __name__ == "__main__":
    main()
