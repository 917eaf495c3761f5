"""The table behind `gaussian_next`."""

from statistics import NormalDist

cdef double quantiles[(1 << QUANTILE_BITS) + 1]
for cell in range(1, (1 << QUANTILE_BITS) + 1):
    quantiles[cell] = -NormalDist().inv_cdf(cell / float(2 << QUANTILE_BITS))
QUANTILES = tuple(quantiles)


cdef void gaussian_seed(Gaussian* source, uint64_t seed, uint64_t stream) noexcept nogil:
    source.quantiles = quantiles
    random_seed(source, seed, stream)
