"""The front end: from a sound alone, a guess at the gestures and at the model's bell pressure.

It measures the level, looks the note table up in reverse, undoes the bell and scales the sound.
Timbre sets an unknown gain slowly, and the level gives the quick changes. All of it is causal.
"""

from libc.math cimport exp, fabs, hypot, log, pow, sqrt

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP,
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


cdef enum:
    SOUND, PITCH, TIMBRE_PRESSURE, INPUT_COUNT

cdef enum:
    CONDITIONED = GESTURE_COUNT
    NOTE, LEVEL, TAP_COUNT

cdef enum:
    RUMBLE, BELL, FORMANT, LOSSES, FILTER_COUNT


cdef struct State:
    NoteTable table
    # By note and level, for a pascal of mouth pressure: the level heard, and the RMS of y.
    const double* yields
    const double* sizes
    double rate
    double low  # Hz
    bint direct  # the input is the bell pressure already
    # Bound values.
    double sensitivity
    double bell
    double bell_quality
    double formant
    double formant_gain
    double losses
    Svf filters[FILTER_COUNT]
    int hop  # ticks between guesses
    int waited
    double hertz  # 0 while the gate is shut
    double age  # s since the gate opened
    int note
    double square_sum, first_power, power
    double log_scale  # of the pascals that a sample of 1.0 stands for
    double weights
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


cdef inline void find_scale(State* s, double by_timbre, double span) noexcept nogil:
    """With no calibration, the scale is the mean of those at which level and timbre agree."""
    cdef double pitch = table_pitch(&s.table, s.hertz)
    cdef double pressure = by_timbre or table_pressure(&s.table, pitch, 0.6)
    cdef double share = table_look_up(s.yields, s.note, table_breath(&s.table, pitch, pressure))
    # Loud moments count most, because hum and a room's echo say nothing of the breath.
    cdef double weight = sqrt(s.power) if by_timbre else 1e-3 * sqrt(s.power)
    s.weights += weight - s.weights * span / 1.2
    s.log_scale += weight / s.weights * (log(pressure * share / sqrt(s.power)) - s.log_scale)


cdef inline void guess(State* s, double by_timbre) noexcept nogil:
    cdef double samples = s.hop * TICK, span = samples / s.rate
    cdef double pitch, pressure, size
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
    pressure = sqrt(s.power) / table_look_up(s.yields, s.note, s.breath)
    if not s.direct:
        find_scale(s, by_timbre, span)
        pressure *= s.sensitivity or exp(s.log_scale)
    pressure = min(pressure, 50e3)
    s.breath = table_breath(&s.table, pitch, pressure)
    s.setting = table_setting(&s.table, s.note, pitch, s.breath, 0)
    size = pressure * table_look_up(s.sizes, s.note, s.breath)
    ramp_to(&s.pressure, pressure, samples)
    ramp_to(&s.gain, 1 if s.direct else size / sqrt(s.power), samples)


cdef inline void tick(State* s, double hertz, double by_timbre) noexcept nogil:
    # Two poles, each about a period long, leave the level without ripple.
    cdef double share = TICK / s.rate * min(hertz or s.low, 250.0)
    cdef int i
    share = clamp(share, 0, 1)
    s.first_power += share * (s.square_sum / TICK - s.first_power)
    s.power += share * (s.first_power - s.power)
    s.square_sum = 0
    for i in range(FILTER_COUNT):
        svf_glide(&s.filters[i], TICK / (0.01 * s.rate))
    s.waited += 1
    if s.waited == s.hop:
        s.waited = 0
        s.hertz = clamp(hertz, 0, 0.3 * s.rate)
        guess(s, by_timbre)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef const double* sound = block.inputs[SOUND]
    cdef double** taps = block.taps
    cdef double wave
    cdef int start = 0, end, i, k
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            tick(&s, block.inputs[PITCH][start], block.inputs[TIMBRE_PRESSURE][start])
        for i in range(start, end):
            wave = sound[i]
            for k in range(FILTER_COUNT):
                wave = svf_step(&s.filters[k], wave)
            s.square_sum += wave * wave
            taps[CONDITIONED][i] = ramp_next(&s.gain) * (sound[i] if s.direct else wave)
            taps[MOUTH_PRESSURE][i] = ramp_next(&s.pressure)
        fill(taps[OMEGA], start, end, s.setting.omega)
        fill(taps[ALPHA], start, end, s.setting.alpha)
        fill(taps[BETA], start, end, s.setting.beta)
        fill(taps[ROUND_TRIP], start, end, s.setting.round_trip)
        fill(taps[DAMPING], start, end, 0 if s.hertz else 0.5)
        fill(taps[NOTE], start, end, s.note if s.hertz else 0)
        fill(taps[LEVEL], start, end, sqrt(s.power))
        start = end
    (<State*>state)[0] = s


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef int i
    s.low = table_hertz(&s.table, s.table.lowest - 2.5)
    aim_filters(s, 2 * s.low)
    for i in range(FILTER_COUNT):
        svf_reset(&s.filters[i])
    s.hop = max(1, <int>(0.00134 * s.rate / TICK))
    s.waited = 0
    s.hertz = s.age = s.breath = s.log_scale = s.weights = 0
    s.square_sum = s.first_power = s.power = 0
    s.note = table_nearest(&s.table, table_pitch(&s.table, s.table.reference))
    s.setting = table_setting(&s.table, s.note, s.note, 0.5, 0)
    s.pressure = Ramp(0, 0, 0, 0)
    s.gain = Ramp(s.direct, s.direct, 0, 0)


cdef class FrontEnd(Processor):
    INPUTS = in_order(input=SOUND, pitch=PITCH, timbre_pressure=TIMBRE_PRESSURE)
    TAPS = in_order(
        mouth_pressure_guess=MOUTH_PRESSURE, omega_guess=OMEGA, alpha_guess=ALPHA, beta_guess=BETA,
        round_trip_guess=ROUND_TRIP, damping_guess=DAMPING, measured=CONDITIONED,
        note_est=NOTE, input_level=LEVEL,
    )

    cdef State state

    def __cinit__(self, fingerings, trims, yields, sizes, bint direct):
        self.attach(&self.state, process, NULL, reset, INPUT_COUNT, TAP_COUNT)
        table_bind(self, &self.state.table, fingerings, trims)
        if not yields.shape == sizes.shape == (NOTES, LEVELS):
            raise ValueError(f"a note table has {NOTES} notes and {LEVELS} levels")
        self.state.yields = self.hold(yields)
        self.state.sizes = self.hold(sizes)
        self.state.direct = direct
        self.bind("sensitivity", &self.state.sensitivity)
        self.bind("bell", &self.state.bell)
        self.bind("bell_quality", &self.state.bell_quality)
        self.bind("formant", &self.state.formant)
        self.bind("formant_gain", &self.state.formant_gain)
        self.bind("losses", &self.state.losses)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
