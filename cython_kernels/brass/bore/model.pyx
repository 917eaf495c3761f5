"""Lips on a real bore, and the paper's observer carried over to it.

    u = b max(ξ, 0) sign(Δ) √(2|Δ|/ρ) + S ξ′,      Δ = pm − p,      p = Z u

The observer's lips are driven by the measured p instead of its own, and χ pulls its p̂ to that.
"""

from libc.math cimport exp, fabs, log

from embouchure.kernels.brass.bore.modes cimport (
    Modes, modes_bind, modes_reset, modes_step, modes_tune,
)
from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP, gesture_places,
)
from embouchure.kernels.brass.jet cimport Jet, jet_either_way, jet_into
from embouchure.kernels.brass.lips cimport Lips, Tissue, lips_drive, lips_tune, tissue_bind
from embouchure.kernels.brass.parameter_errors cimport ParameterErrors, errors_bind, errors_knock
from embouchure.kernels.dsp.air cimport air_density, sound_speed
from embouchure.kernels.processor cimport TICK, Block, Hooks, Processor, clamp, next_tick, on_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MEASURED = GESTURE_COUNT

cdef enum:
    LIP_POSITION, LIP_VELOCITY, FLOW, PRESSURE, TAP_COUNT


cdef struct State:
    Modes modes
    Tissue tissue
    Lips lips
    Jet jet
    double rate
    double length
    double lip_width
    double swept_area
    double shortness  # the open bore's round trip over today's; 0 before the first tick
    double damping
    double admittance
    bint observes
    double chi
    double pull
    double bias
    ParameterErrors wrong


cdef inline void steer(State* s, const Block* block, int frame) noexcept nogil:
    """Follow the gestures. A valve takes some milliseconds to change the bore."""
    cdef const double** gesture = block.inputs
    cdef double trip = 2 * s.length / sound_speed(), period = 1 / s.rate
    cdef double wanted = clamp(trip / gesture[ROUND_TRIP][frame], 0.1, 8)
    cdef double damping = clamp(gesture[DAMPING][frame], 0, 1)
    cdef double reach = 1 + 40 * TICK * period
    lips_tune(
        &s.lips, &s.tissue, gesture[OMEGA][frame] * (1 + s.wrong.omega),
        gesture[ALPHA][frame] * (1 + s.wrong.alpha), gesture[BETA][frame], period,
    )
    if s.wrong.knock:
        errors_knock(&s.wrong, &s.lips, gesture[MOUTH_PRESSURE][frame], period)
        s.wrong.knock = 0
    if fabs(wanted - s.shortness) + fabs(damping - s.damping) > 1e-9:
        if s.shortness and damping < 1:
            wanted = clamp(wanted, s.shortness / reach, s.shortness * reach)
        s.shortness, s.damping = wanted, damping
        modes_tune(&s.modes, wanted * period, -log(1 - 0.9 * damping) * wanted * period / trip)
        s.jet = jet_into(s.modes.direct, s.lip_width, air_density())
        s.admittance = 1 / s.modes.direct


cdef inline void play(State* s, const Block* block, int start, int end, bint observes) noexcept nogil:
    cdef double** taps = block.taps
    cdef Lips lips = s.lips
    cdef double sweeping = s.swept_area * s.rate
    cdef double mouth, swept, pressure, rise, flow, driving
    cdef int i
    for i in range(start, end):
        mouth = block.inputs[MOUTH_PRESSURE][i] * (1 + s.wrong.pressure)
        swept = sweeping * lips.travel
        pressure = s.modes.ringing + s.modes.direct * swept
        rise = jet_either_way(&s.jet, lips.position, mouth - pressure)
        flow = swept + rise * s.admittance
        driving = pressure = pressure + rise
        if observes:
            driving, pressure = block.inputs[MEASURED][i], pressure + s.bias
            s.bias += s.pull * (driving - pressure)
        taps[LIP_POSITION][i] = lips.position
        taps[LIP_VELOCITY][i] = s.rate * lips_drive(&lips, mouth, driving)
        taps[FLOW][i] = flow
        taps[PRESSURE][i] = pressure
        modes_step(&s.modes, flow)
    s.lips = lips


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef int start = 0, end
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start) or not s.shortness:
            steer(s, block, start)
        if s.observes:
            play(s, block, start, end, True)
        else:
            play(s, block, start, end, False)
        start = end


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.pull = 1 - exp(-s.chi / s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    modes_reset(&s.modes)
    s.lips.position = s.tissue.rest_opening + s.wrong.start_position
    s.lips.travel = s.wrong.start_velocity / s.rate
    s.lips.omega = s.shortness = s.bias = 0


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_real_bore(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class RealBore(Processor):
    INPUTS = in_order(**gesture_places())
    TAPS = in_order(
        lip_position=LIP_POSITION, lip_velocity=LIP_VELOCITY, flow=FLOW, mouthpiece_pressure=PRESSURE
    )

    cdef State state

    def __cinit__(self, modes):
        self.attach(&self.state, process, update, reset, len(self.INPUTS), TAP_COUNT)
        modes_bind(self, &self.state.modes, modes)
        tissue_bind(self, &self.state.tissue)
        self.bind("length", &self.state.length)
        self.bind("lip_width", &self.state.lip_width)
        self.bind("swept_area", &self.state.swept_area)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0


cdef class RealBoreObserver(RealBore):
    INPUTS = in_order(**gesture_places(), measured=MEASURED)
    TAPS = tuple([f"{name}_est" for name in RealBore.TAPS])

    def __cinit__(self, modes):
        self.state.observes = True
        errors_bind(self, &self.state.wrong)
        self.bind("chi", &self.state.chi)
