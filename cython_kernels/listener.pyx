"""The front end: from a sound alone, a guess at the gestures and at the model's bell pressure.

It finds pitch and level, reads the player's chart backwards, undoes the bell, scales the sound and
picks its polarity. All of it is causal, and it only filters: it never draws a waveform of its own.
"""

from libc.math cimport exp, fabs, pow, sqrt

from embouchure.kernels.chart cimport (
    NOTES, Chart, Setting, chart_bind, chart_breath, chart_hertz, chart_nearest, chart_pitch,
    chart_pressure, chart_setting,
)
from embouchure.kernels.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP,
)
from embouchure.kernels.pitch cimport Reading, Tracker, tracker_hear, tracker_read, tracker_reset
from embouchure.kernels.processor cimport TICK, Block, Processor, clamp, fill, next_tick, on_tick
from embouchure.kernels.ramp cimport Ramp, ramp_next, ramp_to
from embouchure.kernels.section cimport (
    Section, high_pass, section_aim, section_glide, section_reset, section_step, shaped,
)


cdef enum:
    CONDITIONED = GESTURE_COUNT
    PITCH, NOTE, LEVEL, TAP_COUNT

cdef enum:
    RUMBLE, BELL, FORMANT, LOSSES, SECTION_COUNT


cdef struct State:
    Chart chart
    const double* yields  # per note: the model's RMS bell pressure over its mouth pressure
    double skew  # the sign of the model's third moment
    double rate
    # Bound values.
    double direct  # the input is the bell pressure already
    double sensitivity
    double gate
    double bell
    double bell_quality
    double formant
    double formant_gain
    double losses
    Section sections[SECTION_COUNT]
    Tracker tracker
    int hop  # ticks between readings of the pitch
    int waited
    double steady  # s for which a new pitch has held
    double candidate
    double rough  # s for which the sound has had no pitch
    double hertz  # 0 while the gate is shut
    double age  # s since the gate opened
    int note
    double raw_sum, square_sum, cube_sum
    double raw_power, first_power, power, cube, loudest
    double scale  # pascals per unit; 0 before the first note
    double polarity
    Setting setting
    Ramp pressure
    Ramp gain


cdef inline void aim_filters(State* s, double hertz) noexcept nogil:
    """The inverse of the voice's filters, held back below the pitch and far above the formant."""
    cdef double bottom = 0.3 * hertz, top = 4 * s.losses, lift = pow(10, s.formant_gain / 20)
    cdef double ratio = s.bell / bottom
    section_aim(&s.sections[<int>RUMBLE], high_pass(bottom, s.rate, 1.2))
    section_aim(
        &s.sections[<int>BELL], shaped(bottom, s.rate, 1.2, 1, ratio / s.bell_quality, ratio * ratio)
    )
    section_aim(&s.sections[<int>FORMANT], shaped(s.formant, s.rate, 1.5 / lift, 1, 1 / 1.5, 1))
    ratio = min(top, 0.25 * s.rate) / s.losses
    if ratio > 1:
        section_aim(
            &s.sections[<int>LOSSES],
            shaped(ratio * s.losses, s.rate, 0.707, ratio * ratio, ratio / 0.6, 1),
        )
    else:
        section_aim(&s.sections[<int>LOSSES], shaped(top, s.rate, 1, 1, 1, 1))


cdef inline void follow_pitch(State* s, double span) noexcept nogil:
    """Open the gate on a steady pitch, and hold the last one through a slur."""
    cdef Reading reading = tracker_read(&s.tracker, s.hertz)
    cdef double memory = s.tracker.lags / s.tracker.rate
    cdef double floor = 0 if s.direct else pow(10, s.gate / 10)
    cdef bint audible = s.raw_power > max(floor, 1e-4 * s.loudest)
    if not audible or reading.roughness > (0.4 if s.hertz else 0.2):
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
        if s.steady > memory * (3 if reading.hertz < 0.55 * s.hertz else 1):
            s.hertz = reading.hertz
            s.rough = s.steady = 0


cdef inline void find_scale(State* s, double pitch, double heard, double span) noexcept nogil:
    """With no calibration, keep the playing within the chart's range, and else barely move."""
    if s.direct or s.sensitivity:
        s.scale = 1 if s.direct else s.sensitivity
        return
    if not s.scale:
        s.scale = chart_pressure(&s.chart, pitch, 0.45) / heard
    if s.scale * heard < chart_pressure(&s.chart, pitch, 0.4):
        s.scale *= exp(0.1 * span)
    s.scale = min(s.scale, chart_pressure(&s.chart, pitch, 0.95) / heard)


