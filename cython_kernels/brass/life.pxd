# What keeps a person's playing from being steady: breath and lips drift, and no two attacks are alike.
# The pipe is left alone, as a player leaves it, which also keeps the plant in its fast loop.

from libc.math cimport M_PI, copysign, cos, fabs, sin, sqrt
from libc.stdint cimport int64_t, uint64_t

from embouchure.kernels.dsp.gaussian cimport Gaussian, random_bits
from embouchure.kernels.processor cimport clamp


cdef struct Drift:
    # A smooth path through random points, none further than 1 from zero.
    double start
    double end
    double place  # from 0 at `start` to 1 at `end`
    double speed


cdef struct Life:
    double amount
    double seed
    Gaussian source  # only its bits are used, so it needs no table
    Drift slow
    Drift quick
    Drift lips
    double breath  # the share by which the mouth pressure is off
    double stray  # the same, with this note's course, as far as this instrument takes it up
    double cents  # how far the lips pull the pitch
    double force  # the logarithm of this attack's pressure over the usual
    double arch  # the share by which the pressure rises, or sags, once this note has spoken
    double manner  # an angle, which shares this note's departure out between `force` and `arch`
    double haste  # this attack's speed over the usual


cdef inline double life_draw(Life* life) noexcept nogil:
    """Evenly from −1 to 1."""
    return <int64_t>random_bits(&life.source) * (1.0 / 9.2233720368547758e18)


cdef inline void life_reset(Life* life) noexcept nogil:
    life.source.counter = <uint64_t>life.seed ^ 0x6C69666500000000ULL  # apart from other noises
    life.source.counter = random_bits(&life.source)
    life.slow = life.quick = life.lips = Drift(0, 0, 1, 0)
    life.breath = life.stray = life.cents = life.force = life.arch = 0
    life.manner = M_PI * life_draw(life)
    life.haste = 1


cdef inline double drift_next(Life* life, Drift* drift, double span, double pace) noexcept nogil:
    """Move on by `span` seconds, at about `pace` points a second."""
    cdef double drawn
    drift.place += span * drift.speed
    if drift.place >= 1:
        # A player hears each error and overcorrects it, so the mean stays where it should be.
        drawn = life_draw(life)
        drift.start = drift.end
        drift.end = copysign(0.5 + 0.5 * fabs(drawn), -drift.start or drawn)
        drift.place, drift.speed = 0, pace / (1 + 0.6 * life_draw(life))
    return drift.start + (drift.end - drift.start) * drift.place * drift.place * (3 - 2 * drift.place)


cdef inline void life_advance(Life* life, double span) noexcept nogil:
    """The sizes give the wander of recorded notes, which benchmarks/life.py measures."""
    cdef double slow = drift_next(life, &life.slow, span, 3.5)
    cdef double quick = drift_next(life, &life.quick, span, 8)
    life.breath = life.amount * (0.09 * slow + 0.1 * quick)
    life.cents = life.amount * 2.7 * drift_next(life, &life.lips, span, 7)


cdef inline double life_course(const Life* life, double held, double length) noexcept nogil:
    """The share by which the mouth pressure is off, `held` seconds into a note on a pipe so long."""
    cdef double progress = min(held / 0.8, 1.0), hump = 4 * progress * (1 - progress)
    # A long pipe evens out more of the breath's drift.
    return life.breath * sqrt(clamp(length / 3.5, 1, 2)) + life.arch * hump * hump


cdef inline void life_attack(Life* life) noexcept nogil:
    # Free draws would often give two notes the same shape. Steps of about the golden angle keep
    # each far from the last few.
    life.manner += 2.4 + 0.15 * life_draw(life)
    life.force = life.amount * 0.35 * cos(life.manner)
    life.arch = life.amount * 0.22 * sin(life.manner)
    life.haste = 1 + life.amount * 0.25 * life_draw(life)


cdef inline double life_confine(Life* life, double below, double above) noexcept nogil:
    """Keep this note's course within the room that its pressure has, as logarithms.

    Returns how much a very loud note must hold back, to leave room for the drift.
    """
    cdef double spare = above - 0.14 * life.amount
    life.arch = clamp(life.arch, -below, max(spare, 0.0))
    return max(-spare, 0.0)
