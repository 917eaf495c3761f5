# Seeded Gaussian noise, by a tabulated inverse of the normal distribution. Unlike a rejection
# method it has no loop, and it costs a tenth of Box-Muller.

from libc.math cimport log, sqrt
from libc.stdint cimport uint64_t


cdef enum:
    QUANTILE_BITS = 9
    TAIL_CELLS = 4  # the table is too curved to interpolate here


cdef struct Gaussian:
    uint64_t counter
    const double* quantiles


cdef void gaussian_seed(Gaussian* source, uint64_t seed, uint64_t stream) noexcept nogil


cdef inline uint64_t random_bits(Gaussian* source) noexcept nogil:
    """The SplitMix64 generator of Steele, Lea and Flood."""
    source.counter += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = source.counter
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline double random_share(Gaussian* source) noexcept nogil:
    """Evenly from 0 to 1."""
    return (random_bits(source) >> 11) * (1.0 / 9007199254740992.0)


cdef inline void random_seed(Gaussian* source, uint64_t seed, uint64_t stream) noexcept nogil:
    """Processors that share a seed take different streams, so that their noises are unrelated."""
    source.counter = seed
    source.counter = random_bits(source) + stream
    source.counter = random_bits(source)


cdef inline double gaussian_next(Gaussian* source) noexcept nogil:
    cdef uint64_t bits = random_bits(source)
    cdef int cell = bits >> (64 - QUANTILE_BITS)
    cdef double within = (<long long>((bits >> 1) & 0xFFFFFFFFULL) + 0.5) * (1.0 / 4294967296.0)
    cdef double size, t
    if cell >= TAIL_CELLS:
        size = source.quantiles[cell]
        size += within * (source.quantiles[cell + 1] - size)
    else:
        # Abramowitz and Stegun, formula 26.2.23.
        t = sqrt(-2 * log((cell + within) / (2 << QUANTILE_BITS)))
        size = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
            1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
        )
    return size * (1 - 2 * <int>(bits & 1))
