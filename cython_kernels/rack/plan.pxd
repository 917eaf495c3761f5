from libc.stdint cimport uint64_t

from embouchure.kernels.processor cimport Message, Node, Processor, Transport
from embouchure.kernels.rack.glide cimport Glide
from embouchure.kernels.realtime cimport Counter


cdef enum:
    MOST_GLIDES = 16


cdef struct Event:
    # A new plan, if it has one; else a new value, if it has an address; else a MIDI message, for its
    # node or for all.
    uint64_t frame  # in a score, when it is due
    void* route
    Node* node
    double* address
    Glide value
    Message message


cdef struct Timeline:
    Event* events
    size_t count
    size_t next
    uint64_t loop  # frames after which it starts again; 0 for never
    Counter position
    Transport transport


cdef struct Glides:
    int count
    double* addresses[MOST_GLIDES]
    Glide each[MOST_GLIDES]


cdef struct Stop:
    Node* node
    const double** inputs
    bint hears_all
    double** moved  # room for its inputs and taps from a later frame
    Glides glides
    uint64_t spent  # ns, if the route is timed


cdef struct Route:
    Stop* stops
    int count
    const double* left
    const double* right
    Timeline* timeline  # may be NULL
    bint timed


cdef class Score(Processor):
    cdef Timeline timeline


cdef class Plan(Processor):
    cdef Route route


cdef Event make_event(object action) except *
