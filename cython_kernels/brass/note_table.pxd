# What a player knows: for a pitch and a breath from 0 to 1, the pressure, the lips and the pipe.
# The synthetic player reads it forwards, and the microphone's front end backwards.

from libc.math cimport M_PI, exp, exp2, log, log2

from embouchure.kernels.pipe cimport Bell, bell_lag
from embouchure.kernels.processor cimport Processor, clamp


cdef enum:
    NOTES = 128
    LEVELS = 9  # breaths at which intonation is calibrated, evenly from 0 to 1


cdef struct Chart:
    const double* partials  # per note: periods in one round trip
    double* trims  # per note and level: semitones by which to aim off
    double lowest
    double highest
    double concert_pitch
    double reference  # Hz at which `beta`, `soft` and `loud` hold
    double lip_ratio
    double lip_quality
    double beta
    double beta_slope
    double beta_yield
    double soft
    double loud
    double pressure_slope
    Bell bell


cdef struct Setting:
    double omega
    double alpha
    double beta
    double round_trip


cdef inline int chart_bind(Processor owner, Chart* chart, partials, trims) except -1:
    if len(partials) != NOTES or trims.shape != (NOTES, LEVELS):
        raise ValueError(f"a chart has {NOTES} notes and {LEVELS} levels")
    chart.partials = owner.hold(partials)
    chart.trims = owner.hold(trims)
    owner.bind("lowest", &chart.lowest)
    owner.bind("highest", &chart.highest)
    owner.bind("concert_pitch", &chart.concert_pitch)
    owner.bind("reference", &chart.reference)
    owner.bind("lip_ratio", &chart.lip_ratio)
    owner.bind("lip_quality", &chart.lip_quality)
    owner.bind("beta", &chart.beta)
    owner.bind("beta_slope", &chart.beta_slope)
    owner.bind("beta_yield", &chart.beta_yield)
    owner.bind("soft", &chart.soft)
    owner.bind("loud", &chart.loud)
    owner.bind("pressure_slope", &chart.pressure_slope)
    owner.bind("cutoff", &chart.bell.cutoff)
    return owner.bind("turnover", &chart.bell.turnover)


cdef inline double chart_hertz(const Chart* chart, double pitch) noexcept nogil:
    return chart.concert_pitch * exp2((pitch - 69) * (1.0 / 12))


cdef inline double chart_pitch(const Chart* chart, double hertz) noexcept nogil:
    return 69 + 12 * log2(hertz / chart.concert_pitch)


cdef inline double chart_height(const Chart* chart, double pitch) noexcept nogil:
    """The logarithm of a pitch's frequency over the reference."""
    return log(chart.concert_pitch / chart.reference) + (pitch - 69) * (log(2) / 12)


cdef inline double chart_pressure(const Chart* chart, double pitch, double breath) noexcept nogil:
    """Equal steps of breath are equal steps in decibels."""
    return min(25e3, chart.soft * exp(
        breath * log(chart.loud / chart.soft) + chart.pressure_slope * chart_height(chart, pitch)
    ))


cdef inline double chart_breath(const Chart* chart, double pitch, double pressure) noexcept nogil:
    cdef double above = log(max(pressure, 1e-9) / chart.soft)
    above -= chart.pressure_slope * chart_height(chart, pitch)
    return clamp(above / log(chart.loud / chart.soft), 0, 1)


cdef inline int chart_nearest(const Chart* chart, double pitch) noexcept nogil:
    """The note in range whose fingering serves this pitch."""
    return <int>(clamp(pitch, chart.lowest, chart.highest) + 0.5)


cdef inline double chart_look_up(const double* table, int note, double breath) noexcept nogil:
    """From a table with a row per note and a column per level."""
    cdef double place = clamp(breath, 0, 1) * (LEVELS - 1)
    cdef int level = min(<int>place, LEVELS - 2)
    cdef const double* pair = table + note * LEVELS + level
    return pair[0] + (place - level) * (pair[1] - pair[0])


cdef inline Setting chart_setting(
    const Chart* chart, int note, double pitch, double breath, double tension
) noexcept nogil:
    """Finger `note` and sound `pitch`, with the lips `tension` semitones tighter than is right."""
    cdef double trim = chart_look_up(chart.trims, note, breath)
    cdef double aim = chart_hertz(chart, pitch + trim)
    cdef double lips = aim * exp2(tension * (1.0 / 12)) if tension else aim
    cdef Setting setting
    setting.omega = 2 * M_PI * chart.lip_ratio * lips
    setting.alpha = setting.omega / chart.lip_quality
    # β is area over mass, and less of the lip moves on a high note or a soft one. A trim scales it
    # as ω², which makes the trim a pure change of time scale.
    setting.beta = chart.beta * exp(
        chart.beta_slope * chart_height(chart, pitch + tension)
        + trim * (log(2) / 6)
        - chart.beta_yield * (breath - 0.5) * log(chart.loud / chart.soft)
    )
    setting.round_trip = chart.partials[note] / aim - bell_lag(&chart.bell, aim)
    return setting
