# The models that are observed and identified, with their slopes. All have the coordinates
# (position, velocity, current), and noise on the force and on the voltage.
#
# A series RLC circuit is the loudspeaker's mechanical half, with charge for position. So is the
# Duffing oscillator, with another spring.

from libc.string cimport memset

from embouchure.kernels.phs.components cimport Effort, quartic_gradient
from embouchure.kernels.phs.loudspeaker.driver cimport (
    Cone, Driver, Flow, cone_move, cone_step, driver_bind,
)
from embouchure.kernels.phs.loudspeaker.large_signal cimport (
    Shape, driver_step, inductance, motor,
)
from embouchure.kernels.processor cimport Processor


cdef enum:
    # Each kind is also the index of the coordinate that is measured.
    DUFFING, RLC, LOUDSPEAKER

cdef enum:
    POSITION, VELOCITY, CURRENT, RESISTANCE, COORDINATES


cdef struct Oscillator:
    int kind
    Driver driver
    double cubic
    double quintic
    double cubic_damping


cdef struct Slopes:
    # Of the next position, velocity and current.
    double by_state[3][COORDINATES]
    double by_force[3]
    double by_voltage[3]


cdef struct Filter:
    # An extended Kalman filter. Eddy currents, creep and vent follow the estimate, without a variance.
    Cone cone
    double p[COORDINATES][COORDINATES]
    double force_variance
    double voltage_variance


cdef inline int oscillator_bind(Processor owner, Oscillator* m, int kind, cells, creep) except -1:
    m.kind = kind
    driver_bind(owner, &m.driver, cells, creep)
    owner.bind("quintic", &m.quintic)
    owner.bind("cubic_damping", &m.cubic_damping)
    return owner.bind("cubic", &m.cubic)


cdef inline double oscillator_output(const Oscillator* m, const Cone* cone) noexcept nogil:
    if m.kind == LOUDSPEAKER:
        return cone.current
    return cone.velocity if m.kind == RLC else cone.position


cdef inline Flow duffing_step(Cone* cone, const Oscillator* m, double force) noexcept nogil:
    cdef const Driver* d = &m.driver
    # The two refinements are small, and act at the predicted midpoint.
    cdef double middle = cone.position + 0.5 * d.period * cone.velocity
    cdef double square = middle * middle
    cdef double slope = 2 * d.mms * d.rate + d.rms + m.cubic_damping * square
    cdef double push = 2 * d.mms * d.rate * cone.velocity + force
    push -= m.quintic * square * square * middle
    cdef double v = cone.velocity, change
    cdef Effort spring
    cdef int _
    for _ in range(60):
        spring = quartic_gradient(d.kms, m.cubic, cone.position, d.period * v)
        change = (push - slope * v - spring.value) / (slope + d.period * spring.slope)
        v += change
        # What is left after a Newton step, from the spring's curvature.
        change *= change * d.period * d.period * m.cubic * (cone.position + d.period * v)
        if change * change <= 1e-26 * slope * slope * v * v:
            break
    cone.position += d.period * v
    cone.velocity = 2 * v - cone.velocity
    return Flow(0, v, 0)


