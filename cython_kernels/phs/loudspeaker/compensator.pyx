"""Distortion compensation by flatness.

The position is a flat output: current and voltage follow from it and its derivatives. So a linear
loudspeaker is run on the input, and the voltage is worked out that makes the real one move alike.
"""

from libc.math cimport cosh, sinh
from libc.string cimport memset

from embouchure.kernels.phs.loudspeaker.driver cimport (
    MOST_CELLS, Cone, Driver, cone_step, driver_bind, driver_update, force_factor, force_slope,
)
from embouchure.kernels.processor cimport Block, Processor, clamp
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
    cdef double a = clamp(x * d.inverse_scale, -50, 50), b = force_factor(d, x)
    cdef double current = (s.linear.bl * i + d.kms * d.spring_scale * (sinh(a) - a)) / b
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
    inductive += d.le * v * (d.kms * (cosh(a) - 1) - current * force_slope(d, x, b))
    return d.re * current + inductive / b + b * v + eddy + extra_eddy


cdef void process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double volts, voltage, wanted, given, share
    cdef int i
    for i in range(block.frames):
        volts, share = ramp_next(&s.volts), ramp_next(&s.share)
        voltage = volts * block.inputs[0][i]
        cone_step(&s.cone, &s.linear, 0.5 * (s.last_voltage + voltage), 0)
        s.last_voltage = voltage
        wanted = needed(s, voltage)
        given = clamp(wanted, -s.limit, s.limit) + 0 * wanted  # the rack must see a NaN
        block.taps[COMPENSATED][i] = block.inputs[0][i] + share * (given - voltage) / volts
        block.taps[VOLTAGE_LIMITED][i] = share > 0 and given != wanted


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    driver_update(&s.real)
    s.linear = s.real
    s.linear.bl = force_factor(&s.real, 0)
    s.linear.spring_scale = s.linear.bl_width = 1e30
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


cdef class Compensator(Processor):
    TAPS = in_order(compensated=COMPENSATED, voltage_limited=VOLTAGE_LIMITED)

    cdef State state

    def __cinit__(self, cells=()):
        self.attach(&self.state, process, update, reset, 1, TAP_COUNT)
        driver_bind(self, &self.state.real, cells)
        self.bind("drive", &self.state.drive)
        self.bind("enabled", &self.state.enabled)
        self.bind("limit", &self.state.limit)

    cdef int setup(self) except -1:
        self.state.real.rate = self.rate
        return 0
