"""The base class of every processor."""

from libc.string cimport memcpy

from embouchure.kernels.arrays cimport data
from embouchure.kernels.realtime cimport flush_denormals, restore_denormals

import numpy as np

MAX_BLOCK = LARGEST_BLOCK
TICK_FRAMES = TICK


def in_order(**places):
    """The names of a kernel's inputs or taps, from the constants with which its loop indexes them."""
    if sorted(places.values()) != list(range(len(places))):
        raise ValueError(f"each place from 0 needs one name, but these are {places}")
    return tuple(sorted(places, key=places.get))


cdef class Processor:
    """Owns one processor's memory. Its methods are for use outside a running rack.

    `INPUTS` and `TAPS` name its first inputs and taps. `ProcessorType` holds its declaration to them.
    One that is `ADDRESSED` hears only the MIDI that is sent to it by name.
    """

    INPUTS = TAPS = ()
    ADDRESSED = False

    def __cinit__(self):
        self.addresses = {}
        self.owned = []

    cdef int attach(
        self, void* state, Process process, Hook update, Hook reset, int inputs, int taps
    ) except -1:
        cdef int i
        self.node.state = state
        self.node.process = process
        self.node.update = update
        self.node.reset = reset
        self.node.input_count = inputs
        self.node.tap_count = taps
        self.node.taps = <double**>self.allocate(taps * sizeof(double*))
        for i in range(taps):
            self.node.taps[i] = <double*>self.allocate(LARGEST_BLOCK * sizeof(double))
        return 0

    cdef int bind(self, str name, double* address) except -1:
        """Let the rack write and read a value of the state by name."""
        self.addresses[name] = <size_t>address
        return 0

    cdef int setup(self) except -1:
        """Allocate whatever depends on `self.rate`."""
        return 0

    cdef void* allocate(self, size_t size) except NULL:
        """Zeroed memory that lives as long as the processor."""
        memory = np.empty(max((size + 7) // 8, <size_t>1))
        memory.fill(0)  # touches every page now, so that the audio thread never faults one in
        self.owned.append(memory)
        return data(memory)

    cdef double* hold(self, object values) except NULL:
        """A copy of an array, in row order, that lives as long as the processor."""
        memory = np.array(values, dtype=np.float64, order="C")
        self.owned.append(memory)
        return data(memory)

    cdef double* address(self, str name) except NULL:
        return <double*><size_t>self.addresses[name]

    @property
    def names(self):
        return frozenset(self.addresses)

    @property
    def input_count(self):
        return self.node.input_count

    @property
    def tap_count(self):
        return self.node.tap_count

    @property
    def listens(self):
        return self.node.listen != NULL

    @property
    def faults(self):
        """How many times the state stopped being finite."""
        return self.node.faults

    def prepare(self, double rate):
        """Get ready for blocks of up to `MAX_BLOCK` frames at this rate."""
        self.rate = rate
        self.setup()
        self.reset()

    def reset(self):
        self.clock = 0
        if self.node.update != NULL:
            self.node.update(self.node.state)
        if self.node.reset != NULL:
            self.node.reset(self.node.state)

    def get(self, str name):
        return self.address(name)[0]

    def set(self, str name, double value):
        self.address(name)[0] = value
        if self.rate and self.node.update != NULL:
            self.node.update(self.node.state)

    def send(self, unsigned char status, unsigned char first, unsigned char second):
        """Hand over one MIDI message."""
        if self.node.listen != NULL:
            self.node.listen(self.node.state, Message(status, first, second))

    def run(self, signals):
        """Process an array of shape (inputs, frames) and return one of shape (taps, frames)."""
        signals = np.ascontiguousarray(signals, dtype=np.float64)
        if not self.rate:
            raise RuntimeError("prepare(rate) must come before run()")
        if signals.ndim != 2 or len(signals) != self.node.input_count:
            raise ValueError(f"expected {self.node.input_count} rows, got shape {signals.shape}")
        cdef Py_ssize_t frames = signals.shape[1], done = 0, i
        result = np.empty((self.node.tap_count, frames))
        pointers = np.empty(self.node.input_count + 1, np.uintp)
        cdef double* source = data(signals)
        cdef double* target = data(result)
        cdef Block block
        cdef uint64_t mode
        block.inputs = <const double**>data(pointers)
        block.taps = self.node.taps
        block.rest, block.transport = 0, NULL
        with nogil:
            mode = flush_denormals()
            while done < frames:
                block.frames = min(frames - done, <Py_ssize_t>LARGEST_BLOCK)
                block.clock = self.clock
                for i in range(self.node.input_count):
                    block.inputs[i] = source + i * frames + done
                run_node(&self.node, &block)
                for i in range(self.node.tap_count):
                    memcpy(target + i * frames + done, block.taps[i], block.frames * sizeof(double))
                done += block.frames
                self.clock += block.frames
            restore_denormals(mode)
        return result
