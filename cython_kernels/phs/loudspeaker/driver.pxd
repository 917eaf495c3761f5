# The electrodynamic loudspeaker as a port-Hamiltonian system, stepped by discrete gradient.
#
#     H = Le i²/2 + m v²/2 + K x0² (cosh(x/x0) − 1) + Kbox x²/2 + Σ Lk ik²/2
#     Bl(x) = Bl / (1 + ((x − xo)/xb)²)
#
# With B = Bl(x + T v/2) and g the coil's conductance over one step, the step is one monotone
# equation in the midpoint velocity v̄:
#
#     (2m/T + Rms + B² g) v̄ + ∇̄H(x, T v̄) = 2m v/T + B g (u + 2 Le i/T + Σ Zk ik)

from libc.math cimport M_PI, copysign, cosh, expm1, fabs, log, sinh

from embouchure.kernels.dsp.air cimport air_density, sound_speed
from embouchure.kernels.processor cimport Processor, clamp


cdef enum:
    MOST_CELLS = 4
    MOST_CREEP = 2


cdef struct Driver:
    double re
    double le
    double bl
    double mms
    double kms
    double rms
    double sd
    double spring_scale
    double bl_width
    double bl_offset
    double box_volume  # m³; 0 for an infinite baffle
    int cells  # eddy-current cells, each R ∥ L in series with the coil
    double cell_r[MOST_CELLS]
    double cell_l[MOST_CELLS]
    double rate
    # What only large_signal.pxd steps. All are 0 for the plain driver.
    double spring_skew
    double bl_skew
    double bl_flat
    double le_slope
    double le_curve
    double le_reach
    double vent_frequency
    double vent_quality
    int creep_cells
    double creep_k[MOST_CREEP]
    double creep_hertz[MOST_CREEP]
    double precision  # at which its iteration stops
    # Derived by `driver_update`.
    double period
    double box_stiffness
    double inverse_scale
    double inverse_width
    double conductance
    double cell_z[MOST_CELLS]
    bint plain
    double resistance  # of the coil and its cells over one step
    double vent_mass, vent_damping, vent_mobility
    double creep_keep[MOST_CREEP]
    double load_slope  # the force of box, vent and creep, by v̄


cdef struct Cone:
    double position
    double velocity
    double current
    double cell_current[MOST_CELLS]
    # sinh(x/x0) and cosh(x/x0) − 1, carried along by the addition formulas between refreshes.
    double sinh
    double cosh1
    int age
    double vent_position, vent_velocity  # as the cone would move to shift as much air
    double creep[MOST_CREEP]  # each spring's stretch


cdef struct Flow:
    # What one step passed, at its midpoint.
    double current
    double velocity
    double dissipated  # W


cdef inline int driver_bind(Processor owner, Driver* d, cells, creep) except -1:
    owner.bind("re", &d.re)
    owner.bind("le", &d.le)
    owner.bind("bl", &d.bl)
    owner.bind("mms", &d.mms)
    owner.bind("kms", &d.kms)
    owner.bind("rms", &d.rms)
    owner.bind("sd", &d.sd)
    owner.bind("spring_scale", &d.spring_scale)
    owner.bind("bl_width", &d.bl_width)
    owner.bind("bl_offset", &d.bl_offset)
    owner.bind("box_volume", &d.box_volume)
    owner.bind("spring_skew", &d.spring_skew)
    owner.bind("bl_skew", &d.bl_skew)
    owner.bind("bl_flat", &d.bl_flat)
    owner.bind("le_slope", &d.le_slope)
    owner.bind("le_curve", &d.le_curve)
    owner.bind("le_reach", &d.le_reach)
    owner.bind("vent_frequency", &d.vent_frequency)
    owner.bind("vent_quality", &d.vent_quality)
    if len(cells) > MOST_CELLS or len(creep) > MOST_CREEP:
        raise ValueError(f"at most {MOST_CELLS} eddy-current cells, and {MOST_CREEP} of creep")
    d.creep_cells, d.precision, d.le_reach = len(creep), 1e-11, 1
    for k in range(d.creep_cells):
        d.creep_k[k], d.creep_hertz[k] = creep[k]
    d.cells = len(cells)
    for k in range(d.cells):
        d.cell_r[k], d.cell_l[k] = cells[k]
    return 0


