# What passes between the rack and a plugin. It holds no pointer, so two processes can share it.

from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint64_t

from embouchure.kernels.realtime cimport Counter


cdef enum:
    BLOCK = 64  # the frames of every call of a plugin
    SLOTS = 128
    NEAR_SLOTS = 8  # in one process: enough for the largest block and its lead, and they stay cached
    EVENTS = 8192
    MIDI = -1


cdef struct Event:
    int frame  # within its block
    int control  # which one moves, or MIDI
    double value
    unsigned char message[3]


cdef struct Position:
    # In a score, at the start of a block. Beats are quarter notes.
    bint rolling
    bint changed  # it does not follow from the last block's
    int64_t frame
    double beat
    double bar
    double per_minute
    int numerator
    int denominator


cdef struct Slot:
    float inputs[2][BLOCK]
    float outputs[2][BLOCK]
    Position position
    uint64_t events_end
    int latency


cdef struct Exchange:
    # The plugin's meters follow it in memory, for one slot after another.
    Counter asked  # blocks
    Counter answered
    Counter missed  # frames that the rack played without the plugin
    Counter gone
    Event events[EVENTS]
    Slot slots[SLOTS]


cdef inline float* meters_of(Exchange* exchange, int slot, int count) noexcept nogil:
    return <float*>(exchange + 1) + slot * count


cdef inline bint is_sane(float sample) noexcept nogil:
    return fabsf(sample) < <float>1e30


cdef inline double bar_start(const Position* position) noexcept nogil:
    """The beat on which the present bar began."""
    cdef double passed = position.bar - <int64_t>position.bar
    return position.beat - passed * 4 * position.numerator / position.denominator
