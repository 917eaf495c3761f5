"""A mixing desk's strip: the sum of a part's players, at its volume (CC7) and its pan (CC10)."""

from libc.math cimport M_PI, cos, pow, sin

from embouchure.kernels.processor cimport Block, Hooks, Message, Processor, clamp
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide


cdef enum:
    USUAL_VOLUME = 100  # General MIDI's, which leaves the level as it is


cdef struct State:
    int players
    double rate
    double headroom  # dB
    double own_level
    double own_pan
    int volume
    int pan  # negative until it is sent
    bint silent
    Ramp gains[2]


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double* left = block.taps[0]
    cdef double* right = block.taps[1]
    cdef Ramp left_gain = s.gains[0], right_gain = s.gains[1]
    cdef int k, i
    for i in range(block.frames):
        left[i] = block.inputs[0][i]
    for k in range(1, s.players):
        for i in range(block.frames):
            left[i] += block.inputs[k][i]
    s.silent = left[block.frames - 1] == 0
    if left_gain.left or right_gain.left:
        for i in range(block.frames):
            left[i], right[i] = left[i] * ramp_next(&left_gain), left[i] * ramp_next(&right_gain)
    else:
        for i in range(block.frames):
            left[i], right[i] = left[i] * left_gain.value, left[i] * right_gain.value
    s.gains[0], s.gains[1] = left_gain, right_gain


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double pan = s.own_pan if s.pan < 0 else clamp((s.pan - 64) / 63.0, -1, 1)
    cdef double gain = pow(10, (s.own_level - s.headroom) / 20) * pow(<double>s.volume / USUAL_VOLUME, 2)
    ramp_glide(&s.gains[0], gain * cos((pan + 1) * M_PI / 4), s.rate)
    ramp_glide(&s.gains[1], gain * sin((pan + 1) * M_PI / 4), s.rate)
    if s.silent:
        ramp_finish(&s.gains[0])
        ramp_finish(&s.gains[1])


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.volume, s.pan, s.silent = USUAL_VOLUME, -1, True
    update(s)


cdef void listen(void* state, Message message) noexcept nogil:
    cdef State* s = <State*>state
    if message.status == 0xFF:
        s.volume, s.pan = USUAL_VOLUME, -1
    elif message.status & 0xF0 == 0xB0 and message.first == 7:
        s.volume = message.second
    elif message.status & 0xF0 == 0xB0 and message.first == 10:
        s.pan = message.second
    update(s)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_strip(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, listen, set_rate)


cdef class Strip(Processor):
    """`pan` is from −1, left, to 1."""

    ADDRESSED = True

    cdef State state

    def __cinit__(self, int players, double level, double pan):
        self.attach(&self.state, process, update, reset, players, 2)
        self.node.listen = listen
        self.state.players, self.state.own_level, self.state.own_pan = players, level, pan
        self.bind("headroom", &self.state.headroom)

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0
