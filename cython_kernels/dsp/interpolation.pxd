# Values between samples.


cdef inline double cubic(const double* at, double t) noexcept nogil:
    """Lagrange's cubic, a share t of the way from at[0] to at[1]."""
    cdef double a = at[-1], b = at[0], c = at[1], d = at[2]
    return b + t * (
        (c - b) + (t - 1) * (0.5 * (a + c) - b + (t + 1) * ((d - a) * (1.0 / 6) + 0.5 * (b - c)))
    )
