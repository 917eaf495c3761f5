"""The front end: from a sound alone, a guess at the gestures and at the model's bell pressure.

It finds pitch and level, reads the note table in reverse, undoes the bell, scales the sound and
aligns its phases, which settles its polarity too. All of it is causal, and it only filters: it
adds nothing that the sound did not hold.
"""

from libc.math cimport exp, fabs, hypot, pow, sqrt

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP,
)
from embouchure.kernels.brass.listening.phase_aligner cimport (
    HARMONICS, Aligner, aligner_reset, aligner_step, aligner_tick, by_cycles,
)
from embouchure.kernels.brass.listening.pitch_tracker cimport (
    Reading, Tracker, tracker_hear, tracker_read, tracker_reset,
)
from embouchure.kernels.brass.note_table cimport (
    LEVELS, NOTES, NoteTable, Setting, table_bind, table_breath, table_hertz, table_look_up,
    table_nearest, table_pitch, table_pressure, table_setting,
)
from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, high_pass, shaped, svf_aim, svf_glide, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport TICK, Block, Processor, clamp, fill, next_tick, on_tick
from embouchure.kernels.ramp cimport Ramp, ramp_next, ramp_to
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order

ALIGNED_HARMONICS = HARMONICS

cdef enum:
    CONDITIONED = GESTURE_COUNT
    PITCH, NOTE, LEVEL, TAP_COUNT

cdef enum:
    RUMBLE, BELL, FORMANT, LOSSES, FILTER_COUNT


cdef struct State:
    NoteTable table
    # By note and level, for a pascal of mouth pressure: the level heard, and the RMS of y.
    const double* yields
    const double* sizes
    double rate
    bint direct  # the input is the bell pressure already
    # Bound values.
    double sensitivity
    double gate
    double bell
    double bell_quality
    double formant
    double formant_gain
    double losses
    Svf filters[FILTER_COUNT]
    Tracker tracker
    Aligner aligner
    int hop  # ticks between readings of the pitch
    int waited
    double steady  # s for which a new pitch has held
    double candidate
    double rough  # s for which the sound has had no pitch
    double hertz  # 0 while the gate is shut
    double age  # s since the gate opened
    int note
    double raw_sum, square_sum
    double raw_power, first_power, power, loudest
    double scale  # pascals per unit; 0 before the first note
    double first_scale
    double played  # s of notes so far
    double breath
    Setting setting
    Ramp pressure
    Ramp gain


cdef inline double loss(double height) noexcept nogil:
    """By what the voice's low-pass divides a frequency at this ratio to its corner."""
    return hypot(1 - height * height, height / 0.6)


cdef inline void aim_filters(State* s, double hertz) noexcept nogil:
    """The inverse of the voice's filters, held back below the pitch and above it.

    Below lies rumble. High harmonics come mostly from steepening, which follows the model's y.
    """
    cdef double bottom = 0.7 * hertz, top = 1.25 * hertz, rate = s.rate
    cdef double lift = 1.19  # what holding back takes from the pitch itself
    cdef double bell = 0, losses = 0, formant = 1
    if not s.direct:
        bell, losses, formant = s.bell / bottom, top / s.losses, pow(10, s.formant_gain / 20)
    if losses > 0.6:  # undo the losses at the pitch, but lift the harmonics no further
        lift *= loss(0.8 * losses) / loss(0.8 * 0.6)
        losses = 0.6
    svf_aim(&s.filters[<int>RUMBLE], high_pass(bottom, rate, 0.8))
    svf_aim(
        &s.filters[<int>BELL], shaped(bottom, rate, 0.8, 1, bell / s.bell_quality, bell * bell)
    )
    svf_aim(&s.filters[<int>FORMANT], shaped(s.formant, rate, 1.5 / formant, 1, 1 / 1.5, 1))
    svf_aim(
        &s.filters[<int>LOSSES],
        shaped(top, rate, 0.707, lift * losses * losses, lift * losses / 0.6, lift),
    )


cdef inline void follow_pitch(State* s, double span) noexcept nogil:
    """Open the gate on a steady pitch, and hold the last one through a slur."""
    cdef Reading reading = tracker_read(&s.tracker, s.hertz)
    cdef double memory = s.tracker.lags / s.tracker.rate
    cdef double floor = 0 if s.direct else pow(10, s.gate / 10)
    cdef bint audible = s.raw_power > max(floor, 1e-7 * s.loudest)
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
    """With no calibration, keep the playing within the table's range, and else barely move."""
    if s.direct or s.sensitivity:
        s.scale = 1 if s.direct else s.sensitivity
        return
    if 12 * s.scale < s.first_scale:  # no note is so far below the rest: that was hum
        s.played = 0
    s.played += span
    if s.played < 0.2:  # the first note is taken for mezzo-forte
        s.scale = s.first_scale = min(s.scale or 1e300, table_pressure(&s.table, pitch, 0.6) / heard)
    if s.scale * heard < table_pressure(&s.table, pitch, 0.4):
        s.scale *= exp(0.1 * span)
    s.scale = min(s.scale, table_pressure(&s.table, pitch, 0.95) / heard)


