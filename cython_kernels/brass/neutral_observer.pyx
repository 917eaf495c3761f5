"""The paper's observer for the neutral system, in integrated form.

With m the measurement referred to p⁺, the gains Λ1 and Λ2 make the estimated lips follow the
plant's equation driven by m(t) + (R m)(t − τ). Their third rows integrate to

    p̂⁺ = g(ξ̂, (R p̂⁺)(t − τ), pm) + b
    db/dt = χ (m − p̂⁺) + dH/dt · (R (m − p̂⁺))(t − τ),      H = ∂g/∂p⁻

where g is the jet. Equation 42 as printed blows up whenever the estimated lips near closure.
"""

from libc.math cimport exp

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, Instrument, gesture_places, instrument_bind,
    instrument_line, instrument_steer, instrument_update,
)
from embouchure.kernels.brass.jet cimport JetSlopes, jet_flow, jet_slopes
from embouchure.kernels.brass.lips cimport lips_drive, lips_tune
from embouchure.kernels.brass.parameter_errors cimport (
    ParameterErrors, errors_bind, errors_knock, errors_start,
)
from embouchure.kernels.brass.pipe cimport (
    Wave, pipe_advance, pipe_infer, pipe_return, pipe_send, wave_reset,
)
from embouchure.kernels.processor cimport Block, Processor, next_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MEASURED = GESTURE_COUNT

cdef enum:
    LIP_POSITION, LIP_VELOCITY, P_PLUS, BELL_PRESSURE, MEASURED_P_PLUS, TAP_COUNT


cdef struct State:
    Instrument instrument
    Wave measured
    Wave estimated
    double bias  # b
    double last_slope  # H at the sample before
    double pull  # the share of m − p̂⁺ that b takes up in one sample
    double chi
    double delayed_gain
    ParameterErrors wrong


cdef inline void observe(State* s, const Block* block, int start, int end, bint usual) noexcept nogil:
    """`usual` says that the pipe is steady and the delayed gain is off."""
    cdef Instrument* it = &s.instrument
    cdef const double* told_mouth = block.inputs[MOUTH_PRESSURE]
    cdef const double* y = block.inputs[MEASURED]
    cdef double** taps = block.taps
    cdef double mouth_scale = 1 + s.wrong.pressure
    cdef double mouth, m, m_back, back, estimate, slope
    cdef JetSlopes slopes
    cdef int i
    for i in range(start, end):
        mouth = told_mouth[i] * mouth_scale
        m_back = pipe_return(&it.pipe, s.measured.line, usual)
        back = pipe_return(&it.pipe, s.estimated.line, usual)
        if not usual and s.delayed_gain:
            slopes = jet_slopes(&it.jet, it.lips.position, mouth - 2 * back)
            slope = 1 - 2 * slopes.drop / slopes.root
            s.bias += (slope - s.last_slope) * (m_back - back)
            s.last_slope = slope
        estimate = back + jet_flow(&it.jet, it.lips.position, mouth - 2 * back) + s.bias
        m = pipe_infer(&it.pipe, &s.measured, y[i])
        pipe_send(&it.pipe, &s.measured, m)
        s.bias += s.pull * (m - estimate)
        taps[LIP_POSITION][i] = it.lips.position
        taps[LIP_VELOCITY][i] = lips_drive(&it.lips, mouth, m_back + m) * it.rate
        taps[P_PLUS][i] = estimate
        taps[MEASURED_P_PLUS][i] = m
        taps[BELL_PRESSURE][i] = pipe_send(&it.pipe, &s.estimated, estimate)
        pipe_advance(&it.pipe, usual)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State s = (<State*>state)[0]
    cdef Instrument* it = &s.instrument
    cdef const double** told = block.inputs
    cdef int start = 0, end
    while start < block.frames:
        end = next_tick(block, start)
        if instrument_steer(it, block, start):
            lips_tune(
                &it.lips, &it.tissue, told[OMEGA][start] * (1 + s.wrong.omega),
                told[ALPHA][start] * (1 + s.wrong.alpha), told[BETA][start], it.period,
            )
            if s.wrong.knock:
                errors_knock(&s.wrong, &it.lips, told[MOUTH_PRESSURE][start], it.period)
                s.wrong.knock = 0
        if it.pipe.steady and not s.delayed_gain:
            observe(&s, block, start, end, True)
        else:
            observe(&s, block, start, end, False)
        start = end
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    instrument_update(&s.instrument)
    s.pull = 1 - exp(-s.chi * s.instrument.period)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    errors_start(&s.wrong, &s.instrument)
    wave_reset(&s.measured, &s.instrument.pipe)
    wave_reset(&s.estimated, &s.instrument.pipe)
    s.bias = 0
    s.last_slope = 1


cdef class NeutralObserver(Processor):
    INPUTS = in_order(**gesture_places(), measured=MEASURED)
    TAPS = in_order(
        lip_position_est=LIP_POSITION, lip_velocity_est=LIP_VELOCITY, p_plus_est=P_PLUS,
        bell_pressure_est=BELL_PRESSURE, measured_p_plus=MEASURED_P_PLUS,
    )

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, GESTURE_COUNT + 1, TAP_COUNT)
        instrument_bind(self, &self.state.instrument)
        errors_bind(self, &self.state.wrong)
        self.bind("chi", &self.state.chi)
        self.bind("delayed_gain", &self.state.delayed_gain)

    cdef int setup(self) except -1:
        self.state.measured.line = instrument_line(self, &self.state.instrument)
        self.state.estimated.line = instrument_line(self, &self.state.instrument)
        return 0
