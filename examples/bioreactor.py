"""Multi-observers on a bioreactor: the substrate, from the biomass alone.

By Haldane's law, growth is as slow with too much substrate as with too little, so each growth rate
has two explanations. The substrate passes from one side of the peak to the other.
"""

import numpy as np

from embouchure.observers import MultiObserver, PlanarSystem

RATE = 200
# x1′ = x1 x2 / (1 + x2 + x2²), and x2′ = −x1′. Entry [i][j] goes with x1^i x2^j.
reactor = PlanarSystem(
    numerator=[[0, 0], [0, 1]],
    denominator=[[1, 1, 1]],
    f2=lambda x1, x2: -x1 * x2 / (1 + x2 + x2**2),
)

measured, substrate = reactor.simulate(start=[0.5, 3.0], seconds=7, rate=RATE)
found = MultiObserver(reactor, RATE, epsilon=1e-4, pole=60).process(measured[:, 0])

error = (found.estimate - substrate)[RATE:]
print(f"The substrate falls from {substrate[0]:.1f} to {substrate[-1]:.1f}")
print(f"Error in the substrate: {np.sqrt(np.mean(error**2)) / substrate.std():.2%}")