cdef inline void guess(State* s) noexcept nogil:
    cdef double samples = s.hop * TICK, span = samples / s.rate
    cdef double pitch, heard, pressure, size
    follow_pitch(s, span)
    s.loudest = max(s.raw_power, s.loudest * (1 - span))
    if not (s.hertz and s.power > 0):
        s.age = 0
        ramp_to(&s.pressure, 0, samples)
        ramp_to(&s.gain, s.direct, samples)
        return
    pitch = table_pitch(&s.table, s.hertz)
    if not s.age or fabs(pitch - s.note) > 0.7:
        s.note = table_nearest(&s.table, pitch)
    s.age += span
    aim_filters(s, s.hertz)
    heard = sqrt(s.power) / table_look_up(s.yields, s.note, s.breath)
    find_scale(s, pitch, heard, span)
    pressure = s.scale * heard
    s.breath = table_breath(&s.table, pitch, pressure)
    s.setting = table_setting(&s.table, s.note, pitch, s.breath, 0)
    size = pressure * table_look_up(s.sizes, s.note, s.breath)
    ramp_to(&s.pressure, pressure, samples)
    ramp_to(&s.gain, 1 if s.direct else size / sqrt(s.power), samples)


cdef inline void tick(State* s) noexcept nogil:
    # Two poles, each about a period long, leave the level without ripple.
    cdef double share = TICK / s.rate * min(s.hertz or s.tracker.rate / s.tracker.lags, 250.0)
    cdef int i
    share = clamp(share, 0, 1)
    s.raw_power += 0.5 * share * (s.raw_sum / TICK - s.raw_power)
    s.first_power += share * (s.square_sum / TICK - s.first_power)
    s.power += share * (s.first_power - s.power)
    s.raw_sum = s.square_sum = 0
    for i in range(FILTER_COUNT):
        svf_glide(&s.filters[i], TICK / (0.01 * s.rate))
    s.waited += 1
    if s.waited == s.hop:
        s.waited = 0
        guess(s)
    if not s.direct:
        aligner_tick(&s.aligner, s.hertz / s.rate)


cdef Wide process(void* state, const Block* block) noexcept nogil:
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
            wave = svf_step(&s.filters[<int>RUMBLE], sound[i])
            s.raw_sum += wave * wave
            for k in range(BELL, FILTER_COUNT):
                wave = svf_step(&s.filters[k], wave)
            s.square_sum += wave * wave
            wave = sound[i] if s.direct else aligner_step(&s.aligner, wave)
            taps[CONDITIONED][i] = ramp_next(&s.gain) * wave
            taps[MOUTH_PRESSURE][i] = ramp_next(&s.pressure)
        fill(taps[OMEGA], start, end, s.setting.omega)
        fill(taps[ALPHA], start, end, s.setting.alpha)
        fill(taps[BETA], start, end, s.setting.beta)
        fill(taps[ROUND_TRIP], start, end, s.setting.round_trip)
        fill(taps[DAMPING], start, end, 0 if s.hertz else 0.5)
        fill(taps[PITCH], start, end, s.hertz)
        fill(taps[NOTE], start, end, s.note if s.hertz else 0)
        fill(taps[LEVEL], start, end, sqrt(s.power))
        start = end


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double low = table_hertz(&s.table, s.table.lowest - 2.5)
    cdef int i
    tracker_reset(&s.tracker, low, table_hertz(&s.table, s.table.highest + 7), s.rate)
    aligner_reset(&s.aligner)
    aligner_tick(&s.aligner, 0)
    aim_filters(s, 2 * low)
    for i in range(FILTER_COUNT):
        svf_reset(&s.filters[i])
    s.hop = max(1, <int>(0.00134 * s.rate / TICK))
    s.waited = 0
    s.steady = s.candidate = s.rough = s.hertz = s.age = s.scale = s.breath = s.played = 0
    s.raw_sum = s.square_sum = s.first_scale = 0
    s.raw_power = s.first_power = s.power = s.loudest = 0
    s.note = table_nearest(&s.table, table_pitch(&s.table, s.table.reference))
    s.setting = table_setting(&s.table, s.note, s.note, 0.5, 0)
    s.pressure = Ramp(0, 0, 0, 0)
    s.gain = Ramp(s.direct, s.direct, 0, 0)


cdef class FrontEnd(Processor):
    TAPS = in_order(
        mouth_pressure_guess=MOUTH_PRESSURE, omega_guess=OMEGA, alpha_guess=ALPHA, beta_guess=BETA,
        round_trip_guess=ROUND_TRIP, damping_guess=DAMPING, measured=CONDITIONED, pitch_est=PITCH,
        note_est=NOTE, input_level=LEVEL,
    )

    cdef State state

    def __cinit__(self, fingerings, trims, yields, sizes, phases, bint direct):
        self.attach(&self.state, process, NULL, reset, 1, TAP_COUNT)
        table_bind(self, &self.state.table, fingerings, trims)
        if not yields.shape == sizes.shape == (NOTES, LEVELS):
            raise ValueError(f"a note table has {NOTES} notes and {LEVELS} levels")
        self.state.yields = self.hold(yields)
        self.state.sizes = self.hold(sizes)
        for k in range(HARMONICS):
            self.state.aligner.targets[k] = by_cycles(phases[k])
        self.state.direct = direct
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
