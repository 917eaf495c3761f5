from libc.stdint cimport uint64_t

from embouchure.kernels.plugins.exchange cimport Event, Exchange, Position
from embouchure.kernels.realtime cimport Counter


ctypedef void (*Run)(void* state, const Event* events, int count, const Position* position) noexcept nogil


cdef struct Seat:
    # One running plugin, of any format.
    void* state
    Run run
    int input_count
    int output_count
    float* inputs[2]
    float* outputs[2]
    int meter_count
    float* meters
    int latency
    Counter busy


cdef struct Service:
    Exchange* exchange
    Seat* seats[2]
    int count
    int mask  # gives a block's slot
    uint64_t next_event
    Event* events


cdef class Owner:
    cdef list owned

    cdef void* allocate(self, size_t size) except NULL


cdef class Guest(Owner):
    cdef Seat seat

    cdef int attach(self, void* state, Run run, int meters) except -1
    cdef float* channel(self, bint is_input, bint heard) except NULL


cdef class Shared:
    cdef Exchange* exchange
    cdef unsigned char[::1] memory


cdef class Server(Owner):
    cdef Service service


cdef void answer(Service* service) noexcept nogil
