# Any port-Hamiltonian system, stepped by discrete gradient:
#
#     (δx/T, w, −y) = S (∇̄H(x, δx), z(w), u),      S skew-symmetric
#
# so that the energy changes by exactly what is supplied less what is dissipated.

from embouchure.kernels.dsp.gaussian cimport Gaussian
from embouchure.kernels.phs.components cimport Law
from embouchure.kernels.processor cimport Processor


cdef enum:
    MOST_PARTS = 64


cdef struct Modulation:
    # S[row, column] is divided by 1 + ((x[state] − offset)/width)².
    int row
    int column
    int state
    double width
    double offset
    double slope  # of that entry by the state, in this step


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
    bint damped  # whether what is quicker than a step is damped, in place of ringing
    # Linear parts are eliminated beforehand. Newton's method solves for the others, `solved`.
    int count
    int solved[MOST_PARTS]
    double linear[MOST_PARTS]  # each eliminated part's effort by its flow; 0 for the others
    const double* coupling  # from what is known, and the solved efforts, to every flow
    double* reduced
    double* factors  # of the last Newton step
    int swaps[MOST_PARTS]
    double slopes[MOST_PARTS]
    double lean[MOST_PARTS]  # how far past the middle of the step each storage's effort is taken
    double leaked  # W that this takes out
    double tolerance  # the share by which Newton's last change may move a flow
    bint smooth  # the last step was easy, so its flows are a good first guess
    # After a step, all three blocks of each side of the equation.
    double flows[MOST_PARTS]
    double efforts[MOST_PARTS]


cdef class Circuit(Processor):
    cdef System system
    cdef double states[MOST_PARTS]


cdef void system_step(System* phs, double* states, const double* inputs) noexcept nogil
cdef double system_energy(const System* phs, const double* states) noexcept nogil
