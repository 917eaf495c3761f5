# How a note is started and coloured: the lips' own buzz, the swell, flutter tongue and growl.

from libc.math cimport M_PI, sin

from embouchure.kernels.processor cimport Processor, clamp


cdef struct Articulation:
    double buzz
    double swell
    double swell_time
    double flutter
    double flutter_rate
    double growl
    double growl_pitch
    double flutter_phase
    double growl_phase


cdef inline int articulation_bind(Processor owner, Articulation* it) except -1:
    owner.bind("buzz", &it.buzz)
    owner.bind("swell", &it.swell)
    owner.bind("swell_time", &it.swell_time)
    owner.bind("flutter", &it.flutter)
    owner.bind("flutter_rate", &it.flutter_rate)
    owner.bind("growl", &it.growl)
    return owner.bind("growl_pitch", &it.growl_pitch)


cdef inline double buzz_push(double buzz, double age, double trip, double hertz) noexcept nogil:
    """What multiplies the lips' mobility, `age` seconds into a note.

    Left alone, lips wait for the pipe's echo to build up over several trips. A player has them
    buzzing at the note from the start, so a push at that pitch stands in for the missing echo.
    """
    # It is eased in, but the lowest notes have no period to spare for that.
    cdef double onset = min(0.05, 6e-6 * hertz * hertz)
    cdef double depth = buzz * min(age / onset, 1.0) * clamp(3 - age / trip, 0, 1)
    return (1 + 3 * depth) * (1 + depth * sin(2 * M_PI * hertz * age)) if depth else 1


cdef inline double dying_away(double progress) noexcept nogil:
    """From 1 to exactly 0, which it reaches with no corner when `progress` is 1."""
    return (1 - progress) * (1 - progress) if progress < 1 else 0


cdef inline double turn(double* phase, double cycles) noexcept nogil:
    phase[0] += cycles
    phase[0] -= <int>phase[0]
    return sin(2 * M_PI * phase[0])


cdef inline double articulation_air(Articulation* it, double span) noexcept nogil:
    """Move on by `span` seconds, and return what multiplies the mouth pressure."""
    cdef double air = 1, shut
    if it.flutter:
        # The tongue is out of the way for most of each beat.
        shut = 0.5 + 0.5 * turn(&it.flutter_phase, span * it.flutter_rate)
        air = 1 + it.flutter * (0.2 - 1.15 * shut * shut)
    if it.growl:
        air *= 1 + 0.7 * it.growl * turn(&it.growl_phase, span * it.growl_pitch)
    return air
