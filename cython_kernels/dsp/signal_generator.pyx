"""Test signals: a sine, or pink noise between two corners."""

from libc.math cimport M_PI, exp, sin, sqrt
from libc.stdint cimport uint64_t

from embouchure.kernels.dsp.gaussian cimport Gaussian, gaussian_next, gaussian_seed
from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, high_pass, low_pass, svf_aim, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next


cdef enum:
    POLES = 4


cdef struct State:
    double rate
    double wave  # 0 for the sine, 1 for noise
    double frequency
    double level
    double seed
    double phase
    Ramp sine
    Ramp noise
    Gaussian source
    double share[POLES]
    double weight[POLES]
    double smooth[POLES]
    Svf bottom
    Svf top


cdef void process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double white, pink, value
    cdef int i, k
    for i in range(block.frames):
        value = 0
        if ramp_next(&s.sine):
            value = s.sine.value * sin(2 * M_PI * s.phase)
        s.phase += s.frequency / s.rate
        s.phase -= <int>s.phase
        if ramp_next(&s.noise):
            white, pink = gaussian_next(&s.source), 0
            for k in range(POLES):
                s.smooth[k] += s.share[k] * (white - s.smooth[k])
                pink += s.weight[k] * s.smooth[k]
            value += s.noise.value * svf_step(&s.top, svf_step(&s.bottom, pink))
        block.taps[0][i] = value


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.sine, 0 if s.wave else s.level, s.rate)
    ramp_glide(&s.noise, s.level / sqrt(2) if s.wave else 0, s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double corner = 10
    cdef int k
    # Low-passes two and a half octaves apart, each weighted by 1/√f, sum to a pink slope.
    for k in range(POLES):
        s.share[k] = 1 - exp(-2 * M_PI * corner / s.rate)
        s.weight[k] = sqrt(s.rate / corner) / 5.6
        s.smooth[k] = 0
        corner *= 5.66
    svf_aim(&s.bottom, high_pass(15, s.rate, 0.707))
    svf_aim(&s.top, low_pass(2000, s.rate, 0.707))
    svf_reset(&s.bottom)
    svf_reset(&s.top)
    ramp_finish(&s.sine)
    ramp_finish(&s.noise)
    gaussian_seed(&s.source, <uint64_t>s.seed, 2)
    s.phase = 0


cdef class Generator(Processor):
    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, 0, 1)
        self.bind("wave", &self.state.wave)
        self.bind("frequency", &self.state.frequency)
        self.bind("level", &self.state.level)
        self.bind("seed", &self.state.seed)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
