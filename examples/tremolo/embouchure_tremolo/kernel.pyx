# cython: language_level=3, cdivision=True
"""The part that runs on the audio thread. It may not allocate, lock or touch Python."""

from libc.math cimport M_PI, cos

from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next


cdef struct State:
    double rate
    double speed
    double depth
    double phase
    Ramp dip


cdef void process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double gain
    cdef int i
    for i in range(block.frames):
        gain = 1 - ramp_next(&s.dip) * 0.5 * (1 - cos(2 * M_PI * s.phase))
        s.phase += s.speed / s.rate
        s.phase -= <int>s.phase
        block.taps[0][i] = gain * block.inputs[0][i]
        block.taps[1][i] = gain


cdef void update(void* state) noexcept nogil:
    """Called after a bound value has changed."""
    cdef State* s = <State*>state
    ramp_glide(&s.dip, s.depth, s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_finish(&s.dip)
    s.phase = 0


cdef class Tremolo(Processor):
    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, 1, 2)  # one input, two taps
        self.bind("speed", &self.state.speed)
        self.bind("depth", &self.state.depth)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
