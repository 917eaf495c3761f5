# What a real driver adds to the plain one: lopsided Bl(x) and K(x), Le(x), creep and a vent.
#
#     Bl(x) = Bl / (1 + a² ((1 + skew a)² + flat a²)),     a = (x − xo)/xb
#     U(x)  = K x0² (cosh c − 1 + skew (sinh c − c)),       c = x/x0
#     Le(x) = Le / (1 + z + z²/2),     z = −slope t − curve t²,     t = x / (1 + (x/reach)²)
#
# None of them can go negative, however far the cone moves. The coil's energy φ²/(2 Le(x)) depends on
# two states. Its discrete gradient is that of a product, Δ(ab) = ā Δb + b̄ Δa, whose second part is
# the reluctance force.

from libc.math cimport M_PI, cosh, fabs, sinh

from embouchure.kernels.phs.loudspeaker.driver cimport (
    Cone, Driver, Flow, cone_energy, cone_move, cone_step, move_cells,
)
from embouchure.kernels.processor cimport clamp


cdef struct Shape:
    double value
    double slope  # by the position


cdef inline Shape motor(const Driver* d, double position) noexcept nogil:
    """Bl(x)."""
    cdef double a = (position - d.bl_offset) * d.inverse_width
    cdef double tilt = 1 + d.bl_skew * a
    cdef double share = 1 / (1 + a * a * (tilt * tilt + d.bl_flat * a * a))
    cdef double rise = 2 * a * (tilt * (tilt + d.bl_skew * a) + 2 * d.bl_flat * a * a)
    return Shape(d.bl * share, -d.bl * share * share * rise * d.inverse_width)


cdef inline Shape coil(const Driver* d, double start, double end) noexcept nogil:
    """Le/Le(x) at the end, and its slope from the start to there."""
    cdef double narrow = 1 / (d.le_reach * d.le_reach)
    cdef double first = 1 / (1 + start * start * narrow), last = 1 / (1 + end * end * narrow)
    cdef double t0 = start * first, t1 = end * last
    cdef double z0 = -t0 * (d.le_slope + d.le_curve * t0), z1 = -t1 * (d.le_slope + d.le_curve * t1)
    cdef double climb = -(d.le_slope + d.le_curve * (t0 + t1)) * (1 - start * end * narrow) * first * last
    return Shape(1 + z1 * (1 + 0.5 * z1), (1 + 0.5 * (z0 + z1)) * climb)


cdef inline Shape inductance(const Driver* d, double position) noexcept nogil:
    """Le(x)."""
    cdef Shape inverse = coil(d, position, position)
    cdef double share = 1 / inverse.value
    return Shape(d.le * share, -d.le * share * share * inverse.slope)


cdef inline Shape spring(const Cone* cone, const Driver* d, double distance) noexcept nogil:
    """The suspension's mean force over a distance, and about its slope by that distance."""
    cdef double delta = distance * d.inverse_scale, skew = d.spring_skew
    cdef double square = delta * delta, odd, even, middle
    if square < 4e-3:  # sinh δ/δ − 1 and (cosh δ − 1)/δ
        odd = square * ((1.0 / 6) + square * ((1.0 / 120) + square * (1.0 / 5040 + square / 362880)))
        even = delta * (0.5 + square * ((1.0 / 24) + square * (1.0 / 720 + square * (1.0 / 40320))))
        middle = 1 + cone.cosh1 + skew * cone.sinh
        even = (cone.sinh + skew * cone.cosh1) * (1 + odd) + skew * odd + middle * even
        return Shape(
            d.kms * d.spring_scale * even,
            d.kms * (0.5 * middle + (cone.sinh + skew * (1 + cone.cosh1)) * delta * (1.0 / 3)),
        )
    middle, odd = cone.position * d.inverse_scale + 0.5 * delta, 2 * sinh(0.5 * delta) / delta
    even = (sinh(middle) + skew * cosh(middle)) * odd
    middle += 0.5 * delta
    return Shape(
        d.kms * d.spring_scale * (even - skew), d.kms * (sinh(middle) + skew * cosh(middle) - even) / delta
    )


