# Wave steepening: high pressure travels faster, so the wave is read through a delay that its own
# pressure shortens. That widens the spectrum, so it runs at twice the rate, between half-band
# filters.

from libc.math cimport M_PI, cos, sin, sqrt
from libc.string cimport memmove, memset

from embouchure.kernels.processor cimport LARGEST_BLOCK


cdef enum:
    HALF = 8  # pairs of taps in each half-band filter
    PAST = 2 * HALF
    LINE = 4096  # twice-rate samples: 3 ms either way at 340 kHz


cdef extern from "realtime.h" nogil:
    """
    /* Halfway points of a signal, by a symmetric filter of 16 taps. */
    EM_WIDE static void em_halfway(
        const double *restrict taps, const double *restrict x, double *restrict out, int frames
    ) {
        for (int i = 0; i < frames; i++) {
            double sum = 0;
            for (int k = 0; k < 8; k++) sum += taps[k] * (x[i + 7 - k] + x[i + 8 + k]);
            out[i] = sum;
        }
    }
    """
    void halfway "em_halfway"(const double* taps, const double* x, double* out, int frames)


cdef struct Steepener:
    double taps[HALF]
    double given[PAST + LARGEST_BLOCK]
    double even[PAST + LARGEST_BLOCK]
    double odd[PAST + LARGEST_BLOCK]
    double line[LINE + 3]  # its start is repeated at its end, so that reads need not wrap
    unsigned int head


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


cdef inline void steepener_push(Steepener* s, double value) noexcept nogil:
    s.head += 1
    cdef unsigned int at = s.head % LINE
    s.line[at] = value
    if at < 3:
        s.line[LINE + at] = value


cdef inline double steepener_read(
    const Steepener* s, unsigned int head, int centre, double lead
) noexcept nogil:
    """Cubic interpolation, `lead` samples after the one `centre` samples before `head`."""
    cdef double place = LINE + lead
    cdef int whole = <int>place
    cdef double t = place - whole
    cdef const double* p = s.line + (head - centre + whole - 1) % LINE
    return p[1] + 0.5 * t * (
        (p[2] - p[0])
        + t * ((2 * p[0] + 4 * p[2]) - (5 * p[1] + p[3]) + t * (3 * (p[1] - p[2]) + (p[3] - p[0])))
    )


cdef inline void steepen(
    Steepener* s, double* signal, const double* strength, int reach, int frames
) noexcept nogil:
    """In place. `strength` is the lead per unit of signal, and `reach` its limit, at twice the rate.

    The delay is (reach + 3)/2 + 2 HALF − 1 samples.
    """
    cdef double between[LARGEST_BLOCK]
    cdef double leads[2 * LARGEST_BLOCK]
    cdef double limit = 1.0 / (reach * reach)
    cdef unsigned int head = s.head
    cdef int centre = reach + 3, i
    memmove(s.given + PAST, signal, frames * sizeof(double))
    halfway(s.taps, s.given + 1, between, frames)
    for i in range(frames):
        steepener_push(s, s.given[i + HALF])
        steepener_push(s, between[i])
    for i in range(2 * frames):
        leads[i] = strength[i >> 1] * s.line[(head + 1 + i - centre) % LINE]
    for i in range(2 * frames):
        leads[i] /= sqrt(1 + leads[i] * leads[i] * limit)
        # A NaN must not become an index.
        leads[i] = leads[i] if leads[i] == leads[i] else 0
    for i in range(frames):
        s.even[PAST + i] = steepener_read(s, head + 1 + 2 * i, centre, leads[2 * i])
        s.odd[PAST + i] = steepener_read(s, head + 2 + 2 * i, centre, leads[2 * i + 1])
    halfway(s.taps, s.odd + 1, between, frames)
    for i in range(frames):
        signal[i] = 0.5 * (s.even[i + HALF + 1] + between[i])
    memmove(s.given, s.given + frames, PAST * sizeof(double))
    memmove(s.even, s.even + frames, PAST * sizeof(double))
    memmove(s.odd, s.odd + frames, PAST * sizeof(double))
