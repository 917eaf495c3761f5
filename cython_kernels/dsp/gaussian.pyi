# Used from Cython only: see gaussian.pxd.

QUANTILES: tuple[float, ...]