cdef inline double driver_energy(const Cone* cone, const Driver* d) noexcept nogil:
    cdef double c = cone.position * d.inverse_scale, odd = cone.sinh - c, twice
    cdef int k
    if d.plain:
        return cone_energy(cone, d)
    if c * c < 4e-3:
        odd = c * c * c * (1.0 / 6 + c * c * (1.0 / 120 + c * c * (1.0 / 5040 + c * c / 362880)))
    twice = (inductance(d, cone.position).value - d.le) * cone.current * cone.current
    twice += d.vent_mass * cone.vent_velocity * cone.vent_velocity
    twice += d.box_stiffness * cone.vent_position * (cone.vent_position - 2 * cone.position)
    for k in range(d.creep_cells):
        twice += d.creep_k[k] * cone.creep[k] * cone.creep[k]
    twice += 2 * d.kms * d.spring_scale * d.spring_scale * d.spring_skew * odd
    return cone_energy(cone, d) + 0.5 * twice


cdef inline double move_loads(Cone* cone, const Driver* d, double velocity, double push) noexcept nogil:
    """Step the vent and the creep, and return the power that they lose."""
    cdef double vent = d.vent_mobility * (push + 0.5 * d.period * d.box_stiffness * velocity)
    cdef double lost = d.vent_damping * vent * vent, stretch
    cdef int k
    cone.vent_position += d.period * vent
    cone.vent_velocity = 2 * vent - cone.vent_velocity if d.vent_mass else 0
    for k in range(d.creep_cells):
        stretch = d.creep_keep[k] * (cone.creep[k] + 0.5 * d.period * velocity)
        cone.creep[k] = 2 * stretch - cone.creep[k]
        lost += 2 * M_PI * d.creep_hertz[k] * d.creep_k[k] * stretch * stretch
    return lost


cdef inline Flow large_step(Cone* cone, const Driver* d, double voltage) noexcept nogil:
    """Newton's method in a bracket, on the balance of forces at the midpoint velocity."""
    cdef double x = cone.position, b = motor(d, x + 0.5 * d.period * cone.velocity).value
    cdef double first = coil(d, x, x).value, flux = cone.current / first  # over Le
    cdef double source = voltage + 2 * d.le * d.rate * flux
    cdef double box = d.box_stiffness * (x - cone.vent_position)
    cdef double vent_push = 2 * d.vent_mass * d.rate * cone.vent_velocity + box
    cdef double slope = 2 * d.mms * d.rate + d.rms + d.load_slope
    cdef double push = 2 * d.mms * d.rate * cone.velocity - box
    cdef double v = 0, low = -1e300, high = 1e300, stride = d.spring_scale * d.rate, step = 0
    cdef double mean, inverse, middle, last, residual
    cdef Shape force, ending
    cdef Flow flow
    cdef int k
    push += 0.5 * d.period * d.box_stiffness * d.vent_mobility * vent_push
    for k in range(d.creep_cells):
        push -= d.creep_k[k] * d.creep_keep[k] * cone.creep[k]
    for k in range(d.cells):
        source += d.cell_z[k] * cone.cell_current[k]
    if fabs(cone.velocity) < 0.1 * stride:
        v = cone.velocity
    for k in range(200):
        ending = coil(d, x, x + d.period * v)
        mean = 0.5 * (first + ending.value)
        inverse = 1 / (2 * d.le * d.rate + d.resistance * mean)
        middle = (source - b * v) * inverse
        last = 2 * middle - flux
        if k and fabs(step) <= d.precision * (fabs(v) + 1e-3 * fabs(cone.velocity) + 1e-300):
            break
        force = spring(cone, d, d.period * v)
        residual = slope * v - push + force.value - b * mean * middle
        residual += 0.25 * d.le * (flux * flux + last * last) * ending.slope
        if residual > 0:
            high = v
        else:
            low = v
        step = clamp(residual / (slope + d.period * force.slope + b * b * mean * inverse), -stride, stride)
        if not low <= v - step <= high:
            step = v - 0.5 * (low + high)
        v -= step
    flow.velocity, flow.current = v, mean * middle
    flow.dissipated = d.re * flow.current * flow.current + d.rms * v * v + move_loads(cone, d, v, vent_push)
    cone_move(cone, d, d.period * v)
    cone.velocity, cone.current = 2 * v - cone.velocity, last * ending.value
    move_cells(cone, d, &flow)
    return flow


cdef inline Flow driver_step(Cone* cone, const Driver* d, double voltage) noexcept nogil:
    """Advance one sample under the voltage at the middle of the step."""
    return cone_step(cone, d, voltage, 0) if d.plain else large_step(cone, d, voltage)
