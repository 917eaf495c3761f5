"""Distortion compensation by flatness.

The position is a flat output: current and voltage follow from it and its derivatives. So a linear
loudspeaker is run on the input, and the voltage is worked out that makes the real one move alike.
"""

from libc.math cimport cosh, sinh, sqrt
from libc.string cimport memset

from embouchure.kernels.phs.loudspeaker.driver cimport (
    MOST_CELLS, Cone, Driver, driver_bind, driver_update,
)
from embouchure.kernels.phs.loudspeaker.large_signal cimport Shape, driver_step, inductance, motor
from embouchure.kernels.processor cimport Block, Hooks, Processor, clamp
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next

from embouchure.kernels.processor import in_order


cdef enum:
    COMPENSATED, VOLTAGE_LIMITED, TAP_COUNT


cdef struct State:
    Driver real
    Driver linear
    Cone cone
    double drive
    double enabled
    double limit
    Ramp volts
    Ramp share
    double last_voltage
    double last_extra
    double extra_cell[MOST_CELLS]


cdef inline double needed(State* s, double voltage) noexcept nogil:
    cdef const Driver* d = &s.real
    cdef double x = s.cone.position, v = s.cone.velocity, i = s.cone.current
    cdef double a = clamp(x * d.inverse_scale, -50, 50), odd = sinh(a), even = cosh(a) - 1
    cdef Shape b = motor(d, x), coil = inductance(d, x)
    cdef double force = s.linear.bl * i + d.kms * d.spring_scale * (odd - a + d.spring_skew * even)
    # With the reluctance force, the current solves Bl i + Le′ i²/2 = force.
    cdef double pull = sqrt(max(b.value * b.value + 2 * coil.slope * force, 0.01 * b.value * b.value))
    cdef double current = 2 * force / (b.value + pull)
    cdef double bend = (inductance(d, x + 1e-6).slope - coil.slope) * 1e6
    cdef double extra = current - i, eddy = 0, extra_eddy = 0, inductive
    cdef int k
    for k in range(d.cells):
        eddy += d.cell_r[k] * (i - s.cone.cell_current[k])
        s.extra_cell[k] += (
            d.period / d.cell_l[k] * d.cell_z[k] * (0.5 * (s.last_extra + extra) - s.extra_cell[k])
        )
        extra_eddy += d.cell_r[k] * (extra - s.extra_cell[k])
    s.last_extra = extra
    inductive = s.linear.bl * (voltage - d.re * i - s.linear.bl * v - eddy)
    inductive += d.le * v * d.kms * (even + d.spring_skew * odd)
    inductive -= d.le * v * current * (b.slope + 0.5 * bend * current)
    inductive *= coil.value / (d.le * pull)
    return d.re * current + inductive + (b.value + coil.slope * current) * v + eddy + extra_eddy


cdef void process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double volts, voltage, wanted, given, share
    cdef int i
    for i in range(block.frames):
        volts, share = ramp_next(&s.volts), ramp_next(&s.share)
        voltage = volts * block.inputs[0][i]
        driver_step(&s.cone, &s.linear, 0.5 * (s.last_voltage + voltage))
        s.last_voltage = voltage
        wanted = needed(s, voltage)
        given = clamp(wanted, -s.limit, s.limit) + 0 * wanted  # the rack must see a NaN
        block.taps[COMPENSATED][i] = block.inputs[0][i] + share * (given - voltage) / volts
        block.taps[VOLTAGE_LIMITED][i] = share > 0 and given != wanted


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    driver_update(&s.real)
    s.linear = s.real
    s.linear.bl = motor(&s.real, 0).value
    s.linear.spring_scale = s.linear.bl_width = 1e30
    s.linear.spring_skew = s.linear.bl_skew = s.linear.bl_flat = s.linear.le_slope = s.linear.le_curve = 0
    driver_update(&s.linear)
    ramp_glide(&s.volts, s.drive, 5 * s.real.rate)
    ramp_glide(&s.share, s.enabled, s.real.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(&s.cone, 0, sizeof(Cone))
    memset(s.extra_cell, 0, sizeof(s.extra_cell))
    s.last_voltage = s.last_extra = 0
    ramp_finish(&s.volts)
    ramp_finish(&s.share)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).real.rate = rate


cdef public void embouchure_compensator(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Compensator(Processor):
    TAPS = in_order(compensated=COMPENSATED, voltage_limited=VOLTAGE_LIMITED)

    cdef State state

    def __cinit__(self, cells=(), creep=()):
        self.attach(&self.state, process, update, reset, 1, TAP_COUNT)
        driver_bind(self, &self.state.real, cells, creep)
        self.bind("drive", &self.state.drive)
        self.bind("enabled", &self.state.enabled)
        self.bind("limit", &self.state.limit)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0
