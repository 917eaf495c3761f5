"""An extended Kalman filter on the lips and on the player's gestures.

Its state is the opening ξ, the last step's travel, and two factors on the guesses that it is given:
one for the mouth pressure and one for the lip resonance. The jet is its measurement. The returning
wave comes from a delay line of its own estimates, beside a second line that carries their variance.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP, Instrument, gesture_places,
    instrument_bind, instrument_line, instrument_steer, instrument_update,
)
from embouchure.kernels.brass.jet cimport JetSlopes, jet_flow, jet_slopes
from embouchure.kernels.brass.lips cimport LipLaw, lips_drive, lips_law, lips_tune
from embouchure.kernels.brass.parameter_errors cimport (
    ParameterErrors, errors_bind, errors_knock, errors_start,
)
from embouchure.kernels.brass.pipe cimport (
    Wave, pipe_advance, pipe_infer, pipe_return, pipe_send, wave_reset,
)
from embouchure.kernels.processor cimport TICK, Block, Processor, clamp, fill, next_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MEASURED = GESTURE_COUNT

cdef enum:
    LIP_POSITION, LIP_VELOCITY, P_PLUS, BELL_PRESSURE, PRESSURE, RESONANCE
    POSITION_STD, VELOCITY_STD, P_PLUS_STD, PRESSURE_STD, RESONANCE_STD, TAP_COUNT


cdef struct Covariance:
    # x is the opening, v the travel, a the pressure's factor and b the resonance's.
    double xx, xv, xa, xb, vv, va, vb, aa, ab, bb


cdef struct State:
    Instrument instrument
    Wave wave
    double* variances
    Covariance p
    double a
    double b
    # Bound values.
    double noise
    double pressure_drift
    double omega_drift
    double lip_noise
    double wave_noise
    ParameterErrors wrong
    double anchor  # 1/s
    double distant  # true for a microphone in a room, whose sound has lost the phases
    double sensitivity  # 0 if its gain is unknown too
    # Held for a tick.
    double omega
    double tuned_b
    double sensor_variance
    double wave_variance
    double force_variance
    double stds[5]
    # Running means that show whether the filter is lost.
    double error_sum
    double signal_sum
    double rough_sum
    double last_error
    double rough_power
    double error_power
    double signal_power
    double lost  # s
    double posterior
    bint blowing


cdef inline void restart(State* s, double mouth) noexcept nogil:
    """Go back to the guesses, and doubt them."""
    cdef const LipLaw* law = &s.instrument.lips.open
    cdef double swing = 2 * (law.mouth * mouth / law.spring + fabs(s.instrument.lips.rest))
    memset(&s.p, 0, sizeof(Covariance))
    s.p.xx = swing * swing
    s.p.vv = s.p.xx * law.spring
    s.p.aa = 0.01
    s.p.bb = 0.0025
    s.a = s.b = 1
    s.lost = 0
    s.instrument.lips.position = clamp(s.instrument.lips.position, -4 * swing, 4 * swing)
    s.instrument.lips.travel = clamp(s.instrument.lips.travel, -sqrt(s.p.vv), sqrt(s.p.vv))


cdef inline void pull_back(State* s, double keep) noexcept nogil:
    """Draw both factors towards 1, so that a room's colouring cannot carry them far."""
    cdef Covariance* p = &s.p
    s.a, s.b = 1 + keep * (s.a - 1), 1 + keep * (s.b - 1)
    p.xa, p.xb, p.va, p.vb = keep * p.xa, keep * p.xb, keep * p.va, keep * p.vb
    keep *= keep
    p.aa, p.ab, p.bb = keep * p.aa, keep * p.ab, keep * p.bb


cdef inline void doubt_everything(State* s, double mouth) noexcept nogil:
    """Without the phases a wave is known only by its size, and breath only as well as timbre tells."""
    cdef const LipLaw* law = &s.instrument.lips.open
    s.stds[0] = 3 * law.mouth * mouth / law.spring + fabs(s.instrument.lips.rest)
    s.stds[1] = s.stds[0] * s.omega
    s.stds[2] = sqrt(2 * s.signal_power)
    s.stds[3] = (0.25 if s.sensitivity else 0.45) * mouth
    s.stds[4] = 0.15 * s.omega


