"""A filter with a finite impulse response."""

from libc.string cimport memset

from embouchure.kernels.dsp.linear_algebra cimport dot
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide


cdef struct State:
    const double* taps
    double* past  # newest first, and twice over, so that it can be read in one run
    int length
    int head


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef int i
    for i in range(block.frames):
        s.head = (s.head or s.length) - 1
        s.past[s.head] = s.past[s.head + s.length] = block.inputs[0][i]
        block.taps[0][i] = dot(s.taps, s.past + s.head, s.length)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(s.past, 0, 2 * s.length * sizeof(double))


cdef class Fir(Processor):
    cdef State state

    def __cinit__(self, taps):
        self.state.taps, self.state.length = self.hold(taps), len(taps)
        self.state.past = <double*>self.allocate(2 * len(taps) * sizeof(double))
        self.attach(&self.state, process, NULL, reset, 1, 1)
