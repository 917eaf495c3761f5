"""The table behind `gaussian_next`."""

from statistics import NormalDist

cdef double quantiles[(1 << QUANTILE_BITS) + 1]
for cell in range(1, (1 << QUANTILE_BITS) + 1):
    quantiles[cell] = -NormalDist().inv_cdf(cell / float(2 << QUANTILE_BITS))


cdef void gaussian_seed(Gaussian* source, uint64_t seed, uint64_t stream) noexcept nogil:
    """Processors that share a seed take different streams, so that their noises are unrelated."""
    source.quantiles = quantiles
    source.counter = seed
    source.counter = random_bits(source) + stream
    source.counter = random_bits(source)