cdef inline void supervise(State* s, const Block* block, int frame) noexcept nogil:
    """Once a tick: retune the lips, weigh the noises, and start again if the filter is lost."""
    cdef Instrument* it = &s.instrument
    cdef double guess = block.inputs[MOUTH_PRESSURE][frame] * (1 + s.wrong.pressure)
    cdef double span = TICK * it.period
    cdef double trip = max(block.inputs[ROUND_TRIP][frame], 0.01)
    cdef double mouth, expected, lasting
    s.omega = block.inputs[OMEGA][frame] * (1 + s.wrong.omega)
    s.tuned_b = s.b
    lips_tune(
        &it.lips, &it.tissue, s.omega * s.b, block.inputs[ALPHA][frame] * (1 + s.wrong.alpha),
        block.inputs[BETA][frame], it.period,
    )
    s.error_power += span / trip * (s.error_sum / TICK - s.error_power)
    s.signal_power += span / trip * (s.signal_sum / TICK - s.signal_power)
    s.rough_power += span / trip * (s.rough_sum / TICK - s.rough_power)
    s.error_sum = s.signal_sum = s.rough_sum = 0
    expected = s.noise * guess * it.pipe.through
    expected *= expected
    if s.error_power - expected > 0.5 * fabs(s.signal_power - expected) or not 0.2 < s.a < 3:
        s.lost += span
    else:
        s.lost = max(0.0, s.lost - span)
    if s.wrong.knock:
        errors_knock(&s.wrong, &it.lips, guess, it.period)
    if s.wrong.knock or not s.blowing or s.lost > 8 * trip or not (s.p.xx > 0 and s.p.vv > 0):
        restart(s, guess)
    s.wrong.knock = 0
    s.blowing = guess > 0
    mouth = guess * s.a
    # The innovation's white part is the sensor's noise. Its smooth part is the model's error.
    s.sensor_variance = max(expected, 0.5 * s.rough_power) + 1e-6 * mouth * mouth + 1e-9
    s.wave_variance = (
        max(0.0, s.error_power - s.sensor_variance) + s.wave_noise * s.wave_noise * s.error_power
    )
    s.force_variance = s.lip_noise * s.lip_noise * mouth * mouth * (it.rate / 48000)
    s.p.aa = min(s.p.aa + s.pressure_drift * s.pressure_drift * s.a * s.a * span, max(s.p.aa, 0.1))
    s.p.bb = min(s.p.bb + s.omega_drift * s.omega_drift * span, max(s.p.bb, 0.01))
    if s.anchor:
        pull_back(s, 1 / (1 + s.anchor * span))
    if s.distant:
        doubt_everything(s, mouth)
        return
    # A smooth error is not new at every sample. It stays about the same for this many.
    lasting = sqrt(max(1.0, s.error_power / s.sensor_variance))
    s.stds[0] = sqrt(lasting * fabs(s.p.xx))
    s.stds[1] = sqrt(lasting * fabs(s.p.vv)) * it.rate
    s.stds[2] = sqrt(fabs(s.posterior))
    s.stds[3] = sqrt(lasting * fabs(s.p.aa)) * guess
    s.stds[4] = sqrt(lasting * fabs(s.p.bb)) * s.omega


cdef inline double correct(
    State* s, JetSlopes slopes, double guess, double echo, double innovation
) noexcept nogil:
    """Take in a measurement, and return the share of it that p⁺ follows. `echo` is p⁻'s variance.

    Like the slopes, every variance of p⁺ here is scaled by the jet's root.
    """
    cdef Covariance* p = &s.p
    cdef double by_x = slopes.opening, by_a = slopes.drop * guess
    cdef double by_back = slopes.root - 2 * slopes.drop, scale = slopes.root * slopes.root
    if not slopes.drop:  # with no flow, the sound says nothing of the lips
        return (echo + s.wave_variance) / (echo + s.wave_variance + s.sensor_variance)
    cdef double x = p.xx * by_x + p.xa * by_a
    cdef double v = p.xv * by_x + p.va * by_a
    cdef double a = p.xa * by_x + p.aa * by_a
    cdef double b = p.xb * by_x + p.ab * by_a
    cdef double wave = by_back * by_back * echo + scale * s.wave_variance
    cdef double inverse = 1 / (x * by_x + (a * by_a + (wave + scale * s.sensor_variance)))
    cdef double kx = x * inverse, kv = v * inverse, ka = a * inverse, kb = b * inverse
    innovation *= slopes.root
    s.instrument.lips.position += (x * innovation) * inverse
    s.instrument.lips.travel += (v * innovation) * inverse
    s.a += ka * innovation
    if not 0.1 < s.a < 4:  # as a branch, this keeps the next sample from waiting for it
        s.a = clamp(s.a, 0.1, 4)
    s.b = clamp(s.b + kb * innovation, 0.7, 1.4)
    p.xx -= kx * x
    p.xv -= kx * v
    p.xa -= kx * a
    p.xb -= kx * b
    p.vv -= kv * v
    p.va -= kv * a
    p.vb -= kv * b
    p.aa -= ka * a
    p.ab -= ka * b
    p.bb -= kb * b
    return (x * by_x + (a * by_a + wave)) * inverse


cdef inline void predict(
    Covariance* p, double by_x, double by_v, double by_a, double by_b, double noise
) noexcept nogil:
    """The new travel has these slopes, and the new opening is the old one plus that travel."""
    cdef double x = by_x * p.xx + by_v * p.xv + by_a * p.xa + by_b * p.xb
    cdef double v = by_x * p.xv + by_v * p.vv + by_a * p.va + by_b * p.vb
    p.va = by_x * p.xa + by_v * p.va + by_a * p.aa + by_b * p.ab
    p.vb = by_x * p.xb + by_v * p.vb + by_a * p.ab + by_b * p.bb
    p.vv = by_x * x + by_v * v + by_a * p.va + by_b * p.vb + noise
    p.xv = x + p.vv
    p.xx += x + p.xv
    p.xa += p.va
    p.xb += p.vb


