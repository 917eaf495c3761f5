"""The loudspeaker in the rack: samples become volts, and the cone's acceleration becomes sound."""

from libc.string cimport memset

from embouchure.kernels.phs.loudspeaker.driver cimport (
    Cone, Driver, Flow, cone_refresh, cone_stranded, copper_drift, driver_bind, driver_update,
)
from embouchure.kernels.phs.loudspeaker.large_signal cimport driver_energy, driver_step
from embouchure.kernels.processor cimport Block, Hooks, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    SOUND, VOLTAGE, CURRENT, POSITION, VELOCITY, SUPPLIED, DISSIPATED, STORED, TAP_COUNT


cdef struct State:
    Driver driver
    Cone cone
    double cold_re
    double heating  # K
    double drive
    double bypass
    Ramp volts
    Ramp dry
    double last_voltage
    double energy


cdef inline void play(void* state, const Block* block, bint plain) noexcept nogil:
    cdef State s = (<State*>state)[0]
    s.driver.plain = plain  # as it was; now the compiler knows it too
    cdef const Driver* d = &s.driver
    cdef const double* signal = block.inputs[0]
    cdef double** taps = block.taps
    # The far field is ρ Sd (dv/dt) / (2π r), and in the passband dv/dt = Bl u / (Re m).
    cdef double passband = d.rate * s.cold_re * d.mms / d.bl
    cdef double volts = s.volts.value, scale = passband / volts
    cdef double voltage, middle, before, energy, sound
    cdef Flow flow
    cdef int i
    for i in range(block.frames):
        if s.volts.left:
            volts = ramp_next(&s.volts)
            scale = passband / volts
        voltage = volts * signal[i]
        middle = 0.5 * (s.last_voltage + voltage)
        s.last_voltage = voltage
        before = s.cone.velocity - s.cone.vent_velocity
        flow = driver_step(&s.cone, d, middle)
        energy = driver_energy(&s.cone, d)
        sound = (s.cone.velocity - s.cone.vent_velocity - before) * scale
        taps[SOUND][i] = signal[i] + (1 - ramp_next(&s.dry)) * (sound - signal[i])
        taps[VOLTAGE][i] = voltage
        taps[CURRENT][i] = s.cone.current
        taps[POSITION][i] = s.cone.position
        taps[VELOCITY][i] = s.cone.velocity
        taps[SUPPLIED][i] = middle * flow.current
        taps[DISSIPATED][i] = flow.dissipated
        taps[STORED][i] = (energy - s.energy) * d.rate
        s.energy = energy
    (<State*>state)[0] = s


cdef Wide process(void* state, const Block* block) noexcept nogil:
    if (<State*>state).driver.plain:
        play(state, block, True)
    else:
        play(state, block, False)


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.driver.re = s.cold_re * (1 + copper_drift() * s.heating)
    driver_update(&s.driver)
    if cone_stranded(&s.cone, &s.driver):
        memset(&s.cone, 0, sizeof(Cone))
    cone_refresh(&s.cone, &s.driver)
    s.energy = driver_energy(&s.cone, &s.driver)
    # Slower than other controls: the cone's ringing is divided by the new drive at once.
    ramp_glide(&s.volts, s.drive, 5 * s.driver.rate)
    ramp_glide(&s.dry, s.bypass, s.driver.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(&s.cone, 0, sizeof(Cone))
    s.last_voltage = s.energy = 0
    ramp_finish(&s.volts)
    ramp_finish(&s.dry)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).driver.rate = rate


cdef public void embouchure_loudspeaker(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Loudspeaker(Processor):
    TAPS = in_order(
        speaker_sound=SOUND, coil_voltage=VOLTAGE, coil_current=CURRENT, cone_position=POSITION,
        cone_velocity=VELOCITY, power_supplied=SUPPLIED, power_dissipated=DISSIPATED,
        power_stored=STORED,
    )

    cdef State state

    def __cinit__(self, cells=(), creep=()):
        self.attach(&self.state, process, update, reset, 1, TAP_COUNT)
        driver_bind(self, &self.state.driver, cells, creep)
        self.bind("re", &self.state.cold_re)
        self.bind("heating", &self.state.heating)
        self.bind("drive", &self.state.drive)
        self.bind("bypass", &self.state.bypass)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0
