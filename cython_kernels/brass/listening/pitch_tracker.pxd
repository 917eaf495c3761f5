# A causal pitch tracker: the difference function of de Cheveigné and Kawahara's YIN, kept up to
# date at every sample of a decimated signal so that no block costs more than another.

from libc.math cimport fabs
from libc.string cimport memset

from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, high_pass, low_pass, svf_aim, svf_reset, svf_step,
)


cdef enum:
    MOST_LAGS = 1024


cdef struct Tracker:
    Svf filters[3]
    int decimation
    int skipped
    int shortest  # lags, in decimated samples
    int lags
    int head
    double rate  # after decimation
    double keep
    double past[2 * MOST_LAGS]  # newest first, and twice over, so that it can be read in one run
    double sums[MOST_LAGS]


cdef struct Reading:
    double hertz
    double roughness  # 0 for a periodic signal, about 1 for noise


cdef inline void tracker_reset(Tracker* t, double low, double high, double rate) noexcept nogil:
    cdef int i
    memset(t, 0, sizeof(Tracker))
    t.decimation = max(1, <int>(rate / (7.5 * high)))
    t.rate = rate / t.decimation
    t.shortest = max(2, <int>(t.rate / high))
    t.lags = min(<int>(t.rate / low) + 3, MOST_LAGS)
    t.keep = 1 - 1.0 / t.lags  # it remembers about one period of the lowest note
    svf_aim(&t.filters[0], high_pass(0.8 * low, rate, 0.707))
    svf_aim(&t.filters[1], low_pass(1.2 * high, rate, 0.54))
    svf_aim(&t.filters[2], low_pass(1.2 * high, rate, 1.31))
    for i in range(3):
        svf_reset(&t.filters[i])


cdef inline void tracker_hear(Tracker* t, double sample) noexcept nogil:
    cdef const double* past
    cdef double keep = t.keep
    cdef int i
    for i in range(3):
        sample = svf_step(&t.filters[i], sample)
    t.skipped += 1
    if t.skipped == t.decimation:
        t.skipped = 0
        t.head = (t.head or t.lags) - 1
        t.past[t.head] = t.past[t.head + t.lags] = sample
        past = t.past + t.head
        for i in range(t.lags):
            t.sums[i] = keep * t.sums[i] + (sample - past[i]) * (sample - past[i])


cdef inline double dip_offset(const double* d, int lag) noexcept nogil:
    """Where the parabola through a lag and its neighbours is lowest."""
    return 0.5 * (d[lag - 1] - d[lag + 1]) / (d[lag - 1] - 2 * d[lag] + d[lag + 1])


cdef inline bint is_dip(const double* d, int lag) noexcept nogil:
    return d[lag] < d[lag - 1] and d[lag] <= d[lag + 1]


cdef inline Reading tracker_read(const Tracker* t, double held) noexcept nogil:
    """The shortest period that is nearly the best. `held`, the pitch so far, is favoured."""
    cdef double depths[MOST_LAGS]
    cdef int places[MOST_LAGS]
    cdef const double* d = &t.sums[0]
    cdef double total = 0, best = 1, period, margin
    cdef int dips = 0, lag, i, times
    for lag in range(1, t.lags - 1):
        total += d[lag]
        if lag >= t.shortest and is_dip(d, lag):
            depths[dips] = d[lag] - 0.25 * (d[lag - 1] - d[lag + 1]) * dip_offset(d, lag)
            depths[dips] *= lag / total
            best = min(best, depths[dips])
            places[dips] = lag
            dips += 1
    for i in range(dips):
        period = places[i] + dip_offset(d, places[i])
        margin = 0.25 if fabs(period * held - t.rate) < 0.04 * t.rate else 0.08
        if depths[i] < best + margin + 0.5 * best:
            break
    else:
        return Reading(0, 1)
    # A few periods together are measured more finely than one.
    times = max(1, <int>(min(t.lags - 3, 40) / period))
    lag = <int>(times * period + 0.5)
    if is_dip(d, lag):
        period = (lag + dip_offset(d, lag)) / times
    return Reading(t.rate / period, depths[i])
