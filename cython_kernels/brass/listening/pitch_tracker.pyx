"""A causal pitch tracker: the difference function of de Cheveigné and Kawahara's YIN.

The function takes in a decimated signal a few samples at a time, so that no block costs much more
than another. The pitch is 0 unless the sound is audible and has had a steady period.
"""

from libc.math cimport fabs, pow
from libc.string cimport memset

from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, high_pass, low_pass, svf_aim, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport TICK, Block, Processor, fill, next_tick, on_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MOST_DIPS = 1024
    MOST_LAGS = 2 * MOST_DIPS
    SHORTEST_LAG = 4
    GROUP = 4  # samples that are taken in by one pass over the lags
    MOST_WAITING = 32
    KEPT = MOST_LAGS + MOST_WAITING


cdef struct Differences:
    int head
    int waiting  # samples that the means do not hold yet
    float past[2 * KEPT]  # newest first, and twice over, so that it can be read in one run
    float means[MOST_LAGS]  # of the squared difference at each lag


cdef struct State:
    double low, high  # Hz; the usual range
    double gate  # dBFS
    double floor
    double rate
    double slow_rate  # after decimation
    Svf filters[3]
    int decimation, skipped
    int usual_lags  # longer ones, up to `lags`, are those of pedal tones
    int lags
    float shares[MOST_LAGS]
    Differences d
    int hop, waited  # ticks between readings
    double square_sum, power, loudest
    double hertz
    double candidate
    double steady  # s for which the candidate has held
    double rough  # s for which the sound has had no pitch


cdef struct Reading:
    double hertz
    double roughness  # 0 for a periodic signal, about 1 for noise


cdef inline void take_in(State* s, int count) noexcept nogil:
    """The oldest of the waiting samples. The lags are rounded up to whole vectors."""
    s.d.waiting -= count
    cdef const float* past = s.d.past + s.d.head + s.d.waiting
    cdef float samples[GROUP]
    cdef float mean, difference
    cdef int lag, k
    for k in range(count):
        samples[k] = past[k]
    for lag in range((s.lags + 7) & ~7):
        mean = s.d.means[lag]
        for k in range(count - 1, -1, -1):
            difference = samples[k] - past[k + lag]
            mean += s.shares[lag] * (difference * difference - mean)
        s.d.means[lag] = mean


cdef inline void catch_up(State* s) noexcept nogil:
    while s.d.waiting >= GROUP:
        take_in(s, GROUP)
    while s.d.waiting:
        take_in(s, 1)


cdef inline void remember(State* s, float sample) noexcept nogil:
    s.d.head = (s.d.head or <int>KEPT) - 1
    s.d.past[s.d.head] = s.d.past[s.d.head + KEPT] = sample
    s.d.waiting += 1


cdef inline double dip_offset(const float* d, int lag) noexcept nogil:
    """Where the parabola through a lag and its neighbours is lowest."""
    return 0.5 * (<double>d[lag - 1] - d[lag + 1]) / (<double>d[lag - 1] - 2.0 * d[lag] + d[lag + 1])


cdef inline bint is_dip(const float* d, int lag) noexcept nogil:
    return d[lag] < d[lag - 1] and d[lag] <= d[lag + 1]


cdef inline Reading read(const State* s) noexcept nogil:
    """The shortest period that is nearly the best. The pitch so far is favoured."""
    cdef double depths[MOST_DIPS]
    cdef int places[MOST_DIPS]
    cdef const float* d = &s.d.means[0]
    cdef double total = 0, best = 1, period, margin, blur
    cdef int dips = 0, lag, i, times
    for lag in range(1, s.lags - 1):
        total += d[lag]
        if d[lag] * lag < 0.6 * total and lag >= SHORTEST_LAG and is_dip(d, lag):
            depths[dips] = fabs(d[lag] - 0.25 * (d[lag - 1] - d[lag + 1]) * dip_offset(d, lag))
            depths[dips] *= lag / total
            # A note and the echo of the last share a long period, so a pedal tone must be clear.
            if lag < s.usual_lags or depths[dips] < 0.15 * min(best, 0.2):
                best = min(best, depths[dips])
                places[dips] = lag
                dips += 1
    for i in range(dips):
        lag = places[i]
        period = lag + dip_offset(d, lag)
        # A loud note's even harmonics can hold nearly all its power, so the margin is narrow. It
        # allows for what the parabola misses of a sharp dip.
        blur = (d[lag - 1] - 2 * d[lag] + d[lag + 1]) * (s.lags / total)
        margin = 0.012 + 0.8 * best + 0.05 * blur * blur
        if fabs(period * s.hertz - s.slow_rate) < 0.04 * s.slow_rate:
            margin += min(0.2, 0.01 + 2 * best)
        if depths[i] < best + margin:
            break
    else:
        return Reading(0, 1)
    # A few periods together are measured more finely than one.
    times = max(1, <int>(min(s.usual_lags - 3, 40) / period))
    lag = <int>(times * period + 0.5)
    if is_dip(d, lag):
        period = (lag + dip_offset(d, lag)) / times
    return Reading(s.slow_rate / period, depths[i])