cdef inline void oscillator_step(
    Cone* cone, const Oscillator* m, double drive, Slopes* slopes
) noexcept nogil:
    """Advance one step under the input at its middle."""
    cdef const Driver* d = &m.driver
    cdef double middle = cone.position + 0.5 * d.period * cone.velocity
    cdef double b = 0, b_slope = 0, g = 0, le = d.le, stiffness, inverse, pull, emf
    cdef double by_force[COORDINATES]
    cdef double by_voltage[COORDINATES]
    cdef Flow flow
    cdef Shape shape
    cdef int i, j
    if m.kind == DUFFING:
        stiffness = d.kms + 3 * m.cubic * middle * middle
        flow = duffing_step(cone, m, drive)
    else:
        stiffness = d.kms * (1 + cone.cosh1) + d.box_stiffness
        if m.kind == LOUDSPEAKER:
            shape = motor(d, middle)
            b, b_slope, g = shape.value, shape.slope, d.conductance
            flow = driver_step(cone, d, drive)
            if not d.plain:
                shape = inductance(d, middle)
                b, le = b + shape.slope * flow.current, shape.value
                g = 1 / (d.resistance + 2 * le * d.rate)
                stiffness += d.kms * d.spring_skew * cone.sinh
        else:
            flow = cone_step(cone, d, 0, drive)
    inverse = 1 / (2 * d.mms * d.rate + d.rms + 0.5 * d.period * stiffness + b * b * g)
    slopes.by_force[0], slopes.by_force[1] = d.period * inverse, 2 * inverse
    slopes.by_force[2] = -2 * g * b * inverse
    slopes.by_voltage[0], slopes.by_voltage[1] = d.period * inverse * b * g, 2 * inverse * b * g
    slopes.by_voltage[2] = 2 * g * (1 - b * b * g * inverse)
    # A change of state acts as a force and a voltage would.
    pull, emf = flow.current * b_slope, -flow.velocity * b_slope
    by_force[POSITION], by_voltage[POSITION] = pull - stiffness, emf
    by_force[VELOCITY] = 2 * d.mms * d.rate + 0.5 * d.period * pull
    by_voltage[VELOCITY] = 0.5 * d.period * emf
    by_force[CURRENT], by_voltage[CURRENT] = 0, 2 * le * d.rate
    by_force[RESISTANCE], by_voltage[RESISTANCE] = 0, -flow.current
    for i in range(3):
        for j in range(COORDINATES):
            slopes.by_state[i][j] = (
                slopes.by_force[i] * by_force[j] + slopes.by_voltage[i] * by_voltage[j]
            )
    slopes.by_state[0][0] += 1
    slopes.by_state[1][1] -= 1
    slopes.by_state[2][2] -= m.kind == LOUDSPEAKER


cdef inline void oscillator_shift(
    Cone* cone, const Oscillator* m, double position, double velocity, double current
) noexcept nogil:
    if m.kind == DUFFING:
        cone.position += position
    else:
        cone_move(cone, &m.driver, position)
    cone.velocity += velocity
    cone.current += current


cdef inline void filter_reset(Filter* f, const double* spreads) noexcept nogil:
    cdef int i
    memset(&f.cone, 0, sizeof(Cone))
    memset(f.p, 0, sizeof(f.p))
    for i in range(COORDINATES):
        f.p[i][i] = spreads[i] * spreads[i]


cdef inline void filter_predict(Filter* f, const Oscillator* m, double drive, int n) noexcept nogil:
    """`n` coordinates are uncertain: 2 with no coil, 3 with one, and 4 if Re is tracked."""
    cdef Slopes s
    cdef double half[3][COORDINATES]
    cdef double total
    cdef int i, j, k
    oscillator_step(&f.cone, m, drive, &s)
    for i in range(min(n, 3)):
        for j in range(n):
            total = 0
            for k in range(n):
                total += s.by_state[i][k] * f.p[k][j]
            half[i][j] = total
    for i in range(min(n, 3)):
        for j in range(i + 1):
            total = f.force_variance * s.by_force[i] * s.by_force[j]
            total += f.voltage_variance * s.by_voltage[i] * s.by_voltage[j]
            for k in range(n):
                total += half[i][k] * s.by_state[j][k]
            f.p[i][j] = f.p[j][i] = total
        if n > RESISTANCE:
            f.p[i][RESISTANCE] = f.p[RESISTANCE][i] = half[i][RESISTANCE]


cdef inline void filter_correct(
    Filter* f, Oscillator* m, double innovation, double variance, int n
) noexcept nogil:
    """`variance` is the innovation's: the sensor's plus that of the measured coordinate."""
    cdef double column[COORDINATES]
    cdef double inverse = 1 / variance
    cdef int i, j
    for i in range(COORDINATES):
        column[i] = f.p[m.kind][i] if i < n else 0
    for i in range(n):
        for j in range(n):
            f.p[i][j] -= column[i] * column[j] * inverse
    innovation *= inverse
    oscillator_shift(&f.cone, m, column[0] * innovation, column[1] * innovation, column[2] * innovation)
    if n > RESISTANCE:
        m.driver.re += column[RESISTANCE] * innovation
