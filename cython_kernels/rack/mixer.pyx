"""Two groups of signals, summed under ramped gains: a switch or a crossfade that cannot click."""

from libc.string cimport memcpy

from embouchure.kernels.processor cimport Block, Hooks, Processor, fill
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide


cdef struct State:
    int channels
    double rate
    double first
    double second
    Ramp first_gain
    Ramp second_gain


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef Ramp a = s.first_gain, b = s.second_gain
    cdef const double* first
    cdef const double* second
    cdef double* mixed
    cdef int channel, i
    for channel in range(s.channels):
        a, b = s.first_gain, s.second_gain
        first, second = block.inputs[channel], block.inputs[s.channels + channel]
        mixed = block.taps[channel]
        if a.left or b.left:
            for i in range(block.frames):
                mixed[i] = ramp_next(&a) * first[i] + ramp_next(&b) * second[i]
        elif a.value == 1 and b.value == 0:
            memcpy(mixed, first, block.frames * sizeof(double))
        else:
            for i in range(block.frames):
                mixed[i] = a.value * first[i] + b.value * second[i]
    s.first_gain, s.second_gain = a, b


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.first_gain, s.first, s.rate)
    ramp_glide(&s.second_gain, s.second, s.rate)


cdef void reset(void* state) noexcept nogil:
    ramp_finish(&(<State*>state).first_gain)
    ramp_finish(&(<State*>state).second_gain)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_mixer(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Mixer(Processor):
    cdef State state

    def __cinit__(self, int channels):
        self.attach(&self.state, process, update, reset, 2 * channels, channels)
        self.state.channels = channels
        self.state.first = 1
        self.bind("first", &self.state.first)
        self.bind("second", &self.state.second)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0


cdef void hold_value(void* state, const Block* block) noexcept nogil:
    fill(block.taps[0], 0, block.frames, (<double*>state)[0])


cdef class Constant(Processor):
    cdef double value

    def __cinit__(self, double value):
        self.attach(&self.value, hold_value, NULL, NULL, 0, 1)
        self.value = value
