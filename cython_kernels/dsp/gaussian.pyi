# Used from Cython only: see gaussian.pxd.
