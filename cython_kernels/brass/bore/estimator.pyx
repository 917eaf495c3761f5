"""Lips, flow and mouth pressure from one sensor on a known bore, with nothing known of the player.

The signal is decimated and put through the bore's inverse. After each hop the lips are fitted to
the last few periods. Two more fits, one for each polarity, start afresh again and again, and take
over if they explain the window better.
"""

from libc.math cimport M_PI, exp, fabs, log, log2, pow, sqrt
from libc.string cimport memcpy, memmove, memset

from embouchure.kernels.brass.bore.inverse_filters cimport (
    HOP, TUNINGS, bank_bind, bank_filter, bank_read, bank_reset,
)
from embouchure.kernels.brass.bore.lip_fit cimport (
    DETUNING, LAG, MOST_PAST, MOST_WINDOW, MOUTH, OFFSET, REST, SWELL, SWEPT, SWING, TUNING,
    UNKNOWNS, Guess, Window, curvature, improve, stiffness_of, try_guess,
)
from embouchure.kernels.dsp.interpolation cimport cubic
from embouchure.kernels.dsp.linear_algebra cimport dot, factorise, substitute
from embouchure.kernels.processor cimport Block, Processor, clamp, fill
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order

FILTER_HOP, FILTER_TUNINGS = HOP, TUNINGS
LONGEST_WINDOW, LONGEST_PAST = MOST_WINDOW, MOST_PAST


cdef enum:
    # The first four are waveforms, and the rest hold for a hop.
    LIP_POSITION, LIP_VELOCITY, FLOW, PRESSURE, POSITION_STD, FLOW_STD, MOUTH_PRESSURE, MOUTH_STD
    OMEGA, OMEGA_STD, BORE_TUNING, TUNING_STD, PITCH, NOTE, FIT, LOCK, TAP_COUNT

cdef enum:
    WAVEFORMS = 4
    TRIAL_STEPS = 7


cdef struct State:
    Window window
    Guess best
    Guess rivals[2]
    int trials
    # The decimator's filter, and its input twice over, so that it can be read in one run.
    const double* smoothing
    double* recent
    int smoothing_length
    int head
    int decimation
    int phase
    float* signal
    int signal_length
    int filled  # samples of this hop
    double rate  # after decimation
    double tuning_step  # the logarithm of the ratio between two rows' frequencies
    double density
    double lowest  # Hz
    # Bound values.
    double lip_width
    double concert_pitch
    double quiet
    double knock
    double waves[WAVEFORMS][HOP + 3]
    double held[TAP_COUNT]


cdef inline void start_guess(State* s, Guess* guess, double polarity, int variant) noexcept nogil:
    memcpy(guess.x, s.window.expected, sizeof(guess.x))
    if variant % 4 == 1:
        guess.x[<int>OFFSET], guess.x[<int>MOUTH] = 4, 1.3  # lips that never close
    elif variant % 4:
        guess.x[<int>TUNING] += (7.5 - 3 * (variant % 4)) * s.window.doubt[<int>TUNING]
    guess.polarity, guess.restraint, guess.age, guess.cost = polarity, 0.01, 0, 1e300


