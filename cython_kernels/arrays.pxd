# Reaching numpy's memory without compiling against numpy.


cdef inline double* data(array):
    """The array must be contiguous, and outlive the pointer."""
    return <double*><size_t>array.ctypes.data
