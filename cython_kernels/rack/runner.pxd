from embouchure.kernels.processor cimport Processor
from embouchure.kernels.rack.plan cimport Route
from embouchure.kernels.rack.ring cimport Ring
from embouchure.kernels.realtime cimport Counter


cdef enum:
    QUEUE_COUNT = 2


cdef struct Core:
    Route* route
    Ring queues[QUEUE_COUNT]
    Counter applied  # events of the control queue that have taken effect
    Counter clock
    Counter busy  # 1 while some thread runs the rack
    double** inlet


cdef class Runner(Processor):
    cdef Core core
    cdef object waiting
    cdef object plan


cdef int advance(Core* core, int frames) noexcept nogil
