# The components of a port-Hamiltonian system. Discrete gradients are in closed form, because the
# plain difference quotient cancels badly for small steps.

from libc.math cimport cosh, expm1, fabs, isfinite, log, log1p, sinh, tanh

from embouchure.kernels.dsp.formula cimport Formula, formula_result, formula_run


cdef enum:
    QUADRATIC, COSH, LOG_COSH, QUARTIC, LINEAR, DIODE, OWN_STORAGE, OWN_DISSIPATION


cdef struct Law:
    int kind
    double gain  # the slope at zero; for a diode, the saturation current
    double shape  # x0, the cubic coefficient, or the thermal voltage
    Formula* effort  # a user's own: from x and a step, the discrete gradient and its slope; or z and z′
    Formula* energy


cdef struct Effort:
    double value
    double slope  # by the step for a storage, by the flow for a dissipation


cdef inline double log_cosh(double a) noexcept nogil:
    cdef double half = sinh(0.5 * min(fabs(a), 20.0))
    return log1p(2 * half * half) if fabs(a) < 20 else fabs(a) - log(2)


cdef inline double law_energy(const Law* law, double x) noexcept nogil:
    cdef double half
    if law.kind == OWN_STORAGE:
        law.energy.values[0] = x
        formula_run(law.energy)
        return formula_result(law.energy, 0)
    if law.kind == COSH:
        half = law.shape * sinh(0.5 * x / law.shape)
        return 2 * law.gain * half * half
    if law.kind == LOG_COSH:
        return law.gain * law.shape * law.shape * log_cosh(x / law.shape)
    return x * x * (0.5 * law.gain + (0.25 * law.shape * x * x if law.kind == QUARTIC else 0))


cdef inline Effort own_effort(Formula* law, double at, double step) noexcept nogil:
    law.values[0], law.values[1] = at, step
    formula_run(law)
    # A slope only steers Newton's method, and a corner has none.
    cdef double slope = formula_result(law, 1)
    return Effort(formula_result(law, 0), slope if isfinite(slope) else 0)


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
    if law.kind == OWN_STORAGE:
        return own_effort(law.effort, x, step)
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
    if law.kind == OWN_DISSIPATION:
        return own_effort(law.effort, flow, 0)
    cdef double grown = expm1(flow / law.shape)
    return Effort(law.gain * grown, law.gain * (grown + 1) / law.shape)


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
