"""A sensor: its signal plus seeded Gaussian noise, in proportion to a reference signal."""

from libc.stdint cimport uint64_t

from embouchure.kernels.gaussian cimport Gaussian, gaussian_next, gaussian_seed
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_fill, ramp_finish, ramp_glide
from embouchure.kernels.realtime cimport Wide


cdef struct State:
    double noise
    double seed
    double rate
    Ramp level
    Gaussian source


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef const double* signal = block.inputs[0]
    cdef const double* reference = block.inputs[1]
    cdef double* measured = block.taps[0]
    cdef int i
    ramp_fill(&s.level, measured, block.frames)
    for i in range(block.frames):
        measured[i] = signal[i] + measured[i] * reference[i] * gaussian_next(&s.source)
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.level, s.noise, s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_finish(&s.level)
    gaussian_seed(&s.source, <uint64_t>s.seed, 0)


cdef class Sensor(Processor):
    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, 2, 1)
        self.bind("noise", &self.state.noise)
        self.bind("seed", &self.state.seed)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
