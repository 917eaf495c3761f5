"""Signals into and out of the audio thread, each through a ring."""

from embouchure.kernels.arrays cimport data
from embouchure.kernels.processor cimport Block, Processor, fill
from embouchure.kernels.rack.ring cimport Ring, ring_read, ring_waiting, ring_write
from embouchure.kernels.realtime cimport Counter, acquire, count, release

import numpy as np


cdef enum:
    FADE = 256


cdef struct State:
    Ring ring
    Counter lost
    Counter paused
    Counter stale  # frames written before this count are dropped
    int faded  # frames into a fade to silence


cdef void capture(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    count(&s.lost, block.frames - ring_write(&s.ring, <void*>block.inputs, block.frames))


cdef void feed(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef size_t column
    cdef int got = 0, i
    if s.faded == FADE and acquire(&s.stale) > acquire(&s.ring.read):
        release(&s.ring.read, acquire(&s.stale))
    cdef bint leaving = acquire(&s.paused) or acquire(&s.stale) > acquire(&s.ring.read)
    if not (leaving and s.faded == FADE):
        got = ring_read(&s.ring, block.taps, block.frames)
        count(&s.lost, block.frames - got)
    for i in range(got if leaving or s.faded else 0):
        s.faded = min(s.faded + 1, <int>FADE) if leaving else max(s.faded - 1, 0)
        for column in range(s.ring.columns):
            block.taps[column][i] *= 1 - s.faded / <double>FADE
    if leaving and not got:
        s.faded = FADE
    for column in range(s.ring.columns):
        fill(block.taps[column], got, block.frames, 0)


cdef object row_addresses(array):
    offsets = np.arange(len(array), dtype=np.uintp) * np.uintp(array.strides[0])
    return offsets + np.uintp(array.ctypes.data)


cdef class Stream(Processor):
    cdef State state

    def __cinit__(self, size_t columns, size_t capacity):
        self.state.ring.data = <char*>self.allocate(columns * capacity * sizeof(double))
        self.state.ring.item_size = sizeof(double)
        self.state.ring.columns = columns
        self.state.ring.capacity = capacity

    @property
    def waiting(self):
        return ring_waiting(&self.state.ring)

    @property
    def room(self):
        return self.state.ring.capacity - ring_waiting(&self.state.ring)

    @property
    def lost(self):
        """Frames that the audio thread found no room for, or did not find."""
        return acquire(&self.state.lost)


cdef class Capture(Stream):
    """Its inputs, kept for another thread to read."""

    def __cinit__(self, size_t columns, size_t capacity):
        self.attach(&self.state, capture, NULL, NULL, columns, 0)

    def read(self):
        """Everything that is waiting, with one row per input."""
        cdef size_t frames = ring_waiting(&self.state.ring)
        result = np.empty((self.state.ring.columns, frames))
        rows = row_addresses(result)
        cdef void* pointers = data(rows)
        with nogil:
            ring_read(&self.state.ring, pointers, frames)
        return result


cdef class Feed(Stream):
    """What another thread wrote, as taps; silence when it falls behind."""

    def __cinit__(self, size_t columns, size_t capacity):
        self.attach(&self.state, feed, NULL, NULL, 0, columns)

    def write(self, signals):
        """Queue as much as fits of an array with one row per tap, and return the frames taken."""
        signals = np.ascontiguousarray(signals, dtype=np.float64)
        if signals.ndim != 2 or <size_t>len(signals) != self.state.ring.columns:
            raise ValueError(f"expected {self.state.ring.columns} rows, got shape {signals.shape}")
        rows = row_addresses(signals)
        return ring_write(&self.state.ring, data(rows), signals.shape[1])

    @property
    def counts(self):
        """The frames written so far, and those played or dropped."""
        cdef State* s = &self.state
        return acquire(&s.ring.written), max(acquire(&s.ring.read), acquire(&s.stale))

    def pause(self, bint paused):
        release(&self.state.paused, paused)

    def drop(self):
        """Fade out, and skip all that has been written so far."""
        release(&self.state.stale, acquire(&self.state.ring.written))
