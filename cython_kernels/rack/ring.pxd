from embouchure.kernels.realtime cimport Counter


cdef extern from "rack/ring.h" nogil:
    ctypedef struct Ring "em_ring":
        char* data
        size_t item_size
        size_t columns
        size_t capacity
        Counter written
        Counter read

    size_t ring_waiting "em_ring_waiting"(Ring* ring)
    size_t ring_write "em_ring_write"(Ring* ring, void* columns, size_t frames)
    size_t ring_read "em_ring_read"(Ring* ring, void* columns, size_t frames)
