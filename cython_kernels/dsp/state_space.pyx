"""A linear system with delayed inputs: x[k] = A x[k−1] + Σ B[lag] u[k − lag]."""

from libc.string cimport memcpy, memset

from embouchure.kernels.arrays cimport data
from embouchure.kernels.dsp.four cimport Four, four_add, four_clear
from embouchure.kernels.dsp.linear_algebra cimport dot
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide

import numpy as np


cdef enum:
    # A tile of sums fills the registers: vectors of four states, by samples.
    DRIVE_VECTORS = 3
    LANES = 4
    CARRY_VECTORS = 5
    CHUNK = 8 * LANES


cdef struct State:
    int size
    int padded  # to whole vectors
    int inputs
    int outputs  # the rows of C
    int shown  # the states that follow them among the taps
    int terms  # the columns of B that are not zero
    const double* a  # these two column after column
    const double* b
    const double* c
    int* places  # of each term's input in `past`, from the head
    double* past  # a ring for each input, twice over, so that it can be read in one run
    int length  # of a ring
    int head
    double* x  # the state, and then a row for each sample of a chunk
    double knock


cdef inline int drive(const State* s, int row, int frames, int vectors) noexcept nogil:
    """Write Σ B u for some states, and return the next row. Every sample is summed alike."""
    cdef Four sums[LANES][DRIVE_VECTORS]
    cdef const Four* weights
    cdef const double* u
    cdef Py_ssize_t tile, term, i, k
    for tile in range((frames + LANES - 1) // LANES):
        for i in range(LANES):
            for k in range(vectors):
                four_clear(&sums[i][k])
        for term in range(s.terms):
            weights = <Four*>(s.b + term * s.padded + row)
            u = s.past + s.head + tile * LANES + s.places[term]
            for i in range(LANES):
                for k in range(vectors):
                    four_add(&sums[i][k], u[i], &weights[k])
        for i in range(LANES):
            for k in range(vectors):
                (<Four*>(s.x + (tile * LANES + i + 1) * s.padded + row))[k] = sums[i][k]
    return row + 4 * vectors


cdef inline int carry(const State* s, int row, double* x, int vectors) noexcept nogil:
    """Add A x to some of the states that follow x, and return the next row."""
    cdef Four sums[CARRY_VECTORS]
    cdef Four* after = <Four*>(x + s.padded + row)
    cdef Py_ssize_t column, k
    for k in range(vectors):
        sums[k] = after[k]
    for column in range(s.size):
        for k in range(vectors):
            four_add(&sums[k], x[column], <Four*>(s.a + column * s.padded + row) + k)
    for k in range(vectors):
        after[k] = sums[k]
    return row + 4 * vectors


cdef inline void advance(State* s, const Block* block, int start, int frames) noexcept nogil:
    cdef double* after = s.x + s.padded
    cdef double* ring
    cdef int row = 0, i, k
    for k in range(s.inputs):
        ring = s.past + 2 * k * s.length + s.head
        for i in range(frames):
            ring[i] = ring[s.length + i] = block.inputs[k][start + i]
    # Each call has a constant width, so that its loops unroll.
    while s.padded - row >= 4 * DRIVE_VECTORS:
        row = drive(s, row, frames, DRIVE_VECTORS)
    if s.padded - row == 8:
        drive(s, row, frames, 2)
    elif s.padded - row == 4:
        drive(s, row, frames, 1)
    s.head = (s.head + frames) % s.length
    for i in range(frames):
        row = 0
        while s.padded - row >= 4 * CARRY_VECTORS:
            row = carry(s, row, s.x + i * s.padded, CARRY_VECTORS)
        while row < s.padded:
            row = carry(s, row, s.x + i * s.padded, 1)
    for k in range(s.outputs):
        for i in range(frames):
            block.taps[k][start + i] = dot(s.c + k * s.padded, after + i * s.padded, s.padded)
    for k in range(s.shown):
        for i in range(frames):
            block.taps[s.outputs + k][start + i] = after[i * s.padded + k]
    memcpy(s.x, s.x + frames * s.padded, s.padded * sizeof(double))


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef int start = 0, frames, k
    if s.knock:
        s.knock = 0
        for k in range(s.size):
            s.x[k] *= -2
    while start < block.frames:
        frames = min(block.frames - start, s.length - s.head, <int>CHUNK)
        advance(&s, block, start, frames)
        start += frames
    (<State*>state)[0] = s


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(s.x, 0, s.padded * sizeof(double))
    memset(s.past, 0, 2 * s.inputs * s.length * sizeof(double))


cdef double* hold_aligned(Processor owner, values) except NULL:
    """A copy that starts on a cache line, since a vector that straddles two is slow."""
    flat = np.ascontiguousarray(values, np.float64)
    cdef char* memory = <char*>owner.allocate(flat.nbytes + 64)
    return <double*>memcpy(memory + (64 - <size_t>memory % 64), data(flat), flat.nbytes)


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
        s.padded = (s.size + 3) & ~3
        spare = [(0, 0), (0, s.padded - s.size)]
        s.a = hold_aligned(self, np.pad(a.T, spare))
        s.b = hold_aligned(self, np.pad(b[used[:, 0], :, used[:, 1]], spare))
        if c is not None:
            s.c = hold_aligned(self, np.pad(c, spare))
        s.length = (lags // CHUNK + 2) * CHUNK
        s.past = <double*>self.allocate((2 * s.inputs * s.length + LANES) * sizeof(double))
        s.places = <int*>self.allocate(s.terms * sizeof(int))
        for k, (lag, source) in enumerate(used.tolist()):
            s.places[k] = (2 * source + 1) * s.length - lag
        s.x = hold_aligned(self, np.zeros((CHUNK + 1, s.padded)))
        self.attach(s, process, NULL, reset, s.inputs, s.outputs + states)
        if observer:
            self.bind("knock", &s.knock)
