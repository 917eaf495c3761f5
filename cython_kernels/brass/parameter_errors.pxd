# The ways in which a user may put an observer of the lips in the wrong, to see how it copes.

from embouchure.kernels.brass.instrument cimport Instrument, instrument_reset
from embouchure.kernels.processor cimport Processor


cdef struct ParameterErrors:
    double alpha  # shares by which the gestures are too high
    double omega
    double pressure
    double start_position
    double start_velocity
    double knock  # set to ask for one


cdef inline int errors_bind(Processor owner, ParameterErrors* wrong) except -1:
    owner.bind("alpha_error", &wrong.alpha)
    owner.bind("omega_error", &wrong.omega)
    owner.bind("pressure_error", &wrong.pressure)
    owner.bind("start_position", &wrong.start_position)
    owner.bind("start_velocity", &wrong.start_velocity)
    return owner.bind("knock", &wrong.knock)


cdef inline void errors_start(const ParameterErrors* wrong, Instrument* it) noexcept nogil:
    instrument_reset(it)
    it.lips.position += wrong.start_position
    it.lips.travel = wrong.start_velocity * it.period
