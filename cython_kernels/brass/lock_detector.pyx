"""The lock lamp and `fit`, from the innovation e = y − ŷ alone.

`fit` is 1 − var(e)/var(y). Sensor noise lowers it however good the estimate, so the lamp looks at
the part of e that noise cannot explain: its correlation from one sample to the next.
"""

from embouchure.kernels.processor cimport TICK, Block, Processor, clamp, fill, next_tick, on_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MEASURED, PREDICTED, ROUND_TRIP, SOUNDING, INPUT_COUNT

cdef enum:
    FIT, LOCK, TAP_COUNT


cdef struct Moments:
    double mean
    double square
    double lagged


cdef struct Series:
    Moments tick  # sums over the tick in progress
    Moments window
    double last


cdef struct State:
    double tolerance
    double rate
    Series signal
    Series error
    double fit
    double locked


cdef inline void add(Series* series, double value) noexcept nogil:
    series.tick.mean += value
    series.tick.square += value * value
    series.tick.lagged += value * series.last
    series.last = value


cdef inline double fold(Series* series, double share) noexcept nogil:
    """Move the finished tick into the window, and return the window's variance."""
    cdef Moments* window = &series.window
    window.mean += share * (series.tick.mean * (1.0 / TICK) - window.mean)
    window.square += share * (series.tick.square * (1.0 / TICK) - window.square)
    window.lagged += share * (series.tick.lagged * (1.0 / TICK) - window.lagged)
    series.tick = Moments(0, 0, 0)
    return window.square - window.mean * window.mean


cdef inline void judge(State* s, double round_trip, bint sounding) noexcept nogil:
    # A round trip holds at least one period of any note, so a window that long does not ripple.
    cdef double share = TICK / (s.rate * max(round_trip, 0.01))
    cdef double signal = fold(&s.signal, share)
    cdef double error = fold(&s.error, share)
    cdef double tone = s.signal.window.lagged - s.signal.window.mean * s.signal.window.mean
    cdef double allowed = s.tolerance * s.tolerance * (1.5 if s.locked else 1)
    cdef bint audible = signal > 1e-2  # Pa², far below the softest note
    s.fit = clamp(1 - error / signal, -1, 1) if audible else 0
    s.locked = sounding and audible and s.fit > 0.3 and s.error.window.lagged < allowed * tone
    # The clamp would hide a NaN from the rack, which resets a processor that shows one.
    s.fit += 0 * (signal + error)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef const double* measured = block.inputs[MEASURED]
    cdef const double* predicted = block.inputs[PREDICTED]
    cdef int start = 0, end, i
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            judge(&s, block.inputs[ROUND_TRIP][start], block.inputs[SOUNDING][start] > 0)
        for i in range(start, end):
            add(&s.signal, measured[i])
            add(&s.error, measured[i] - predicted[i])
        fill(block.taps[FIT], start, end, s.fit)
        fill(block.taps[LOCK], start, end, s.locked)
        start = end
    (<State*>state)[0] = s


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.signal = s.error = Series(Moments(0, 0, 0), Moments(0, 0, 0), 0)
    s.fit = s.locked = 0


cdef class Lock(Processor):
    INPUTS = in_order(
        measured=MEASURED, predicted=PREDICTED, round_trip=ROUND_TRIP, sounding=SOUNDING,
    )
    TAPS = in_order(fit=FIT, lock=LOCK)

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, NULL, reset, INPUT_COUNT, TAP_COUNT)
        self.bind("tolerance", &self.state.tolerance)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
