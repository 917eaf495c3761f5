"""Volume, then a peak limiter with no delay that leaves everything under its ceiling untouched."""

from libc.math cimport exp, fabs, isfinite, pow

from embouchure.kernels.processor cimport Block, Hooks, Processor, clamp
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    LEFT, RIGHT


cdef struct State:
    double volume  # dB
    double ceiling
    double unlimited
    double rate
    Ramp level
    double gain
    double recovery
    int hold


cdef inline double finite(double sample) noexcept nogil:
    return sample if isfinite(sample) else 0


cdef inline bint untouched(const Block* block, double level, double ceiling) noexcept nogil:
    """Apply the volume alone, and say whether that was enough."""
    cdef const double* signal
    cdef double* scaled
    cdef long long over = 0
    cdef int side, i
    for side in range(2):
        signal, scaled = block.inputs[side], block.taps[side]
        for i in range(block.frames):
            scaled[i] = level * signal[i]
            over |= not fabs(scaled[i]) <= ceiling
    return not over


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef double ceiling = 1e30 if s.unlimited else s.ceiling
    cdef double level, left, right, peak
    cdef int i
    if s.gain == 1 and not s.level.left and untouched(block, s.level.value, ceiling):
        return
    for i in range(block.frames):
        level = ramp_next(&s.level)
        left = finite(level * block.inputs[LEFT][i])
        right = finite(level * block.inputs[RIGHT][i])
        peak = max(fabs(left), fabs(right))
        if s.gain < 1:
            if s.hold:
                s.hold -= 1
            else:
                # A floor, so that one absurd sample does not mute the next seconds.
                s.gain = min(1.0, max(s.gain, 1e-3) * s.recovery)
        if peak * s.gain > ceiling:
            s.gain = ceiling / peak
            s.hold = <int>(0.03 * s.rate)  # a period of the lowest note, which would else distort
        block.taps[LEFT][i] = clamp(left * s.gain, -ceiling, ceiling)
        block.taps[RIGHT][i] = clamp(right * s.gain, -ceiling, ceiling)
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.level, pow(10, s.volume / 20), s.rate)
    s.recovery = exp(1 / (0.08 * s.rate))


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_finish(&s.level)
    s.gain = 1
    s.hold = 0


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_limiter(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Limiter(Processor):
    INPUTS = in_order(left=LEFT, right=RIGHT)
    TAPS = in_order(output_left=LEFT, output_right=RIGHT)

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, 2, 2)
        self.bind("volume", &self.state.volume)
        self.bind("ceiling", &self.state.ceiling)
        self.bind("unlimited", &self.state.unlimited)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0
