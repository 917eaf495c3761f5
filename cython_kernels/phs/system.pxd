# Any port-Hamiltonian system, stepped by discrete gradient:
#
#     (δx/T, w, −y) = S (∇̄H(x, δx), z(w), u),      S skew-symmetric
#
# so that the energy changes by exactly what is supplied less what is dissipated.

from embouchure.kernels.gaussian cimport Gaussian
from embouchure.kernels.laws cimport Law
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


cdef struct Network:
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
    cdef Network network
    cdef double states[MOST_PARTS]


cdef void network_step(Network* net, double* states, const double* inputs) noexcept nogil
cdef double network_energy(const Network* net, const double* states) noexcept nogil