cdef inline void driver_update(Driver* d) noexcept nogil:
    cdef double impedance = d.re + 2 * d.le * d.rate
    cdef double air = air_density() * sound_speed() * sound_speed(), omega = 2 * M_PI * d.vent_frequency
    cdef int k
    d.period = 1 / d.rate
    d.box_stiffness = air * d.sd * d.sd / d.box_volume if d.box_volume > 0 else 0
    d.inverse_scale = 1 / d.spring_scale
    d.inverse_width = 1 / d.bl_width
    for k in range(d.cells):
        d.cell_z[k] = 1 / (1 / d.cell_r[k] + 0.5 * d.period / d.cell_l[k])
        impedance += d.cell_z[k]
    d.conductance = 1 / impedance
    d.resistance = impedance - 2 * d.le * d.rate
    d.vent_mass = d.vent_damping = d.vent_mobility = 0
    if omega and d.box_stiffness:
        d.vent_mass = d.box_stiffness / (omega * omega)
        d.vent_damping = d.vent_mass * omega / d.vent_quality
        d.vent_mobility = 1 / (2 * d.vent_mass * d.rate + d.vent_damping + 0.5 * d.period * d.box_stiffness)
    d.load_slope = 0.5 * d.period * d.box_stiffness
    d.load_slope *= 1 - d.load_slope * d.vent_mobility
    for k in range(d.creep_cells):
        d.creep_keep[k] = 1 / (1 + M_PI * d.creep_hertz[k] * d.period)
        d.load_slope += 0.5 * d.period * d.creep_k[k] * d.creep_keep[k]
    d.plain = not (
        d.spring_skew or d.bl_skew or d.bl_flat or d.le_slope or d.le_curve or d.vent_mass or d.creep_cells
    )


cdef inline double copper_drift() noexcept nogil:
    return 0.00393  # Re's growth per kelvin


cdef inline bint cone_stranded(const Cone* cone, const Driver* d) noexcept nogil:
    # A spring that is stiffened under a far cone gains so much energy that it would rattle for minutes.
    return fabs(cone.position) > 12 * d.spring_scale


cdef inline void cone_refresh(Cone* cone, const Driver* d) noexcept nogil:
    cdef double up = expm1(fabs(cone.position) * d.inverse_scale)
    cdef double down = up / (up + 1)
    cone.sinh = copysign(0.5 * (up + down), cone.position)
    cone.cosh1 = 0.5 * up * down
    cone.age = 0


cdef inline void cone_turn(Cone* cone, double delta) noexcept nogil:
    """Carry its sinh and cosh along by a small δ."""
    cdef double square = delta * delta, s = cone.sinh, c = 1 + cone.cosh1
    cdef double odd, even
    # sinh δ/δ − 1 and cosh δ − 1, over δ². They come last, to keep the chain of operations short.
    odd = ((1.0 / 6) + square * (1.0 / 120)) + (square * square) * (1.0 / 5040)
    even = (0.5 + square * (1.0 / 24)) + (square * square) * (1.0 / 720)
    cone.sinh = ((s + c * delta) + (s * square) * even) + (c * delta * square) * odd
    cone.cosh1 = ((cone.cosh1 + s * delta) + (c * square) * even) + (s * delta * square) * odd


cdef inline void cone_move(Cone* cone, const Driver* d, double distance) noexcept nogil:
    cdef double delta = distance * d.inverse_scale
    cone.position += distance
    cone.age += 1
    if cone.age >= 128 or delta * delta > 5e-4:
        cone_refresh(cone, d)
    else:
        cone_turn(cone, delta)


cdef inline double cone_energy(const Cone* cone, const Driver* d) noexcept nogil:
    cdef double twice = (
        d.le * cone.current * cone.current
        + d.mms * cone.velocity * cone.velocity
        + d.box_stiffness * cone.position * cone.position
    )
    cdef int k
    for k in range(d.cells):
        twice += d.cell_l[k] * cone.cell_current[k] * cone.cell_current[k]
    return 0.5 * twice + d.kms * d.spring_scale * d.spring_scale * cone.cosh1


cdef inline double solve_far(
    const Driver* d, double position, double slope, double push
) noexcept nogil:
    """The v̄ of slope v̄ + ∇̄H = push, by Newton's method in a bracket, for any drive."""
    cdef double a = position * d.inverse_scale
    cdef double reach = 0.5 * d.period * d.inverse_scale
    cdef double strength = d.kms * d.spring_scale
    # The spring only ever resists, so v̄ lies between 0 and its value under today's force.
    cdef double free = (push - strength * sinh(a)) / slope
    # Nor can the spring store more than it has plus the most work that the push can do.
    cdef double farthest = log(
        2 * (cosh(a) + push * push * d.period / (4 * slope * strength * d.spring_scale))
    )
    cdef double low = max(min(free, 0.0), (-farthest - a) / (2 * reach))
    cdef double high = min(max(free, 0.0), (farthest - a) / (2 * reach))
    cdef double v = clamp(free, low, high), stride = high - low
    cdef double h, ratio, ratio_slope, middle, residual, step
    cdef int _
    for _ in range(100):
        h = reach * v
        ratio = sinh(h) / h if h else 1
        ratio_slope = (cosh(h) - ratio) / h if fabs(h) > 1e-4 else h / 3
        middle = sinh(a + h)
        residual = slope * v + strength * middle * ratio - push
        if residual > 0:
            high = v
        else:
            low = v
        step = residual / (slope + strength * reach * (cosh(a + h) * ratio + middle * ratio_slope))
        if fabs(step) <= 1e-15 * fabs(v) or high - low <= 1e-15 * fabs(v):
            return clamp(v - step, low, high)
        if not (low <= v - step <= high and 2 * fabs(step) <= stride):
            step = v - 0.5 * (low + high)
        stride = fabs(step)
        v -= step
    return v


