# Wave steepening: high pressure travels faster, so the wave is read through a delay that its own
# pressure shortens. That widens the spectrum, so it runs at twice the rate, between half-band
# filters.

from libc.math cimport M_PI, cos, sin, sqrt
from libc.string cimport memmove, memset

from embouchure.kernels.dsp.interpolation cimport cubic
from embouchure.kernels.processor cimport LARGEST_BLOCK


cdef enum:
    HALF = 8  # pairs of taps in each half-band filter
    PAST = 2 * HALF
    MOST_REACH = 2305  # twice-rate samples: 3 ms at 384 kHz


cdef struct Steepener:
    double taps[HALF]
    double given[PAST + LARGEST_BLOCK]
    double even[PAST + LARGEST_BLOCK]
    double odd[PAST + LARGEST_BLOCK]
    double line[2 * MOST_REACH + 6 + 2 * LARGEST_BLOCK]


cdef inline void halfway(
    const double* taps, const double* x, double* between, int frames
) noexcept nogil:
    """The points halfway between samples, by a symmetric filter."""
    cdef double total
    cdef int i, k
    for i in range(frames):
        total = 0
        for k in range(HALF):
            total += taps[k] * (x[i + HALF - 1 - k] + x[i + HALF + k])
        between[i] = total


cdef inline void steepener_reset(Steepener* s) noexcept nogil:
    cdef double total = 0, t
    cdef int k
    memset(s, 0, sizeof(Steepener))
    for k in range(HALF):
        t = M_PI * (k + 0.5)
        s.taps[k] = sin(t) / t * (0.42 + 0.5 * cos(t / HALF) + 0.08 * cos(2 * t / HALF))
        total += 2 * s.taps[k]
    for k in range(HALF):
        s.taps[k] /= total


cdef inline void steepen(
    Steepener* s, double* signal, const double* strength, int reach, int frames
) noexcept nogil:
    """In place. `strength` is the lead per unit of signal and `reach`, which is odd, its limit.

    Both count samples at twice the rate. The delay is (reach + 3)/2 + 2 HALF − 1 samples.
    """
    cdef double between[LARGEST_BLOCK]
    cdef double leads[2 * LARGEST_BLOCK]
    cdef int places[2 * LARGEST_BLOCK]
    cdef double taps[HALF]
    cdef double limit = 1.0 / (reach * reach), lead
    cdef int centre = reach + 3, i
    cdef double* line = s.line
    memmove(taps, s.taps, sizeof(taps))
    memmove(s.given + PAST, signal, frames * sizeof(double))
    halfway(taps, s.given + 1, between, frames)
    for i in range(frames):
        line[2 * (centre + i)] = s.given[i + HALF]
        line[2 * (centre + i) + 1] = between[i]
    for i in range(frames):
        leads[2 * i] = strength[i] * line[centre + 2 * i]
        leads[2 * i + 1] = strength[i] * line[centre + 2 * i + 1]
    for i in range(2 * frames):
        lead = leads[i] / sqrt(1 + leads[i] * leads[i] * limit) + centre
        leads[i] = lead if lead > 1 else 1  # a NaN must not become an index
    for i in range(2 * frames):  # apart, because the compiler gives one loop for both no vectors
        places[i] = <int>leads[i] + i
        leads[i] -= <int>leads[i]
    for i in range(2 * frames):
        leads[i] = cubic(line + places[i], leads[i])
    for i in range(frames):
        s.even[PAST + i] = leads[2 * i]
        s.odd[PAST + i] = leads[2 * i + 1]
    halfway(taps, s.odd + 1, between, frames)
    for i in range(frames):
        signal[i] = 0.5 * (s.even[i + HALF + 1] + between[i])
    memmove(line, line + 2 * frames, 2 * centre * sizeof(double))
    memmove(s.given, s.given + frames, PAST * sizeof(double))
    memmove(s.even, s.even + frames, PAST * sizeof(double))
    memmove(s.odd, s.odd + frames, PAST * sizeof(double))
