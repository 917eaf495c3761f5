"""From the pressure in the bore to sound: breath noise, steepening, the bell and a mute."""

from libc.math cimport pow, sqrt
from libc.stdint cimport int64_t, uint64_t

from embouchure.kernels.brass.steepening cimport (
    HALF, MOST_REACH, Steepener, steepen, steepener_reset,
)
from embouchure.kernels.dsp.air cimport air_density, sound_speed
from embouchure.kernels.dsp.gaussian cimport Gaussian, random_bits, random_seed
from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, high_pass, low_pass, peak, shaped, svf_aim, svf_glide, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport (
    LARGEST_BLOCK, TICK, Block, Hooks, Processor, clamp, next_tick, on_tick,
)
from embouchure.kernels.ramp cimport Ramp, ramp_fill, ramp_finish, ramp_glide
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    BELL_PRESSURE, MOUTH_PRESSURE, LIP_POSITION, HUSH, BRASSINESS, INPUT_COUNT

cdef enum:
    # The first acts before the steepening, and the last two are the mute.
    LOSSES, BELL, FORMANT, MUTE_WALL, MUTE_CAVITY, FILTER_COUNT

cdef enum:
    OPEN, STRAIGHT, CUP, HARMON


cdef struct State:
    double rate
    double travel
    double reach
    double air
    double losses
    double bell
    double bell_quality
    double formant
    double formant_gain
    double mute
    double full_scale
    double seed
    Ramp strength
    Ramp hiss
    Ramp gain
    Gaussian source
    Svf filters[FILTER_COUNT]
    bint muted
    Steepener steepener


cdef inline int reach(const State* s) noexcept nogil:
    return <int>clamp(2 * s.reach * s.rate, 1, MOST_REACH) | 1


cdef inline void breathe(State* s, const Block* block) noexcept nogil:
    """Add the jet's turbulence, which pulses with the lips, and take off the bore's losses."""
    cdef const double* y = block.inputs[BELL_PRESSURE]
    cdef const double* mouth = block.inputs[MOUTH_PRESSURE]
    cdef const double* lips = block.inputs[LIP_POSITION]
    cdef double* sound = block.taps[0]
    cdef Svf losses = s.filters[<int>LOSSES]
    cdef Gaussian source = s.source
    cdef int start = 0, end, i
    ramp_fill(&s.hiss, sound, block.frames)
    for i in range(block.frames):
        sound[i] *= mouth[i] * clamp(lips[i] * 4e3, 0, 1) * (1.0 / 9.2233720368547758e18)
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            svf_glide(&losses, TICK / (0.01 * s.rate))
        for i in range(start, end):
            sound[i] = svf_step(&losses, y[i] + sound[i] * <int64_t>random_bits(&source))
        start = end
    s.filters[<int>LOSSES], s.source = losses, source


cdef inline void radiate(State* s, const Block* block) noexcept nogil:
    cdef Svf bell = s.filters[<int>BELL], formant = s.filters[<int>FORMANT]
    cdef Svf* wall = &s.filters[<int>MUTE_WALL]
    cdef Svf* cavity = &s.filters[<int>MUTE_CAVITY]
    cdef double* sound = block.taps[0]
    cdef double share = TICK / (0.01 * s.rate)
    cdef int start = 0, end, i
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            svf_glide(&bell, share)
            svf_glide(&formant, share)
            svf_glide(wall, 0.2 * share)  # about as fast as a hand moves
            svf_glide(cavity, 0.2 * share)
            s.muted = s.mute != OPEN or (s.muted and (wall.moving or cavity.moving))
        for i in range(start, end):
            sound[i] = svf_step(&formant, svf_step(&bell, sound[i]))
        if s.muted:
            for i in range(start, end):
                sound[i] = svf_step(cavity, svf_step(wall, sound[i]))
        start = end
    s.filters[<int>BELL], s.filters[<int>FORMANT] = bell, formant


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double ramp[LARGEST_BLOCK]
    cdef double* sound = block.taps[0]
    cdef int i
    breathe(s, block)
    if s.reach:
        ramp_fill(&s.strength, ramp, block.frames)
        for i in range(block.frames):
            ramp[i] *= 1 + block.inputs[BRASSINESS][i]
        steepen(&s.steepener, sound, ramp, reach(s), block.frames)
    radiate(s, block)
    ramp_fill(&s.gain, ramp, block.frames)
    for i in range(block.frames):
        sound[i] *= ramp[i] * (1 - block.inputs[HUSH][i])


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef Svf* wall = &s.filters[<int>MUTE_WALL]
    cdef Svf* cavity = &s.filters[<int>MUTE_CAVITY]
    cdef double rate = s.rate, size = s.formant
    # A pressure p gains (γ + 1) p / (2 ρ c³) seconds on every metre.
    cdef double lead = 1.2 * s.travel / (air_density() * pow(sound_speed(), 3))
    ramp_glide(&s.strength, 2 * rate * lead, 3 * rate)
    ramp_glide(&s.hiss, s.air * sqrt(3 * rate / 48000), rate)
    ramp_glide(&s.gain, 1 / s.full_scale, rate)
    svf_aim(&s.filters[<int>LOSSES], low_pass(s.losses, rate, 0.6))
    svf_aim(&s.filters[<int>BELL], high_pass(s.bell, rate, s.bell_quality))
    svf_aim(&s.filters[<int>FORMANT], peak(size, rate, 1.5, pow(10, s.formant_gain / 20)))
    # A mute is made to the size of its instrument, so its resonances follow the formant.
    if s.mute == STRAIGHT:
        svf_aim(wall, shaped(1.5 * size, rate, 1.6, 0.55, 0.05, 0.06))
        svf_aim(cavity, peak(3.4 * size, rate, 3, 2))
    elif s.mute == CUP:
        svf_aim(wall, shaped(0.7 * size, rate, 1.5, 0.06, 0.3, 0.12))
        svf_aim(cavity, peak(1.9 * size, rate, 2, 0.4))
    elif s.mute == HARMON:
        svf_aim(wall, shaped(1.4 * size, rate, 4, 0.25, 0, 0.015))
        svf_aim(cavity, peak(4.5 * size, rate, 1.2, 4))
    else:
        svf_aim(wall, peak(size, rate, 1, 1))
        svf_aim(cavity, peak(3 * size, rate, 1, 1))


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef int i
    ramp_finish(&s.strength)
    ramp_finish(&s.hiss)
    ramp_finish(&s.gain)
    random_seed(&s.source, <uint64_t>s.seed, 1)
    steepener_reset(&s.steepener)
    for i in range(FILTER_COUNT):
        svf_reset(&s.filters[i])
    s.muted = s.mute != OPEN


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_voice(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Voice(Processor):
    INPUTS = in_order(
        bell_pressure=BELL_PRESSURE, mouth_pressure=MOUTH_PRESSURE, lip_position=LIP_POSITION,
        hush=HUSH, brassiness=BRASSINESS,
    )

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, INPUT_COUNT, 1)
        self.bind("travel", &self.state.travel)
        self.bind("reach", &self.state.reach)
        self.bind("air", &self.state.air)
        self.bind("losses", &self.state.losses)
        self.bind("bell", &self.state.bell)
        self.bind("bell_quality", &self.state.bell_quality)
        self.bind("formant", &self.state.formant)
        self.bind("formant_gain", &self.state.formant_gain)
        self.bind("mute", &self.state.mute)
        self.bind("full_scale", &self.state.full_scale)
        self.bind("seed", &self.state.seed)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        self.latency = (reach(&self.state) + 3) // 2 + 2 * HALF - 1 if self.state.reach else 0
        return 0
