"""The sliding-mode observer in second-order form. With no sensors it is the plant.

    M x″ + C x′ + K x + Φ(x, x′) = B u + Sᵀ w,      w = H r + p r / max(‖r‖, δ),      r = Y − S x′

The linear part is stepped by its matrix exponential, and the injection implicitly, so that it
cannot chatter. The sensors come turned to the axes on which their response to w is diagonal.
"""

from libc.math cimport exp, isnan, sqrt
from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.formula cimport Formula, formula_load, formula_result, formula_run
from embouchure.kernels.dsp.linear_algebra cimport add_product
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide


cdef enum:
    MOST = 128

MAX_DEGREES = MOST


cdef struct State:
    int n
    int sensors
    int controls
    int forces
    const double* transition
    const double* by_force
    const double* by_control
    const double* by_injection
    const double* turn
    const double* sensing
    const double* response
    const double* compliance
    const double* unknown
    const double* start
    Formula nonlinearity
    double period
    double linear_gain
    double switching_gain
    double boundary_layer
    double bleed
    double bleed_cutoff
    double knock
    double share
    bint started
    bint sliding
    double z[2 * MOST]
    double slow[MOST]
    double last_control[MOST]


cdef inline bint inject(const State* s, double* w) noexcept nogil:
    """From the innovation that the step would leave with no injection, to w, in place.

    Returns whether it slides: whether the error stays within the boundary layer.
    """
    cdef double stiff[MOST]
    cdef double p = s.switching_gain, width = s.boundary_layer, size, slope, part
    cdef int k, _
    for k in range(s.sensors):
        part = 1 / (1 + s.response[k] * s.linear_gain)
        w[k] *= part
        stiff[k] = p * s.response[k] * part
    # Find max(‖r‖, δ). One over the size of r/width is nearly linear in it, which suits Newton.
    for _ in range(20):
        size = slope = 0
        for k in range(s.sensors):
            part = w[k] / (width + stiff[k])
            size += part * part
            slope += part * part / (width + stiff[k])
        if not size > 1 + 1e-12:
            break
        width += (sqrt(size) - 1) * size / slope
    for k in range(s.sensors):
        w[k] *= (s.linear_gain * width + p) / (width + stiff[k])
    return width == s.boundary_layer and p > 0


cdef inline void advance(State* s, const double* measured, const double* control, double* w) noexcept nogil:
    cdef double after[2 * MOST]
    cdef double load[MOST]
    cdef int n = s.n, k
    memset(after, 0, 2 * n * sizeof(double))
    add_product(after, s.transition, s.z, 2 * n, 2 * n)
    add_product(after, s.by_control, control, 2 * n, s.controls)
    if s.nonlinearity.outputs:
        for k in range(2 * n):
            s.nonlinearity.values[k] = 0.5 * (s.z[k] + after[k])
        formula_run(&s.nonlinearity)
        for k in range(n):
            load[k] = -formula_result(&s.nonlinearity, k)
        add_product(after, s.by_force, load, 2 * n, n)
    memset(w, 0, s.sensors * sizeof(double))
    add_product(w, s.turn, measured, s.sensors, s.sensors)
    add_product(w, s.sensing, after + n, s.sensors, n)
    if s.sensors and isnan(w[0]):  # a measurement is missing, so it coasts
        memset(w, 0, s.sensors * sizeof(double))
        s.sliding = False
    else:
        s.sliding = inject(s, w)
    add_product(after, s.by_injection, w, 2 * n, s.sensors)
    # Sliding on velocity freezes any offset of position, which shows as a steady injection.
    for k in range(s.sensors):
        s.slow[k] += s.share * (w[k] - s.slow[k])
        load[k] = -s.bleed * s.period * s.slow[k]
    add_product(after, s.compliance, load, n, s.sensors)
    memcpy(s.z, after, 2 * n * sizeof(double))


cdef Wide process(void* state, const Block* block) noexcept nogil:
    """The inputs are Y and then u. The taps are x, x′, the unknown forces, and whether it slides."""
    cdef State* s = <State*>state
    cdef double measured[MOST]
    cdef double control[MOST]
    cdef double w[MOST]
    cdef double forces[MOST]
    cdef int i, k
    if s.knock:
        s.knock = 0
        for k in range(2 * s.n):
            s.z[k] *= -1
    for i in range(block.frames):
        for k in range(s.sensors):
            measured[k] = block.inputs[k][i]
        for k in range(s.controls):
            control[k] = 0.5 * (s.last_control[k] + block.inputs[s.sensors + k][i])
            s.last_control[k] = block.inputs[s.sensors + k][i]
        memset(forces, 0, s.forces * sizeof(double))
        if s.started:
            advance(s, measured, control, w)
            add_product(forces, s.unknown, w, s.forces, s.sensors)
        s.started = True
        for k in range(2 * s.n):
            block.taps[k][i] = s.z[k]
        for k in range(s.forces):
            block.taps[2 * s.n + k][i] = forces[k]
        block.taps[2 * s.n + s.forces][i] = s.sliding


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.share = 1 - exp(-s.bleed_cutoff * s.period)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memcpy(s.z, s.start, 2 * s.n * sizeof(double))
    memset(s.slow, 0, sizeof(s.slow))
    s.started = s.sliding = False


cdef class SlidingMode(Processor):
    """`step` is an observers.sliding_mode.Step, whose shapes were checked when it was worked out."""

    cdef State state

    def __cinit__(self, step):
        cdef State* s = &self.state
        s.sensors, s.n = step.sensing.shape
        s.controls, s.forces = step.by_control.shape[1], len(step.unknown)
        if max(s.sensors, s.n, s.controls, s.forces) > MOST:
            raise ValueError(f"at most {MOST} degrees of freedom, sensors or forces")
        s.transition, s.by_force = self.hold(step.transition.T), self.hold(step.by_force.T)
        s.by_control, s.by_injection = self.hold(step.by_control.T), self.hold(step.by_injection.T)
        s.turn, s.sensing = self.hold(step.turn.T), self.hold(-step.sensing.T)
        s.response, s.compliance = self.hold(step.response), self.hold(step.compliance.T)
        s.unknown, s.start = self.hold(step.unknown.T), self.hold(step.start)
        formula_load(self, &s.nonlinearity, step.nonlinearity)
        self.attach(s, process, update, reset, s.sensors + s.controls, 2 * s.n + s.forces + 1)
        if s.sensors:
            self.bind("linear_gain", &s.linear_gain)
            self.bind("switching_gain", &s.switching_gain)
            self.bind("boundary_layer", &s.boundary_layer)
            self.bind("bleed", &s.bleed)
            self.bind("bleed_cutoff", &s.bleed_cutoff)
            self.bind("knock", &s.knock)

    cdef int setup(self) except -1:
        self.state.period = 1 / self.rate
        return 0
