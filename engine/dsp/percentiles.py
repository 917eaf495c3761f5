"""Percentiles of short arrays, for which numpy's own spend ten times longer on their arguments."""

from typing import Any

import numpy as np

from embouchure.arrays import Array


def percentiles(values: Array, *percents: float) -> list[Any]:
    """Along the first axis, and straight between neighbours. The values must not be NaN."""
    ordered, last = np.sort(values, axis=0), len(values) - 1
    found = []
    for percent in percents:
        whole, part = divmod(last * percent / 100, 1)
        below, above = ordered[int(whole)], ordered[min(int(whole) + 1, last)]
        found.append(below + part * (above - below))
    return found


def median(values: Array) -> float:
    return float(percentiles(values, 50)[0])
