"""A sensor: its signal plus seeded Gaussian noise, in proportion to a reference signal."""

from libc.stdint cimport uint64_t

from embouchure.kernels.dsp.gaussian cimport Gaussian, gaussian_next, gaussian_seed
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_fill, ramp_finish, ramp_glide
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    SIGNAL, REFERENCE, INPUT_COUNT


cdef struct State:
    double noise
    double seed
    int stream
    double base
    double glitch  # added for a millisecond, four times a second
    double rate
    Ramp level
    Gaussian source


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef const double* signal = block.inputs[SIGNAL]
    cdef const double* reference = block.inputs[REFERENCE]
    cdef double* measured = block.taps[0]
    cdef int i
    ramp_fill(&s.level, measured, block.frames)
    for i in range(block.frames):
        measured[i] = signal[i] + measured[i] * (s.base + reference[i]) * gaussian_next(&s.source)
    for i in range(block.frames if s.glitch else 0):
        if (block.clock + i + <int>(s.rate / 8)) % <int>(s.rate / 4) < s.rate / 1000:
            measured[i] += s.glitch
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.level, s.noise, s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_finish(&s.level)
    gaussian_seed(&s.source, <uint64_t>s.seed, 16 * <uint64_t>s.stream)


cdef class Sensor(Processor):
    INPUTS = in_order(signal=SIGNAL, reference=REFERENCE)

    cdef State state

    def __cinit__(self, str name="noise", int stream=0, double base=0):
        """`name` is that of its level. Sensors that share a seed need different streams.

        The noise's standard deviation is the level times (`base` + the reference).
        """
        self.state.stream = stream
        self.state.base = base
        self.attach(&self.state, process, update, reset, INPUT_COUNT, 1)
        self.bind(name, &self.state.noise)
        self.bind("glitch", &self.state.glitch)
        self.bind("seed", &self.state.seed)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