cdef inline void follow(State* s, double span) noexcept nogil:
    """Open the gate on a steady pitch, and hold the last one through a slur."""
    cdef double memory = s.usual_lags / s.slow_rate
    s.loudest = max(s.power, s.loudest * (1 - span))
    cdef bint audible = s.power > max(s.floor, 1e-7 * s.loudest)
    cdef Reading reading = read(s) if audible else Reading(0, 1)
    if reading.roughness > (0.4 if s.hertz else 0.2):
        s.steady = 0
        s.rough += span
        if s.rough > 4 * memory or not audible:
            s.hertz = 0
    elif fabs(reading.hertz - s.hertz) < 0.04 * s.hertz:
        s.hertz += min(1.0, 2 * span / memory) * (reading.hertz - s.hertz)
        s.rough = s.steady = 0
    else:
        s.steady = s.steady + span if fabs(reading.hertz - s.candidate) < 0.02 * s.candidate else 0
        s.candidate = reading.hertz
        # The end of one note and the start of the next share a long period, which soon passes.
        if s.steady > memory * (3 if reading.hertz < max(0.55 * s.hertz, s.low) else 1):
            s.hertz = reading.hertz
            s.rough = s.steady = 0


cdef inline void tick(State* s) noexcept nogil:
    s.power += min(1.0, 0.5 * TICK / s.rate * min(s.hertz or s.low, 250.0)) * (
        s.square_sum / TICK - s.power
    )
    s.square_sum = 0
    s.waited += 1
    if s.waited == s.hop or s.d.waiting > MOST_WAITING - TICK:
        catch_up(s)
    if s.waited == s.hop:
        s.waited = 0
        follow(s, s.hop * TICK / s.rate)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    # Local copies stay in registers.
    cdef Svf rumble = s.filters[0], first = s.filters[1], second = s.filters[2]
    cdef double sample, square_sum
    cdef int start = 0, skipped = s.skipped, end, i
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            tick(s)
        square_sum = s.square_sum
        for i in range(start, end):
            sample = svf_step(&rumble, block.inputs[0][i])
            square_sum += sample * sample
            sample = svf_step(&second, svf_step(&first, sample))
            skipped += 1
            if skipped == s.decimation:
                skipped = 0
                remember(s, <float>sample)
        s.square_sum = square_sum
        # The product shows the rack a state that is no longer finite.
        fill(block.taps[0], start, end, s.hertz + 0 * (s.power + s.d.means[1]))
        start = end
    s.filters[0], s.filters[1], s.filters[2], s.skipped = rumble, first, second, skipped


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.floor = pow(10, s.gate / 10)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef int i
    s.decimation = max(1, <int>(s.rate / (7.5 * s.high)))
    s.slow_rate = s.rate / s.decimation
    s.usual_lags = min(<int>(s.slow_rate / s.low) + 3, MOST_LAGS // 2)
    s.lags = 2 * s.usual_lags
    for i in range(s.lags):  # each lag remembers about a period, and no less than the lowest note's
        s.shares[i] = 1.0 / max(i, s.usual_lags)
    svf_aim(&s.filters[0], high_pass(0.8 * s.low, s.rate, 0.707))
    svf_aim(&s.filters[1], low_pass(1.2 * s.high, s.rate, 0.54))
    svf_aim(&s.filters[2], low_pass(1.2 * s.high, s.rate, 1.31))
    for i in range(3):
        svf_reset(&s.filters[i])
    memset(&s.d, 0, sizeof(Differences))
    s.hop = max(1, <int>(0.00134 * s.rate / TICK))
    s.skipped = s.waited = 0
    s.square_sum = s.power = s.loudest = s.hertz = s.candidate = s.steady = s.rough = 0


cdef class PitchTracker(Processor):
    """`low` and `high` bound the usual notes, in Hz. It reaches about an octave beyond each."""

    INPUTS = in_order(input=0)
    TAPS = in_order(pitch_est=0)

    cdef State state

    def __cinit__(self, double low, double high):
        self.attach(&self.state, process, update, reset, 1, 1)
        self.state.low, self.state.high, self.state.gate = low, high, -300
        self.bind("gate", &self.state.gate)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
