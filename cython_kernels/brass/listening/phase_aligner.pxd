# Turns a tone's first harmonics to given phases, and leaves their sizes and all else as they are.
#
# Bell, room and microphone shift each harmonic by an unknown angle; a reversed polarity is the case
# of half a turn for all. The harmonics are followed by least mean squares.

from libc.math cimport M_PI, cos, sin, sqrt
from libc.string cimport memset

from embouchure.kernels.processor cimport TICK


cdef enum:
    HARMONICS = 6


cdef struct Turn:
    double x
    double y


cdef struct Aligner:
    Turn targets[HARMONICS]  # each harmonic's phase when the first's is zero
    double phase  # in cycles
    double pull
    Turn carriers[HARMONICS]
    Turn steps[HARMONICS]
    Turn found[HARMONICS]
    Turn changes[HARMONICS]


cdef inline Turn turned(Turn a, Turn b) noexcept nogil:
    return Turn(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x)


cdef inline double size(Turn a) noexcept nogil:
    return sqrt(a.x * a.x + a.y * a.y)


cdef inline Turn by_cycles(double cycles) noexcept nogil:
    return Turn(cos(2 * M_PI * cycles), sin(2 * M_PI * cycles))


cdef inline void aligner_reset(Aligner* a) noexcept nogil:
    memset(a.found, 0, sizeof(a.found))
    a.phase = 0


cdef inline void aligner_tick(Aligner* a, double cycles) noexcept nogil:
    """Get ready for a tick of a tone with this many cycles a sample; 0 for no tone."""
    cdef Turn carrier = by_cycles(a.phase), step = by_cycles(cycles)
    cdef double first = size(a.found[0]) + 1e-300, own
    cdef Turn lead = Turn(a.found[0].x / first, a.found[0].y / first), power = lead, aim
    cdef int k
    a.phase += TICK * cycles
    a.phase -= <int>a.phase
    a.pull = min(cycles, 0.1)
    for k in range(HARMONICS):
        a.carriers[k] = turned(a.carriers[k - 1], carrier) if k else carrier
        a.steps[k] = turned(a.steps[k - 1], step) if k else step
        aim, own = turned(power, a.targets[k]), size(a.found[k])
        a.changes[k] = Turn(own * aim.x - a.found[k].x, own * aim.y - a.found[k].y)
        power = turned(power, lead)
    if not cycles:
        aligner_reset(a)


cdef inline double aligner_step(Aligner* a, double sample) noexcept nogil:
    cdef double rest = sample
    cdef Turn carrier
    cdef int k
    for k in range(HARMONICS):
        rest -= turned(a.found[k], a.carriers[k]).x
        sample += turned(a.changes[k], a.carriers[k]).x
    rest *= a.pull
    for k in range(HARMONICS):
        carrier = a.carriers[k]
        a.found[k].x += rest * carrier.x
        a.found[k].y -= rest * carrier.y
        a.carriers[k] = turned(carrier, a.steps[k])
    return sample
