"""An insert's bypass: a crossfade between its sound and its input, which is delayed to match."""

from libc.string cimport memcpy

from embouchure.kernels.processor cimport Block, Hooks, Processor, clamp
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide


cdef struct State:
    int channels
    bint joins  # its sound is added to the input, as an instrument's is
    double rate
    double bypass
    Ramp wet
    int size  # of each channel's past, a power of two
    int at
    double* past


cdef inline void remember(State* s, const double* samples, double* past, int frames) noexcept nogil:
    cdef int first = min(frames, s.size - s.at)
    memcpy(past + s.at, samples, first * sizeof(double))
    memcpy(past, samples + first, (frames - first) * sizeof(double))


cdef Wide process(void* state, const Block* block) noexcept nogil:
    """The inputs are the wet channels, the dry ones, the latency, and whether the insert is absent."""
    cdef State* s = <State*>state
    cdef const double* latency = block.inputs[2 * s.channels]
    cdef const double* absent = block.inputs[2 * s.channels + 1]
    cdef const double* wet
    cdef double* past
    cdef double share, dry, longest = s.size - block.frames
    cdef Ramp ramp = s.wet
    cdef int channel, i
    cdef bint plain = ramp.value == 1 and not (ramp.left or s.joins or absent[block.frames - 1])
    for channel in range(s.channels):
        ramp, wet, past = s.wet, block.inputs[channel], s.past + channel * s.size
        remember(s, block.inputs[s.channels + channel], past, block.frames)
        if plain:
            memcpy(block.taps[channel], wet, block.frames * sizeof(double))
            continue
        for i in range(block.frames):
            if absent[i]:
                ramp = Ramp(0, 0, 0, 0)
            else:
                ramp_glide(&ramp, 1 - s.bypass, s.rate)
            share = ramp_next(&ramp)
            dry = past[(s.at + i - <int>clamp(latency[i], 0, longest)) & (s.size - 1)]
            block.taps[channel][i] = share * wet[i] + (1 if s.joins else 1 - share) * dry
    s.wet = ramp
    s.at = (s.at + block.frames) & (s.size - 1)


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_glide(&s.wet, 1 - s.bypass, s.rate)


cdef void reset(void* state) noexcept nogil:
    ramp_finish(&(<State*>state).wet)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_fader(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Fader(Processor):
    """It matches a latency of up to `longest` frames."""

    cdef State state

    def __cinit__(self, int channels, bint joins, longest):
        self.attach(&self.state, process, update, reset, 2 * channels + 2, channels)
        self.state.channels, self.state.joins = channels, joins
        self.state.size = 1 << (longest + 255).bit_length()
        self.state.past = <double*>self.allocate(channels * self.state.size * sizeof(double))
        self.bind("bypass", &self.state.bypass)
        self.bind("insert_bypass", &self.state.bypass)  # beside a plugin that has a bypass itself

    cdef int setup(self) except -1:
        set_rate(&self.state, self.rate)
        return 0
