# The Jacobian of one step of a port-Hamiltonian system, for its Kalman filter.

from embouchure.kernels.dsp.linear_algebra cimport substitute
from embouchure.kernels.phs.system cimport MOST_PARTS, Modulation, System


cdef inline void system_slopes(const System* phs, double* slopes) noexcept nogil:
    """Of the step just taken: its states and then outputs, by the states before and then the inputs."""
    cdef double efforts[MOST_PARTS]
    cdef double pushes[MOST_PARTS]
    cdef double solved[MOST_PARTS]
    cdef const Modulation* m
    cdef int size = phs.size, width = phs.storages + size - phs.unknowns, column, source, a, i, j
    cdef double direct, total
    for column in range(width):
        source = column if column < phs.storages else column - phs.storages + phs.unknowns
        direct = phs.laws[source].gain if column < phs.storages else 1
        for a in range(phs.count):
            if phs.solved[a] == source:
                direct = 2 * (phs.slopes[a] - phs.lean[source]) / phs.period
        for i in range(size):
            pushes[i] = phs.coupling[i * size + source] * direct if i < phs.unknowns else 0
            efforts[i] = direct if i == source else 0
        for i in range(phs.modulation_count):
            m = &phs.modulations[i]
            if m.state == source:
                pushes[m.row] += m.slope * phs.efforts[m.column]
                pushes[m.column] -= m.slope * phs.efforts[m.row]
        for a in range(phs.count):
            solved[a] = pushes[phs.solved[a]]
        substitute(phs.factors, phs.swaps, solved, phs.count)
        for a in range(phs.count):
            total = phs.slopes[a] * solved[a]
            efforts[phs.solved[a]] += total
            for i in range(phs.unknowns):
                pushes[i] += phs.coupling[i * size + phs.solved[a]] * total
        for i in range(phs.unknowns):
            efforts[i] += phs.linear[i] * pushes[i]
        for i in range(phs.storages):
            slopes[i * width + column] = (i == column) + phs.period * pushes[i]
        for i in range(phs.unknowns, size):
            total = pushes[i]
            for j in range(size):
                total += phs.drawn[i * size + j] * efforts[j]
            slopes[(i - phs.unknowns + phs.storages) * width + column] = -total
