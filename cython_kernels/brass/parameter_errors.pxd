# The ways in which a user may put an observer of the lips in the wrong, to see how it copes.

from embouchure.kernels.brass.instrument cimport Instrument, instrument_reset
from embouchure.kernels.brass.lips cimport Lips, lips_knock
from embouchure.kernels.processor cimport Processor


cdef struct ParameterErrors:
    double alpha  # shares by which the gestures are too high
    double omega
    double pressure
    double start_position
    double start_velocity
    double knock  # 1 asks for one, and 2 for the error of the start again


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


cdef inline void errors_knock(
    ParameterErrors* wrong, Lips* lips, double mouth, double period
) noexcept nogil:
    if wrong.knock == 2:
        lips.position += wrong.start_position
        lips.travel += wrong.start_velocity * period
    elif wrong.knock:
        lips_knock(lips, mouth)
