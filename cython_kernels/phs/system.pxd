# Any port-Hamiltonian system, stepped by discrete gradient:
#
#     (δx/T, w, −y) = S (∇̄H(x, δx), z(w), u),      S skew-symmetric
#
# so that the energy changes by exactly what is supplied less what is dissipated.

from embouchure.kernels.dsp.gaussian cimport Gaussian
from embouchure.kernels.phs.components cimport Law
from embouchure.kernels.processor cimport Processor


cdef enum:
    MOST_PARTS = 32


cdef struct Modulation:
    # S[row, column] is divided by 1 + ((x[state] − offset)/width)².
    int row
    int column
    int state
    double width
    double offset


cdef struct System:
    int storages
    int unknowns  # storages and dissipations
    int size  # those and the ports
    Law laws[MOST_PARTS]
    int modulation_count
    Modulation modulations[MOST_PARTS]
    const double* structure
    double* drawn  # S for this step
    double period
    double input_noise
    double structure_noise
    Gaussian source
    # After a step, all three blocks of each side of the equation.
    double flows[MOST_PARTS]
    double efforts[MOST_PARTS]


cdef class Circuit(Processor):
    cdef System system
    cdef double states[MOST_PARTS]


cdef void system_step(System* phs, double* states, const double* inputs) noexcept nogil
cdef double system_energy(const System* phs, const double* states) noexcept nogil
