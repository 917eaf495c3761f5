"""A linear system with delayed inputs: x[k] = A x[k−1] + Σ B[lag] u[k − lag]."""

from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.linear_algebra cimport add_product, dot
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide

import numpy as np


cdef struct State:
    int size
    int inputs
    int outputs  # the rows of C
    int shown  # the states that follow them among the taps
    int terms  # the columns of B that are not zero
    const double* a
    const double* b
    const double* c
    int* places  # of each term's input, back from the newest sample's
    double* past
    unsigned int head
    unsigned int mask
    double* x
    double* work
    double knock


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double* after = s.work
    cdef double* gathered = s.work + s.size
    cdef int i, k
    if s.knock:
        s.knock = 0
        for k in range(s.size):
            s.x[k] *= -2
    for i in range(block.frames):
        s.head += s.inputs
        for k in range(s.inputs):
            s.past[(s.head + k) & s.mask] = block.inputs[k][i]
        for k in range(s.terms):
            gathered[k] = s.past[(s.head - s.places[k]) & s.mask]
        memset(after, 0, s.size * sizeof(double))
        add_product(after, s.a, s.x, s.size, s.size)
        add_product(after, s.b, gathered, s.size, s.terms)
        memcpy(s.x, after, s.size * sizeof(double))
        for k in range(s.outputs):
            block.taps[k][i] = dot(s.c + k * s.size, s.x, s.size)
        for k in range(s.shown):
            block.taps[s.outputs + k][i] = s.x[k]


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(s.x, 0, s.size * sizeof(double))
    memset(s.past, 0, (s.mask + 1) * sizeof(double))


cdef class LinearSystem(Processor):
    """`b` has the shape (lags, states, inputs). The taps are C x, and then `states` of x.

    With no `c` they are all of x. Taps beyond the last state are zero.
    """

    cdef State state

    def __cinit__(self, a, b, c=None, int states=0, bint observer=False):
        cdef State* s = &self.state
        lags, s.size, s.inputs = b.shape
        if a.shape != (s.size, s.size) or (c is not None and c.shape[1] != s.size):
            raise ValueError("the matrices of a linear system do not fit each other")
        used = np.argwhere(b.any(axis=1))
        s.terms = len(used)
        s.outputs = 0 if c is None else len(c)
        states = s.size if c is None else states
        s.shown = min(states, s.size)
        s.a = self.hold(a.T)
        s.b = self.hold(b[used[:, 0], :, used[:, 1]])
        if c is not None:
            s.c = self.hold(c)
        s.places = <int*>self.allocate(s.terms * sizeof(int))
        for k, (lag, source) in enumerate(used.tolist()):
            s.places[k] = lag * s.inputs - source
        s.mask = (1 << int(lags * s.inputs).bit_length()) - 1
        s.past = <double*>self.allocate((s.mask + 1) * sizeof(double))
        s.x = <double*>self.allocate(s.size * sizeof(double))
        s.work = <double*>self.allocate((s.size + s.terms) * sizeof(double))
        self.attach(s, process, NULL, reset, s.inputs, s.outputs + states)
        if observer:
            self.bind("knock", &s.knock)
