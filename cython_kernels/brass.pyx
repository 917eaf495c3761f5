"""The plant: the brass instrument of d'Andréa-Novel, Coron and Hélie."""

from embouchure.kernels.instrument cimport (
    ALPHA, BETA, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, Instrument, instrument_bind,
    instrument_line, instrument_reset, instrument_steer, instrument_update,
)
from embouchure.kernels.jet cimport jet_flow
from embouchure.kernels.lips cimport lips_step, lips_tune
from embouchure.kernels.pipe cimport Wave, pipe_advance, pipe_return, pipe_send, wave_reset
from embouchure.kernels.processor cimport Block, Processor, next_tick


cdef enum:
    LIP_POSITION, LIP_VELOCITY, P_PLUS, BELL_PRESSURE, TAP_COUNT


cdef struct State:
    Instrument instrument
    Wave wave


cdef void process(void* state, const Block* block) noexcept nogil:
    # Local copies cannot alias the taps, so the compiler may keep them in registers.
    cdef Instrument it = (<State*>state).instrument
    cdef Wave wave = (<State*>state).wave
    cdef const double** gesture = block.inputs
    cdef const double* mouth = gesture[MOUTH_PRESSURE]
    cdef double* position = block.taps[LIP_POSITION]
    cdef double* velocity = block.taps[LIP_VELOCITY]
    cdef double* outgoing = block.taps[P_PLUS]
    cdef double* bell = block.taps[BELL_PRESSURE]
    cdef double back, flow
    cdef int start = 0, end, i
    while start < block.frames:
        end = next_tick(block, start)
        if instrument_steer(&it, block, start):
            lips_tune(
                &it.lips, &it.tissue, gesture[OMEGA][start], gesture[ALPHA][start],
                gesture[BETA][start], it.period,
            )
        for i in range(start, end):
            back = pipe_return(&it.pipe, wave.line)
            flow = jet_flow(&it.jet, it.lips.position, mouth[i] - 2 * back)
            position[i] = it.lips.position
            velocity[i] = lips_step(&it.lips, mouth[i], 2 * back, flow) * it.rate
            outgoing[i] = back + flow
            bell[i] = pipe_send(&it.pipe, &wave, back + flow)
            pipe_advance(&it.pipe)
        start = end
    (<State*>state).instrument = it
    (<State*>state).wave = wave


cdef void update(void* state) noexcept nogil:
    instrument_update(&(<State*>state).instrument)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    instrument_reset(&s.instrument)
    wave_reset(&s.wave, &s.instrument.pipe)


cdef class Brass(Processor):
    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, GESTURE_COUNT, TAP_COUNT)
        instrument_bind(self, &self.state.instrument)

    cdef int setup(self) except -1:
        self.state.wave.line = instrument_line(self, &self.state.instrument)
        return 0
