"""A port-Hamiltonian system of one's own: simulated, and then in the rack after the trumpet."""

import numpy as np

import embouchure as em
from embouchure import phs

FARADS = 220e-9

# A source feeds a capacitor through 1 kΩ, and two opposed diodes lie across the capacitor.
clipper = phs.System(
    storages={"charge": phs.Quadratic(1 / FARADS)},
    dissipations=[phs.Linear(1 / 1e3), phs.Diode(), phs.Diode()],
    interconnection=[
        [0, 1, -1, 1, 0],  # the capacitor's current
        [-1, 0, 0, 0, 1],  # the resistor's voltage
        [1, 0, 0, 0, 0],  # each diode's voltage
        [-1, 0, 0, 0, 0],
        [0, -1, 0, 0, 0],  # minus the source's current
    ],
)

run = clipper.simulate(4 * np.sin(2 * np.pi * 200 * np.arange(4800) / 48000), rate=48000)
print(f"4 V is clipped to {run.states[:, 0].max() / FARADS:.2f} V")
print(f"The power balance closes to {run.imbalance:.0e}")

em.register_processor(clipper.processor("clipper", listen="charge", gain=0.5 / FARADS, drive=10))
em.render("trumpet", inserts=["clipper"], output="fuzz.wav", force=True)
