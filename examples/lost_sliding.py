"""A pump on its mounts is hit by more force than its observer can answer, and the result says so."""

import numpy as np

from embouchure.observers import SlidingModeObserver, Structure

RATE = 4000
pump = Structure(np.diag([8, 2]), [[90, -30], [-30, 30]], [[5e4, -1e4], [-1e4, 1e4]], [1, 0])
time = np.arange(3 * RATE) / RATE
force = np.sin(60 * time) * np.where((time > 1) & (time < 1.5), 200, 20)
truth = pump.simulate(force, RATE)

# The sensor also drops out for 10 ms.
measured = np.ma.masked_where((time > 2.5) & (time < 2.51), truth.velocities[:, 0])
found = SlidingModeObserver(pump, RATE, switching_gain=50).process(measured)
print(f"Sliding was lost for {np.mean(~found.sliding):.0%} of the time")
