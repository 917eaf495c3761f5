"""The cone from voltage and current, by an extended Kalman filter that also tracks Re."""

from libc.math cimport sqrt

from embouchure.kernels.phs.loudspeaker.driver cimport (
    cone_refresh, cone_stranded, copper_drift, driver_update,
)
from embouchure.kernels.phs.loudspeaker.oscillator cimport (
    COORDINATES, CURRENT, LOUDSPEAKER, POSITION, RESISTANCE, Filter, Oscillator, filter_correct,
    filter_predict, filter_reset, oscillator_bind, oscillator_shift,
)
from embouchure.kernels.processor cimport Block, Processor, clamp, on_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    VOLTAGE_INPUT, CURRENT_INPUT, INPUT_COUNT

cdef enum:
    CURRENT_EST, POSITION_EST, VELOCITY_EST, RESISTANCE_EST, HEATING_EST, POSITION_STD, TAP_COUNT


cdef struct State:
    Oscillator oscillator
    Filter filter
    double cold_re
    double voltage_noise
    double current_noise
    double force_noise
    double re_drift
    double knock
    double last_voltage


cdef inline void doubt(State* s) noexcept nogil:
    cdef double spreads[COORDINATES]
    spreads[:] = [1e-3, 0.3, 1, 0.1 * s.cold_re if s.re_drift else 0]
    filter_reset(&s.filter, spreads)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef Filter* f = &s.filter
    cdef double** taps = block.taps
    cdef double sensor = s.current_noise * s.current_noise + 1e-12
    cdef double drift = s.re_drift * s.re_drift * s.cold_re * s.cold_re * s.oscillator.driver.period
    cdef double warmth = 1 / (s.cold_re * copper_drift())
    cdef double voltage, variance, limit, innovation
    cdef int i
    s.oscillator.kind = LOUDSPEAKER  # as it was; now the compiler knows it too
    if s.knock:
        s.knock = 0
        doubt(&s)
        oscillator_shift(&f.cone, &s.oscillator, 2e-3, 0, 0)
    for i in range(block.frames):
        if on_tick(block, i):
            s.oscillator.driver.re = clamp(s.oscillator.driver.re, 0.4 * s.cold_re, 3 * s.cold_re)
            driver_update(&s.oscillator.driver)
        voltage = block.inputs[VOLTAGE_INPUT][i]
        filter_predict(f, &s.oscillator, 0.5 * (s.last_voltage + voltage), COORDINATES)
        s.last_voltage = voltage
        if f.p[RESISTANCE][RESISTANCE] < 0.04 * s.cold_re * s.cold_re:
            f.p[RESISTANCE][RESISTANCE] += drift
        # An innovation far beyond its spread is a glitch, and may move the state only so far.
        variance = f.p[CURRENT][CURRENT] + sensor
        limit = 30 * sqrt(variance)
        innovation = clamp(block.inputs[CURRENT_INPUT][i] - f.cone.current, -limit, limit)
        filter_correct(f, &s.oscillator, innovation, variance, COORDINATES)
        taps[CURRENT_EST][i] = f.cone.current
        taps[POSITION_EST][i] = f.cone.position
        taps[VELOCITY_EST][i] = f.cone.velocity
        taps[RESISTANCE_EST][i] = s.oscillator.driver.re
        taps[HEATING_EST][i] = (s.oscillator.driver.re - s.cold_re) * warmth
        taps[POSITION_STD][i] = sqrt(f.p[POSITION][POSITION])
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    if not (s.re_drift and s.oscillator.driver.re):
        s.oscillator.driver.re = s.cold_re
    # A step's voltage is the mean of two samples, which keeps the noise's power at low frequencies.
    s.filter.voltage_variance = s.voltage_noise * s.voltage_noise
    s.filter.force_variance = s.force_noise * s.force_noise * s.oscillator.driver.rate / 48000
    driver_update(&s.oscillator.driver)
    if cone_stranded(&s.filter.cone, &s.oscillator.driver):
        doubt(s)
    cone_refresh(&s.filter.cone, &s.oscillator.driver)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.oscillator.driver.re = s.cold_re
    s.last_voltage = 0
    driver_update(&s.oscillator.driver)
    doubt(s)


cdef class ConeFilter(Processor):
    INPUTS = in_order(voltage=VOLTAGE_INPUT, current=CURRENT_INPUT)
    TAPS = in_order(
        coil_current_est=CURRENT_EST, cone_position_est=POSITION_EST,
        cone_velocity_est=VELOCITY_EST, coil_resistance_est=RESISTANCE_EST,
        coil_heating_est=HEATING_EST, cone_position_std=POSITION_STD,
    )

    cdef State state

    def __cinit__(self, cells=(), creep=()):
        self.attach(&self.state, process, update, reset, INPUT_COUNT, TAP_COUNT)
        oscillator_bind(self, &self.state.oscillator, LOUDSPEAKER, cells, creep)
        self.bind("re", &self.state.cold_re)
        self.bind("voltage_noise", &self.state.voltage_noise)
        self.bind("current_noise", &self.state.current_noise)
        self.bind("force_noise", &self.state.force_noise)
        self.bind("re_drift", &self.state.re_drift)
        self.bind("knock", &self.state.knock)

    cdef int setup(self) except -1:
        self.state.oscillator.driver.rate = self.rate
        return 0