cdef inline bint take_sizes(State* s) noexcept nogil:
    """Measure the window, and say whether it holds a note."""
    cdef Window* w = &s.window
    cdef int count = w.flow.kept, i
    cdef double* p = w.p + w.pressure.kept - count
    cdef double sums[7]
    cdef double integral = 0, level = 0, weight, spread
    for i in range(s.signal_length - w.flow.length // 8 - count, s.signal_length):
        level = max(level, fabs(s.signal[i]))
    bank_read(&w.pressure, s.best.x[<int>TUNING], 1, w.p, w.p_slope)
    bank_read(&w.flow, s.best.x[<int>TUNING], 1, w.u, w.u_slope)
    # Under a taper, the sizes do not ripple with the phase at which the window starts.
    memset(sums, 0, sizeof(sums))
    for i in range(count):
        weight = (i + 0.5) / count
        weight *= weight * (1 - weight) * (1 - weight) * 30 / count
        integral += 0.5 * (p[i - 1] + p[i])
        sums[0] += weight * p[i] * p[i]
        sums[1] += weight * w.u[i] * w.u[i]
        sums[2] += weight * integral
        sums[3] += weight * integral * integral
        sums[4] += weight * w.u[i] * p[i]
        sums[5] += weight * w.u[i] * integral
        sums[6] += weight * w.u[i]
    w.pressure_size, w.flow_size = sqrt(sums[0]), sqrt(sums[1])
    spread = max(sums[3] - sums[2] * sums[2], 1e-300)
    # Integrating divides a tone by its frequency. That is near enough to count time by.
    w.pitch = w.pressure_size / sqrt(spread)
    weight = sums[4] * sums[4] / sums[0] + pow(sums[5] - sums[2] * sums[6], 2) / spread
    w.overtones = sqrt(max(1 - weight / sums[1], 1e-6))
    return level > s.quiet and w.flow_size > 0 and M_PI * s.lowest / s.rate < w.pitch < 1


cdef inline void search(State* s) noexcept nogil:
    """Give one of the rivals a step, unless the best fit leaves nothing to wish for."""
    cdef Guess* rival = &s.rivals[s.rivals[1].age < s.rivals[0].age]
    cdef int k
    if s.held[<int>LOCK] and s.best.misfit < 0.04 and s.trials >= 4:
        return
    improve(&s.window, rival, try_guess(&s.window, rival.x, rival.polarity, True))
    if rival.age >= 3 and rival.cost < s.best.cost - 0.5:
        s.best = rival[0]
    if s.rivals[1].age >= TRIAL_STEPS:
        s.trials = s.trials + 1 if s.trials < 7 else 4
        for k in range(2):
            start_guess(s, &s.rivals[k], 1 - 2 * k, s.trials)


cdef inline double smooth_misfit(const Window* w) noexcept nogil:
    """That of the first few harmonics. The rest comes from the band's edge, and does no harm."""
    cdef double share = 1 - exp(-3 * w.pitch), first = 0, second = 0, total = 0
    cdef int i
    for i in range(w.flow.kept):
        first += share * (w.misses[i] - first)
        second += share * (first - second)
        total += second * second
    return sqrt(total / w.flow.kept)


cdef inline double spread(const double* matrix, const int* swaps, const double* slopes) noexcept nogil:
    """The standard deviation of something with these slopes by the unknowns."""
    cdef double solved[UNKNOWNS]
    memcpy(solved, slopes, sizeof(solved))
    substitute(matrix, swaps, solved, UNKNOWNS)
    return sqrt(fabs(dot(solved, slopes, UNKNOWNS)))


cdef inline double period_of(const double* wave, int count) noexcept nogil:
    """The mean time between upward crossings; 0 if there are too few."""
    cdef double first = 0, last = 0
    cdef int crossings = 0, i
    for i in range(count - 1):
        if wave[i] < 0 <= wave[i + 1]:
            last = i + wave[i] / (wave[i] - wave[i + 1])
            first = first if crossings else last
            crossings += 1
    return (last - first) / (crossings - 1) if crossings > 1 else 0


cdef inline void report(State* s, double square) noexcept nogil:
    cdef Window* w = &s.window
    cdef const double* x = s.best.x
    cdef double* held = s.held
    cdef double matrix[UNKNOWNS * UNKNOWNS]
    cdef double slopes[UNKNOWNS]
    cdef double deviations[UNKNOWNS]
    cdef int swaps[UNKNOWNS]
    cdef int count = w.flow.kept, i, k
    cdef double metres = w.flow_size / (s.lip_width * sqrt(2 * w.pressure_size / s.density))
    cdef double misfit = smooth_misfit(w)
    # What the fit absorbs of a wrong bore or a room is several times what it leaves.
    cdef double absorbed = min(4 * misfit * (1 + 60 * misfit), 1.0)
    cdef double swing = sqrt(dot(w.lips[0], w.lips[0], count) / count), doubt = 0, period
    cdef double mean = x[<int>REST] + w.mean[0], hidden = min(pow(0.09 / w.overtones, 6), 10.0)
    # The misses repeat in each period, so they count as a dozen measurements.
    curvature(w, 12 / (misfit * misfit + 0.005 * 0.005), matrix)
    factorise(matrix, swaps, UNKNOWNS)
    for k in range(UNKNOWNS):
        memset(slopes, 0, sizeof(slopes))
        slopes[k] = 1
        deviations[k] = spread(matrix, swaps, slopes)
    slopes[<int>REST], slopes[<int>MOUTH] = 1, w.mean[0]
    for i in range(8):  # over a period
        k = count - min(<int>(i * M_PI / (4 * w.pitch)), count - 1)
        slopes[<int>SWING], slopes[<int>LAG] = w.mean[0] + w.lips[0][k], w.mean[1] + w.lips[1][k]
        slopes[<int>DETUNING], slopes[<int>TUNING] = w.mean[2] + w.lips[2][k], w.lips[3][k]
        doubt += pow(spread(matrix, swaps, slopes), 2) / 8
    doubt = sqrt(doubt + pow(swing * absorbed, 2))
    # Lips that barely move answer as a linear system would, which hides their opening.
    doubt += swing * hidden
    # The rougher the fit, the more it leans on the flow, which a room spoils less than pm − p.
    w.load += 0.1 * (clamp(20 * misfit, 0.4, 2) - w.load)
    for i in range(HOP):
        k = count - HOP + i
        s.waves[<int>LIP_POSITION][3 + i] = metres * (mean + w.lips[0][k + 1])
        s.waves[<int>LIP_VELOCITY][3 + i] = metres * 0.5 * s.rate * (w.lips[0][k + 2] - w.lips[0][k])
        s.waves[<int>FLOW][3 + i] = w.flow_size * (w.u[k] + x[<int>OFFSET])
        s.waves[<int>PRESSURE][3 + i] = w.pressure_size * w.p[w.pressure.kept - HOP + i]
    held[<int>POSITION_STD] = metres * doubt
    # The jet follows the opening, so whatever spoils the one spoils the other as much.
    held[<int>FLOW_STD] = w.flow_size * (deviations[<int>OFFSET] + 2 * misfit + doubt / max(swing, 1e-9))
    held[<int>MOUTH_PRESSURE] = w.pressure_size * exp(x[<int>MOUTH])
    held[<int>MOUTH_STD] = deviations[<int>MOUTH] + max(3 * misfit, absorbed / 2) + hidden
    held[<int>MOUTH_STD] *= held[<int>MOUTH_PRESSURE]
    held[<int>OMEGA] = w.pitch * s.rate * sqrt(stiffness_of(x))
    held[<int>OMEGA_STD] = held[<int>OMEGA] * (1 - stiffness_of(x)) / (2 * stiffness_of(x))
    held[<int>OMEGA_STD] = fabs(held[<int>OMEGA_STD]) * (deviations[<int>DETUNING] + deviations[<int>LAG])
    held[<int>BORE_TUNING] = -1200 / log(2) * s.tuning_step * x[<int>TUNING]
    held[<int>TUNING_STD] = 1200 / log(2) * s.tuning_step * deviations[<int>TUNING]
    held[<int>FIT] = max(1 - square, -1.0)
    held[<int>LOCK] = doubt < (0.6 if held[<int>LOCK] else 0.5) * swing and square < 0.04
    period = period_of(w.lips[0], count) if square < 0.3 else 0
    held[<int>PITCH] = s.rate / period if period else 0
    held[<int>NOTE] = <int>(69.5 + 12 * log2(s.rate / period / s.concert_pitch)) if period else 0


cdef inline void hop(State* s) noexcept nogil:
    cdef double square
    cdef int k
    bank_filter(&s.window.pressure, s.signal + s.signal_length)
    bank_filter(&s.window.flow, s.signal + s.signal_length)
    for k in range(WAVEFORMS):
        memcpy(s.waves[k], s.waves[k] + HOP, 3 * sizeof(double))
        memset(s.waves[k] + 3, 0, HOP * sizeof(double))
    if take_sizes(s) and not s.knock:
        square = try_guess(&s.window, s.best.x, s.best.polarity, True)
        report(s, square)
        improve(&s.window, &s.best, square)
        search(s)
    else:
        forget(s)
    memmove(s.signal, s.signal + HOP, (s.signal_length - HOP) * sizeof(float))


cdef inline void forget(State* s) noexcept nogil:
    """The next note is another. The microphone's polarity is likely to stay."""
    memset(s.held, 0, sizeof(s.held))
    start_guess(s, &s.best, s.best.polarity, 0)
    start_guess(s, &s.rivals[0], 1, 0)
    start_guess(s, &s.rivals[1], -1, 0)
    s.trials, s.knock, s.window.load = 0, 0, 1


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double stride = 1.0 / s.decimation, sample
    cdef int start = 0, i, k
    for i in range(block.frames):
        s.head = (s.head or s.smoothing_length) - 1
        s.recent[s.head] = s.recent[s.head + s.smoothing_length] = block.inputs[0][i]
        if not s.phase:
            sample = dot(s.smoothing, s.recent + s.head, s.smoothing_length)
            s.signal[s.signal_length - HOP + s.filled] = clamp(sample, -1e12, 1e12)
            s.filled += 1
            if s.filled == HOP:
                for k in range(WAVEFORMS, TAP_COUNT):
                    fill(block.taps[k], start, i, s.held[k])
                hop(s)
                s.filled, start = 0, i
        for k in range(WAVEFORMS):
            block.taps[k][i] = cubic(s.waves[k] + s.filled + 1, s.phase * stride)
        s.phase = s.phase + 1 if s.phase + 1 < s.decimation else 0
    for k in range(WAVEFORMS, TAP_COUNT):
        fill(block.taps[k], start, block.frames, s.held[k])


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(s.recent, 0, 2 * s.smoothing_length * sizeof(double))
    memset(s.signal, 0, s.signal_length * sizeof(float))
    memset(s.waves, 0, sizeof(s.waves))
    bank_reset(&s.window.pressure)
    bank_reset(&s.window.flow)
    s.head = s.phase = s.filled = 0
    s.best.polarity = 1
    forget(s)


cdef class BoreEstimator(Processor):
    """`design` is a brass.bore.inverse.Inverse."""

    TAPS = in_order(
        lip_position_est=LIP_POSITION, lip_velocity_est=LIP_VELOCITY, flow_est=FLOW,
        mouthpiece_pressure_est=PRESSURE, lip_position_std=POSITION_STD, flow_std=FLOW_STD,
        mouth_pressure_est=MOUTH_PRESSURE, mouth_pressure_std=MOUTH_STD, omega_est=OMEGA,
        omega_std=OMEGA_STD, bore_tuning_est=BORE_TUNING, bore_tuning_std=TUNING_STD, pitch_est=PITCH,
        note_est=NOTE, fit=FIT, lock=LOCK,
    )

    cdef State state

    def __cinit__(self, design, double quiet):
        cdef State* s = &self.state
        cdef Window* w = &s.window
        if not HOP <= design.window <= min(MOST_WINDOW, design.past - 2) or design.past > MOST_PAST:
            raise ValueError("the estimator's window does not fit")
        self.attach(s, process, NULL, reset, 1, TAP_COUNT)
        bank_bind(self, &w.pressure, design.pressure, design.past)
        bank_bind(self, &w.flow, design.flow, design.window)
        s.smoothing, s.smoothing_length = self.hold(design.smoothing), len(design.smoothing)
        s.recent = <double*>self.allocate(2 * s.smoothing_length * sizeof(double))
        s.signal_length = max(w.pressure.length, w.flow.length) + HOP + design.window
        s.signal = <float*>self.allocate(s.signal_length * sizeof(float))
        s.decimation, s.rate, s.tuning_step = design.decimation, design.rate, design.tuning_step
        s.density, s.lowest, s.quiet = design.density, design.lowest, quiet
        self.latency = len(design.smoothing) // 2 + s.decimation * (design.lead + HOP + 1)
        for k, expected, doubt in (
            (MOUTH, 0.3, 1.5), (SWELL, 0.0, 0.1), (REST, 0.2, 0.8), (SWING, 0.2, 1.0), (LAG, 0.6, 0.5),
            (DETUNING, -1.1, 0.7), (SWEPT, 0.15, 0.2), (OFFSET, 1.0, 10.0),
            (TUNING, 0.0, 0.011 / s.tuning_step),
        ):
            w.expected[k], w.doubt[k] = expected, doubt
        self.bind("lip_width", &s.lip_width)
        self.bind("concert_pitch", &s.concert_pitch)
        self.bind("knock", &s.knock)