cdef inline void guess(State* s) noexcept nogil:
    cdef double samples = s.hop * TICK, span = samples / s.rate
    cdef double pitch, heard, pressure
    follow_pitch(s, span)
    s.loudest = max(s.raw_power, s.loudest * (1 - span))
    if not (s.hertz and s.power > 0):
        s.age = 0
        ramp_to(&s.pressure, 0, samples)
        ramp_to(&s.gain, s.direct, samples)
        return
    pitch = chart_pitch(&s.chart, s.hertz)
    if not s.age or fabs(pitch - s.note) > 0.7:
        s.note = chart_nearest(&s.chart, pitch)
    s.age += span
    aim_filters(s, s.hertz)
    heard = sqrt(s.power) / s.yields[s.note]
    find_scale(s, pitch, heard, span)
    pressure = s.scale * heard
    s.setting = chart_setting(&s.chart, s.note, pitch, chart_breath(&s.chart, pitch, pressure), 0)
    if not s.polarity or s.polarity * s.skew * s.cube < -0.1 * s.power * sqrt(s.power):
        s.polarity = 1 if s.skew * s.cube > 0 else -1
    ramp_to(&s.pressure, pressure, samples)
    ramp_to(&s.gain, 1 if s.direct else s.scale * s.polarity, samples)


cdef inline void tick(State* s) noexcept nogil:
    # Two poles, each about a period long, leave the level without ripple.
    cdef double share = TICK / s.rate * min(s.hertz or s.tracker.rate / s.tracker.lags, 250.0)
    cdef int i
    share = clamp(share, 0, 1)
    s.raw_power += 0.5 * share * (s.raw_sum / TICK - s.raw_power)
    s.first_power += share * (s.square_sum / TICK - s.first_power)
    s.power += share * (s.first_power - s.power)
    s.cube += 0.05 * share * (s.cube_sum / TICK - s.cube)
    s.raw_sum = s.square_sum = s.cube_sum = 0
    for i in range(SECTION_COUNT):
        section_glide(&s.sections[i], TICK / (0.01 * s.rate))
    s.waited += 1
    if s.waited == s.hop:
        s.waited = 0
        guess(s)


cdef void process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef const double* sound = block.inputs[0]
    cdef double** taps = block.taps
    cdef double wave
    cdef int start = 0, end, i, k
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            tick(s)
        for i in range(start, end):
            tracker_hear(&s.tracker, sound[i])
            wave = section_step(&s.sections[<int>RUMBLE], sound[i])
            s.raw_sum += wave * wave
            if not s.direct:
                for k in range(BELL, SECTION_COUNT):
                    wave = section_step(&s.sections[k], wave)
            s.square_sum += wave * wave
            s.cube_sum += wave * wave * wave
            taps[CONDITIONED][i] = ramp_next(&s.gain) * (sound[i] if s.direct else wave)
            taps[MOUTH_PRESSURE][i] = ramp_next(&s.pressure)
        fill(taps[OMEGA], start, end, s.setting.omega)
        fill(taps[ALPHA], start, end, s.setting.alpha)
        fill(taps[BETA], start, end, s.setting.beta)
        fill(taps[ROUND_TRIP], start, end, s.setting.round_trip)
        fill(taps[DAMPING], start, end, 0 if s.hertz else 0.5)
        fill(taps[PITCH], start, end, s.hertz)
        fill(taps[NOTE], start, end, s.note if s.hertz else 0)
        fill(taps[LEVEL], start, end, sqrt(s.power + 0 * s.cube))
        start = end


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double low = chart_hertz(&s.chart, s.chart.lowest - 2.5)
    cdef int i
    tracker_reset(&s.tracker, low, chart_hertz(&s.chart, s.chart.highest + 7), s.rate)
    aim_filters(s, 2 * low)
    for i in range(SECTION_COUNT):
        section_reset(&s.sections[i])
    s.hop = max(1, <int>(0.00134 * s.rate / TICK))
    s.waited = 0
    s.steady = s.candidate = s.rough = s.hertz = s.age = s.scale = s.polarity = 0
    s.raw_sum = s.square_sum = s.cube_sum = 0
    s.raw_power = s.first_power = s.power = s.cube = s.loudest = 0
    s.note = chart_nearest(&s.chart, chart_pitch(&s.chart, s.chart.reference))
    s.setting = chart_setting(&s.chart, s.note, s.note, 0.5, 0)
    s.pressure = Ramp(0, 0, 0, 0)
    s.gain = Ramp(s.direct, s.direct, 0, 0)


cdef class Listener(Processor):
    cdef State state

    def __cinit__(self, partials, trims, yields, double skew):
        self.attach(&self.state, process, NULL, reset, 1, TAP_COUNT)
        chart_bind(self, &self.state.chart, partials, trims)
        if len(yields) != NOTES:
            raise ValueError(f"a chart has {NOTES} notes")
        self.state.yields = self.hold(yields)
        self.state.skew = skew
        self.bind("direct", &self.state.direct)
        self.bind("sensitivity", &self.state.sensitivity)
        self.bind("gate", &self.state.gate)
        self.bind("bell", &self.state.bell)
        self.bind("bell_quality", &self.state.bell_quality)
        self.bind("formant", &self.state.formant)
        self.bind("formant_gain", &self.state.formant_gain)
        self.bind("losses", &self.state.losses)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
