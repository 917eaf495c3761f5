"""A small stereo room: diffusers into a feedback delay network (Jot and Chaigne, 1991)."""

from libc.math cimport M_PI, cos, exp, pow, sin, sqrt
from libc.string cimport memcpy, memset

from embouchure.kernels.processor cimport Block, Hooks, Processor
from embouchure.kernels.ramp cimport Ramp, ramp_finish, ramp_glide, ramp_next
from embouchure.kernels.realtime cimport Wide


cdef enum:
    LINES = 16
    DIFFUSERS = 4  # two a side


cdef struct Line:
    double* samples
    int length
    int at


cdef struct State:
    double rate
    double mix
    double decay  # s to fall by 60 dB
    Ramp dry
    Ramp wet
    Ramp send  # opens with the room, or a sound that is under way would enter it as a click
    Line lines[LINES + DIFFUSERS]
    double gains[LINES]
    double poles[LINES]
    double damped[LINES]
    double* memory
    size_t size
    bint ringing


cdef inline double exchange(Line* line, double sample) noexcept nogil:
    """Put a sample in, and return the next one to come out."""
    line.samples[line.at] = sample
    line.at = line.at + 1 if line.at + 1 < line.length else 0
    return line.samples[line.at]


cdef inline double diffuse(Line* line, double sample) noexcept nogil:
    cdef double late = line.samples[line.at], inner = sample + 0.6 * late
    exchange(line, inner)
    return late - 0.6 * inner


cdef inline void scatter(double* waves) noexcept nogil:
    """The Hadamard matrix, times four."""
    cdef double mixed[LINES]
    cdef int k, _
    for _ in range(4):
        for k in range(LINES // 2):
            mixed[k] = waves[2 * k] + waves[2 * k + 1]
            mixed[k + LINES // 2] = waves[2 * k] - waves[2 * k + 1]
        memcpy(waves, &mixed[0], sizeof(mixed))


cdef inline void clear(State* s) noexcept nogil:
    cdef int k
    memset(s.memory, 0, s.size * sizeof(double))
    for k in range(LINES):
        s.damped[k] = 0
    s.ringing = False


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double waves[LINES]
    cdef double sides[2]
    cdef double dry, wet, send
    cdef int side, k, i = 0
    while i < block.frames and (s.wet.value or s.wet.left):
        s.ringing = True
        dry, wet, send = ramp_next(&s.dry), ramp_next(&s.wet), ramp_next(&s.send)
        for k in range(LINES):
            waves[k] = s.lines[k].samples[s.lines[k].at]
        for k in range(LINES):
            s.damped[k] = waves[k] + s.poles[k] * (s.damped[k] - waves[k])
            waves[k] = s.gains[k] * s.damped[k]
        scatter(waves)
        for side in range(2):
            sides[side] = diffuse(&s.lines[LINES + 2 + side], send * block.inputs[side][i])
            sides[side] = diffuse(&s.lines[LINES + side], sides[side])
            block.taps[side][i] = dry * block.inputs[side][i] + wet * waves[5 + 6 * side]
        for k in range(LINES):
            exchange(&s.lines[k], waves[k] + sides[k & 1])
        i += 1
    if i < block.frames:
        for side in range(2):
            memcpy(block.taps[side] + i, block.inputs[side] + i, (block.frames - i) * sizeof(double))
        if s.ringing:
            clear(s)


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double kept = 0, seconds, loss
    cdef int k
    for k in range(LINES):
        seconds = s.lines[k].length / s.rate
        s.gains[k] = 0.25 * pow(1e-3, seconds / s.decay)
        # Air and walls take more of the highs: at 4 kHz the room dies away twice as fast.
        loss = pow(1e-3, -2 * seconds / s.decay) - 1
        s.poles[k] = exp(-2 * M_PI * 4000 / (sqrt(loss) * s.rate))
        kept += s.gains[k] * s.gains[k]
    ramp_glide(&s.dry, cos(s.mix * M_PI / 2), s.rate)
    ramp_glide(&s.send, s.mix > 0, s.rate)
    # Whatever its decay, the room alone is about as loud as its input.
    ramp_glide(&s.wet, sin(s.mix * M_PI / 2) * sqrt(1 / kept - 1), s.rate)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    ramp_finish(&s.dry)
    ramp_finish(&s.wet)
    ramp_finish(&s.send)
    clear(s)


cdef int odd_prime(int least) noexcept nogil:
    cdef int number = max(least, 3) | 1, factor = 3
    while factor * factor <= number:
        factor += 2
        if number % (factor - 2) == 0:
            number, factor = number + 2, 3
    return number


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_room(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Room(Processor):
    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, update, reset, 2, 2)
        self.bind("mix", &self.state.mix)
        self.bind("decay", &self.state.decay)

    cdef int setup(self) except -1:
        cdef State* s = &self.state
        cdef int k
        s.rate, s.size = self.rate, 0
        for k in range(LINES + DIFFUSERS):
            seconds = 0.017 * pow(4.3, k / (LINES - 1.0)) if k < LINES else 0.0023 * pow(1.5, k - LINES)
            s.lines[k].length = odd_prime(<int>(seconds * s.rate))
            s.size += s.lines[k].length
        s.memory = s.lines[0].samples = <double*>self.allocate(s.size * sizeof(double))
        for k in range(1, LINES + DIFFUSERS):
            s.lines[k].samples = s.lines[k - 1].samples + s.lines[k - 1].length
        return 0
