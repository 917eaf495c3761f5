# A radix-2 Fourier transform in place, for the audio thread, where no library may allocate.

from libc.math cimport M_PI, cos, sin


cdef inline void fft_tables(double* cosines, double* sines, int size) noexcept nogil:
    """Each stage's twiddles lie in one run, from its own half size on."""
    cdef int half = 1, k
    while half < size:
        for k in range(half):
            cosines[half + k], sines[half + k] = cos(M_PI * k / half), -sin(M_PI * k / half)
        half *= 2


cdef inline void fft(
    double* real, double* imaginary, const double* cosines, const double* sines, int size
) noexcept nogil:
    """The result is in the order of `bits_reversed`."""
    cdef int half = size // 2, start, k
    cdef double x, y
    while half:
        start = 0
        while start < size:
            for k in range(start, start + half):
                x, y = real[k] - real[k + half], imaginary[k] - imaginary[k + half]
                real[k] += real[k + half]
                imaginary[k] += imaginary[k + half]
                real[k + half] = x * cosines[half + k - start] - y * sines[half + k - start]
                imaginary[k + half] = x * sines[half + k - start] + y * cosines[half + k - start]
            start += 2 * half
        half //= 2


cdef inline int bits_reversed(int index, int size) noexcept nogil:
    cdef int result = 0
    while size > 1:
        result = 2 * result + (index & 1)
        index, size = index >> 1, size >> 1
    return result
