from libc.stdint cimport uint64_t


# Moves one particle over step k, in place, and returns the logarithm of its likelihood.
ctypedef double (*Propose)(void* model, double* particle, Py_ssize_t k) noexcept nogil


cdef tuple follow(
    Propose propose, void* model, particles, int shown, Py_ssize_t steps, int lag, int draws, uint64_t seed
)
