from libc.stdint cimport int64_t, uint64_t


cdef extern from "realtime.h" nogil:
    ctypedef struct Counter "em_counter":
        pass

    # The return type of a function that is compiled for each generation of processor.
    ctypedef void Wide "EM_WIDE void"

    uint64_t acquire "em_acquire"(Counter* counter)
    void release "em_release"(Counter* counter, uint64_t value)
    uint64_t exchange "em_exchange"(Counter* counter, uint64_t value)
    uint64_t add "em_add"(Counter* counter, int64_t more)
    void count "em_count"(Counter* counter, uint64_t more)
    uint64_t flush_denormals "em_flush_denormals"()
    void restore_denormals "em_restore_denormals"(uint64_t mode)
    uint64_t nanoseconds "em_nanoseconds"()
    void sleep "em_sleep"(uint64_t nanoseconds)
    void wait "em_wait"(Counter* counter, uint64_t seen, uint64_t nanoseconds)
    void wake "em_wake"(Counter* counter)
    long thread_number "em_thread_number"()
    void allow_cancel "em_allow_cancel"(long thread)