cdef inline bint solve_near(
    const Cone* cone, const Driver* d, double slope, double push, double* v
) noexcept nogil:
    """Improve v̄ by Newton's method on the series for δ up to 1/2, and say if that converged."""
    cdef double reach = d.period * d.inverse_scale, strength = d.kms * d.spring_scale
    cdef double s = cone.sinh, c = 1 + cone.cosh1
    cdef double delta, square, odd, even, gradient, step
    cdef int n, _
    for _ in range(6):
        delta = reach * v[0]
        square = delta * delta
        odd = even = 1
        for n in range(14, 0, -2):
            odd = 1 + odd * square * (1.0 / (n * (n + 1)))
            even = 1 + even * square * (1.0 / ((n + 1) * (n + 2)))
        gradient = c * (0.5 + square * (0.125 + square / 144)) + s * delta * (1 + square / 10) / 3
        step = slope * v[0] + strength * (s * odd + 0.5 * c * delta * even) - push
        step /= slope + strength * reach * gradient
        v[0] -= step
        if fabs(step) * (1e-6 + strength * reach * c / slope) <= 1e-13 * fabs(v[0]):
            return square <= 0.3
    return False


cdef inline double solve(
    Cone* cone, const Driver* d, double slope, double push, double fall, double drive
) noexcept nogil:
    """Find v̄ of (slope + B² g) v̄ + ∇̄H = push + drive/fall, where B = Bl/fall, and move the cone.

    With δ = T v̄/x0, the spring's discrete gradient is K x0 (S sinh δ + C (cosh δ − 1))/δ. At any
    sane drive δ is tiny: its first-order part is solved exactly and the rest corrects it once.
    """
    cdef double reach = d.period * d.inverse_scale
    cdef double strength = d.kms * d.spring_scale, braking = d.bl * d.bl * d.conductance
    cdef double s = cone.sinh, c = 1 + cone.cosh1
    # Multiplied through by fall², so that one division serves for both.
    cdef double share = 1 / (
        ((slope + 0.5 * strength * reach) + 0.5 * strength * reach * cone.cosh1) * (fall * fall) + braking
    )
    cdef double top = ((push - strength * s) * fall + drive) * fall
    cdef double v = top * share, delta = (reach * top) * share, square = delta * delta
    cdef double give = (strength * fall * fall) * share, coupling = give * reach
    cdef double stiff = coupling * c * fabs(delta), rest
    # Past these bounds the series or the single correction would leave more than rounding error.
    if square > 4e-4 or stiff > 2e-6:
        slope, push = slope + braking / (fall * fall), push + drive / fall
        if square > 0.25 or not solve_near(cone, d, slope, push, &v):
            v = solve_far(d, cone.position, slope, push)
        cone.position += d.period * v
        cone_refresh(cone, d)
        return v
    rest = s * (1.0 / 6) + (c * (1.0 / 24)) * delta
    if square > 1e-8 or stiff > 2e-8:
        rest += square * (s * ((1.0 / 120) + square * (1.0 / 5040)) + c * delta * (1.0 / 720))
        rest *= 1 - coupling * s * delta * (1.0 / 3)
    # The cone turns by the first estimate meanwhile, and the correction is too small to curve.
    cone_turn(cone, delta)
    v -= (give * square) * rest
    rest *= coupling * square
    cone.sinh, cone.cosh1 = cone.sinh - (1 + cone.cosh1) * rest, cone.cosh1 - cone.sinh * rest
    cone.position += d.period * v
    cone.age += 1
    if cone.age >= 128:
        cone_refresh(cone, d)
    return v


cdef inline void move_cells(Cone* cone, const Driver* d, Flow* flow) noexcept nogil:
    """Step the eddy currents, and add the power that they lose."""
    cdef double across
    cdef int k
    for k in range(d.cells):
        across = d.cell_z[k] * (flow.current - cone.cell_current[k])
        cone.cell_current[k] += d.period / d.cell_l[k] * across
        flow.dissipated += across * across / d.cell_r[k]


cdef inline Flow cone_step(
    Cone* cone, const Driver* d, double voltage, double force
) noexcept nogil:
    """Advance one sample under the voltage, and any outside force, at the middle of the step."""
    cdef double momentum = 2 * d.mms * d.rate
    cdef double offset = (
        (cone.position - d.bl_offset) * d.inverse_width + (0.5 * d.period * d.inverse_width) * cone.velocity
    )
    cdef double fall = 1 + offset * offset, b = d.bl / fall
    cdef double source = voltage + 2 * d.le * d.rate * cone.current
    cdef Flow flow
    cdef int k
    for k in range(d.cells):
        source += d.cell_z[k] * cone.cell_current[k]
    flow.velocity = solve(
        cone,
        d,
        momentum + d.rms + 0.5 * d.period * d.box_stiffness,
        momentum * cone.velocity + (force - d.box_stiffness * cone.position),
        fall,
        (d.bl * d.conductance) * source,
    )
    flow.current = d.conductance * (source - b * flow.velocity)
    flow.dissipated = d.re * flow.current * flow.current + d.rms * flow.velocity * flow.velocity
    cone.velocity = 2 * flow.velocity - cone.velocity
    cone.current = 2 * flow.current - cone.current
    move_cells(cone, d, &flow)
    return flow
