# The components of a port-Hamiltonian system. Discrete gradients are in closed form, because the
# plain difference quotient cancels badly for small steps.

from libc.math cimport cosh, exp, expm1, fabs, log, log1p, sinh, tanh


cdef enum:
    QUADRATIC, COSH, LOG_COSH, QUARTIC, LINEAR, DIODE


cdef struct Law:
    int kind
    double gain  # the slope at zero; for a diode, the saturation current
    double shape  # x0, the cubic coefficient, or the thermal voltage


cdef struct Effort:
    double value
    double slope  # by the step for a storage, by the flow for a dissipation


cdef inline double log_cosh(double a) noexcept nogil:
    cdef double half = sinh(0.5 * min(fabs(a), 20.0))
    return log1p(2 * half * half) if fabs(a) < 20 else fabs(a) - log(2)


cdef inline double law_energy(const Law* law, double x) noexcept nogil:
    cdef double half
    if law.kind == COSH:
        half = law.shape * sinh(0.5 * x / law.shape)
        return 2 * law.gain * half * half
    if law.kind == LOG_COSH:
        return law.gain * law.shape * law.shape * log_cosh(x / law.shape)
    return x * x * (0.5 * law.gain + (0.25 * law.shape * x * x if law.kind == QUARTIC else 0))


cdef inline Effort quartic_gradient(
    double stiffness, double cubic, double x, double step
) noexcept nogil:
    cdef double middle = x + 0.5 * step
    cdef double spread = middle * middle + 0.25 * step * step
    return Effort(
        middle * (stiffness + cubic * spread),
        0.5 * (stiffness + cubic * (spread + middle * (2 * middle + step))),
    )


cdef inline Effort law_gradient(const Law* law, double x, double step) noexcept nogil:
    """(H(x + step) − H(x)) / step."""
    cdef double a, d, value, slope, half
    if law.kind == QUADRATIC or law.kind == QUARTIC:
        return quartic_gradient(law.gain, law.shape if law.kind == QUARTIC else 0, x, step)
    a, d = x / law.shape, step / law.shape
    half = sinh(0.5 * d)
    if law.kind == COSH:
        value = sinh(a + 0.5 * d) * (2 * half / d if d else 1)
        slope = (sinh(a + d) - value) / d if fabs(d) > 1e-3 else 0.5 * cosh(a + d * (2.0 / 3))
    else:
        if fabs(d) > 1:
            value = (log_cosh(a + d) - log_cosh(a)) / d
        else:
            value = log1p(2 * half * half + tanh(a) * sinh(d)) / d if d else tanh(a)
        half = tanh(a + d * (2.0 / 3))
        slope = (tanh(a + d) - value) / d if fabs(d) > 1e-3 else 0.5 * (1 - half * half)
    return Effort(law.gain * law.shape * value, law.gain * max(slope, 0.0))


cdef inline Effort law_dissipation(const Law* law, double flow) noexcept nogil:
    if law.kind == LINEAR:
        return Effort(law.gain * flow, law.gain)
    return Effort(law.gain * expm1(flow / law.shape), law.gain * exp(flow / law.shape) / law.shape)


cdef inline double law_restraint(const Law* law, double now, double change) noexcept nogil:
    """The share of a change that an exponential law can bear before it is looked at again."""
    cdef double free, climb
    if law.kind == DIODE:
        free = max(now, 0.0)
        climb = (now + change - free) / law.shape
    elif law.kind == COSH:
        free = fabs(now)
        climb = (fabs(now + change) - free) / law.shape
    else:
        return 1
    if climb <= 2:
        return 1
    return 1 - (climb - 2 - log(climb - 1)) * law.shape / fabs(change)
