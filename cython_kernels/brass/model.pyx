"""The plant: the brass instrument of d'Andréa-Novel, Coron and Hélie."""

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, Instrument, gesture_places, instrument_bind,
    instrument_line, instrument_reset, instrument_set_rate, instrument_steer, instrument_update,
)
from embouchure.kernels.brass.jet cimport JetTerms, Square, jet_radicand_from, jet_terms
from embouchure.kernels.brass.lips cimport lips_step, lips_tune
from embouchure.kernels.brass.pipe cimport Wave, pipe_advance, pipe_return, pipe_send, wave_reset
from embouchure.kernels.processor cimport Block, Hooks, Processor, next_tick
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    LIP_POSITION, LIP_VELOCITY, P_PLUS, BELL_PRESSURE, TAP_COUNT


cdef struct State:
    Instrument instrument
    Wave wave
    Square square


cdef inline void play(State* s, const Block* block, int start, int end, bint steady) noexcept nogil:
    cdef Instrument* it = &s.instrument
    cdef const double* mouth = block.inputs[MOUTH_PRESSURE]
    cdef double** taps = block.taps
    cdef double pressure, back, drop, opening, outgoing
    cdef JetTerms jet
    cdef int i
    for i in range(start, end):
        pressure = mouth[i]
        back = pipe_return(&it.pipe, s.wave.line, steady)
        opening = it.lips.position
        drop = pressure - 2 * back
        jet = jet_terms(&it.jet, opening, drop, jet_radicand_from(&it.jet, &s.square, drop))
        outgoing = back + jet.weight * (jet.root - opening)
        taps[LIP_POSITION][i] = opening
        taps[LIP_VELOCITY][i] = it.rate * lips_step(
            &it.lips, &s.square, pressure, 2 * back - jet.weight * opening, jet.weight, jet.root,
            jet.radicand,
        )
        taps[P_PLUS][i] = outgoing
        taps[BELL_PRESSURE][i] = pipe_send(&it.pipe, &s.wave, outgoing)
        pipe_advance(&it.pipe, steady)


cdef Wide process(void* state, const Block* block) noexcept nogil:
    # A local copy cannot alias the taps, so the compiler may keep it in registers.
    cdef State s = (<State*>state)[0]
    cdef Instrument* it = &s.instrument
    cdef const double** gesture = block.inputs
    cdef int start = 0, end
    while start < block.frames:
        end = next_tick(block, start)
        if instrument_steer(it, block, start):
            lips_tune(
                &it.lips, &it.tissue, gesture[OMEGA][start], gesture[ALPHA][start],
                gesture[BETA][start], it.period,
            )
        if it.pipe.steady:
            play(&s, block, start, end, True)
        else:
            play(&s, block, start, end, False)
        start = end
    (<State*>state)[0] = s


cdef void update(void* state) noexcept nogil:
    instrument_update(&(<State*>state).instrument)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    instrument_reset(&s.instrument)
    wave_reset(&s.wave, &s.instrument.pipe)
    s.square = Square(s.instrument.lips.position, 0, 0, 0)


cdef void set_rate(void* state, double rate) noexcept nogil:
    instrument_set_rate(&(<State*>state).instrument, rate)


cdef public void embouchure_brass(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Brass(Processor):
    INPUTS = in_order(**gesture_places())
    TAPS = in_order(
        lip_position=LIP_POSITION, lip_velocity=LIP_VELOCITY, p_plus=P_PLUS,
        bell_pressure=BELL_PRESSURE,
    )

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, GESTURE_COUNT, TAP_COUNT)
        instrument_bind(self, &self.state.instrument)

    cdef int setup(self) except -1:
        self.state.wave.line = instrument_line(self, &self.state.instrument)
        return 0