cdef inline void observe(State* s, const Block* block, int start, int end, bint steady) noexcept nogil:
    cdef Instrument* it = &s.instrument
    cdef const double* told_mouth = block.inputs[MOUTH_PRESSURE]
    cdef const double* y = block.inputs[MEASURED]
    cdef double** taps = block.taps
    cdef LipLaw law
    cdef double bell_gain = 1 / it.pipe.through, by_tuning = -2 / s.tuned_b
    cdef double guess, back, drop, prior, m, error, echo, share, estimate
    cdef int i
    for i in range(start, end):
        guess = told_mouth[i] * (1 + s.wrong.pressure)
        back = pipe_return(&it.pipe, s.wave.line, steady)
        echo = it.pipe.gain * it.pipe.gain * pipe_return(&it.pipe, s.variances, steady)
        m = pipe_infer(&it.pipe, &s.wave, y[i])
        drop = guess * s.a - 2 * back
        prior = back + jet_flow(&it.jet, it.lips.position, drop)
        error = m - prior
        share = correct(s, jet_slopes(&it.jet, it.lips.position, drop), guess, echo, error)
        estimate = prior + share * error
        s.posterior = share * s.sensor_variance
        s.variances[it.pipe.head & it.pipe.mask] = s.posterior
        s.error_sum += error * error
        s.rough_sum += (error - s.last_error) * (error - s.last_error)
        s.last_error = error
        s.signal_sum += m * m
        pipe_send(&it.pipe, &s.wave, estimate)

        taps[LIP_POSITION][i] = it.lips.position
        taps[P_PLUS][i] = estimate
        # The prediction, made before this sample was seen: `fit` judges that.
        taps[BELL_PRESSURE][i] = y[i] - error * bell_gain
        taps[PRESSURE][i] = guess * s.a
        taps[RESONANCE][i] = s.omega * s.b

        law = lips_law(&it.lips)
        predict(
            &s.p, -law.spring, law.inertia, law.mouth * guess,
            by_tuning * law.spring * (it.lips.position - it.lips.rest),
            law.pipe * law.pipe * (2 * s.posterior + s.force_variance),
        )
        taps[LIP_VELOCITY][i] = lips_drive(&it.lips, guess * s.a, back + estimate) * it.rate
        pipe_advance(&it.pipe, steady)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef int start = 0, end, i
    while start < block.frames:
        end = next_tick(block, start)
        if instrument_steer(&s.instrument, block, start):
            supervise(&s, block, start)
        observe(&s, block, start, end, s.instrument.pipe.steady)
        for i in range(5):
            fill(block.taps[POSITION_STD + i], start, end, s.stds[i])
        start = end
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    instrument_update(&(<State*>state).instrument)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    errors_start(&s.wrong, &s.instrument)
    wave_reset(&s.wave, &s.instrument.pipe)
    memset(s.variances, 0, (s.instrument.pipe.mask + 1) * sizeof(double))
    s.a = s.b = 1
    s.error_sum = s.signal_sum = s.error_power = s.signal_power = s.posterior = s.lost = 0
    s.rough_sum = s.rough_power = s.last_error = 0
    s.blowing = False


cdef class KalmanObserver(Processor):
    INPUTS = in_order(**gesture_places(), measured=MEASURED)
    TAPS = in_order(
        lip_position_est=LIP_POSITION, lip_velocity_est=LIP_VELOCITY, p_plus_est=P_PLUS,
        bell_pressure_est=BELL_PRESSURE, mouth_pressure_est=PRESSURE, omega_est=RESONANCE,
        lip_position_std=POSITION_STD, lip_velocity_std=VELOCITY_STD, p_plus_std=P_PLUS_STD,
        mouth_pressure_std=PRESSURE_STD, omega_std=RESONANCE_STD,
    )

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, GESTURE_COUNT + 1, TAP_COUNT)
        instrument_bind(self, &self.state.instrument)
        errors_bind(self, &self.state.wrong)
        self.bind("noise", &self.state.noise)
        self.bind("pressure_drift", &self.state.pressure_drift)
        self.bind("omega_drift", &self.state.omega_drift)
        self.bind("lip_noise", &self.state.lip_noise)
        self.bind("wave_noise", &self.state.wave_noise)
        self.bind("anchor", &self.state.anchor)
        self.bind("distant", &self.state.distant)
        self.bind("sensitivity", &self.state.sensitivity)

    cdef int setup(self) except -1:
        self.state.wave.line = instrument_line(self, &self.state.instrument)
        self.state.variances = instrument_line(self, &self.state.instrument)
        return 0
