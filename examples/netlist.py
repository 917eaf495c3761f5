"""A SPICE netlist: simulated, and then in the rack after the trumpet."""

from pathlib import Path

import numpy as np

import embouchure as em
from embouchure import phs

PATH = Path(__file__).with_name("clipper.cir")

volts = 4 * np.sin(2 * np.pi * 200 * np.arange(3840) / 192000)
run = phs.read_netlist(PATH).simulate(volts, rate=192000)
print(f"The output peaks at {run.voltage('out').max():.2f} V")
print(f"D1 carries up to {1e3 * run.current('D1').max():.2f} mA")

em.render(
    inserts=[str(PATH)], settings={"inserts.clipper.drive": 8}, output="pedal.wav", force=True
)
