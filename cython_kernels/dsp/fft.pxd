# A radix-2 Fourier transform in place, for the audio thread, where no library may allocate.

from libc.math cimport M_PI, cos, sin


cdef inline void fft_tables(double* cosines, double* sines, int size) noexcept nogil:
    """Each stage's twiddles lie in one run, from its own half size on."""
    cdef int half = 1, k
    while half < size:
        for k in range(half):
            cosines[half + k], sines[half + k] = cos(M_PI * k / half), -sin(M_PI * k / half)
        half *= 2


cdef inline void fft_stage(
    double* real, double* imaginary, const double* cosines, const double* sines, int size, int half
) noexcept nogil:
    cdef Py_ssize_t group, k, low, high
    cdef double a, b, c, d, cosine, sine
    for group in range(size // (2 * half)):
        for k in range(half):
            low = 2 * half * group + k
            high = low + half
            a, b, c, d = real[low], imaginary[low], real[high], imaginary[high]
            cosine, sine = cosines[half + k], sines[half + k]
            real[low], imaginary[low] = a + c, b + d
            real[high] = (a - c) * cosine - (b - d) * sine
            imaginary[high] = (a - c) * sine + (b - d) * cosine


cdef inline void fft(
    double* real, double* imaginary, const double* cosines, const double* sines, int size
) noexcept nogil:
    """`size` is at least 8. The result is in the order of `bits_reversed`."""
    cdef int half = size // 2
    while half > 4:
        fft_stage(real, imaginary, cosines, sines, size, half)
        half //= 2
    # With their lengths known, the short loops unroll.
    fft_stage(real, imaginary, cosines, sines, size, 4)
    fft_stage(real, imaginary, cosines, sines, size, 2)
    fft_stage(real, imaginary, cosines, sines, size, 1)


cdef inline int bits_reversed(int index, int size) noexcept nogil:
    cdef int result = 0
    while size > 1:
        result = 2 * result + (index & 1)
        index, size = index >> 1, size >> 1
    return result
