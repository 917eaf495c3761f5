# The note table: for a pitch, and a breath from 0 to 1, the mouth pressure, the lips and the pipe.
# The synthetic player looks notes up in it. The microphone's front end looks it up in reverse.

from libc.math cimport M_PI, exp, exp2, log, log2

from embouchure.kernels.brass.pipe cimport Bell, bell_lag
from embouchure.kernels.processor cimport Processor, clamp


cdef enum:
    NOTES = 128
    LEVELS = 9  # breaths at which intonation is calibrated, evenly from 0 to 1


cdef struct Fingering:
    # In the order of `NoteTable.fingerings` in brass/intonation.py.
    double partial  # periods of the note in one round trip
    double fixed_trip  # s; 0 unless the bore has no valves or slide
    double lip_ratio  # these three multiply the table's own
    double lip_quality
    double mobility


cdef struct NoteTable:
    const Fingering* fingerings  # per note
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


cdef inline int table_bind(Processor owner, NoteTable* table, fingerings, trims) except -1:
    cdef int fields = sizeof(Fingering) // sizeof(double)
    if fingerings.shape != (NOTES, fields) or trims.shape != (NOTES, LEVELS):
        raise ValueError(f"a note table has {NOTES} notes and {LEVELS} levels")
    table.fingerings = <Fingering*>owner.hold(fingerings)
    table.trims = owner.hold(trims)
    owner.bind("lowest", &table.lowest)
    owner.bind("highest", &table.highest)
    owner.bind("concert_pitch", &table.concert_pitch)
    owner.bind("reference", &table.reference)
    owner.bind("lip_ratio", &table.lip_ratio)
    owner.bind("lip_quality", &table.lip_quality)
    owner.bind("beta", &table.beta)
    owner.bind("beta_slope", &table.beta_slope)
    owner.bind("beta_yield", &table.beta_yield)
    owner.bind("soft", &table.soft)
    owner.bind("loud", &table.loud)
    owner.bind("pressure_slope", &table.pressure_slope)
    owner.bind("cutoff", &table.bell.cutoff)
    return owner.bind("turnover", &table.bell.turnover)


cdef inline double table_hertz(const NoteTable* table, double pitch) noexcept nogil:
    return table.concert_pitch * exp2((pitch - 69) * (1.0 / 12))


cdef inline double table_pitch(const NoteTable* table, double hertz) noexcept nogil:
    return 69 + 12 * log2(hertz / table.concert_pitch)


cdef inline double table_height(const NoteTable* table, double pitch) noexcept nogil:
    """The logarithm of a pitch's frequency over the reference."""
    return log(table.concert_pitch / table.reference) + (pitch - 69) * (log(2) / 12)


cdef inline double table_pressure(const NoteTable* table, double pitch, double breath) noexcept nogil:
    """Equal steps of breath are equal steps in decibels."""
    return min(25e3, table.soft * exp(
        breath * log(table.loud / table.soft) + table.pressure_slope * table_height(table, pitch)
    ))


cdef inline double table_breath(const NoteTable* table, double pitch, double pressure) noexcept nogil:
    cdef double above = log(max(pressure, 1e-9) / table.soft)
    above -= table.pressure_slope * table_height(table, pitch)
    return clamp(above / log(table.loud / table.soft), 0, 1)


cdef inline int table_nearest(const NoteTable* table, double pitch) noexcept nogil:
    """The note in range whose fingering serves this pitch."""
    return <int>(clamp(pitch, table.lowest, table.highest) + 0.5)


cdef inline double table_look_up(const double* values, int note, double breath) noexcept nogil:
    """From a table with a row per note and a column per level."""
    cdef double place = clamp(breath, 0, 1) * (LEVELS - 1)
    cdef int level = min(<int>place, LEVELS - 2)
    cdef const double* pair = values + note * LEVELS + level
    return pair[0] + (place - level) * (pair[1] - pair[0])


cdef inline Setting table_setting(
    const NoteTable* table, int note, double pitch, double breath, double tension
) noexcept nogil:
    """Finger `note` and sound `pitch`, with the lips `tension` semitones tighter than is right."""
    cdef double trim = table_look_up(table.trims, note, breath)
    cdef double aim = table_hertz(table, pitch + trim)
    cdef double lips = aim * exp2(tension * (1.0 / 12)) if tension else aim
    cdef const Fingering* fingering = &table.fingerings[note]
    cdef Setting setting
    setting.omega = 2 * M_PI * table.lip_ratio * lips * fingering.lip_ratio
    setting.alpha = setting.omega / (table.lip_quality * fingering.lip_quality)
    # β is area over mass, and less of the lip moves on a high note or a soft one. A trim scales it
    # as ω², which makes the trim a pure change of time scale.
    setting.beta = table.beta * fingering.mobility * exp(
        table.beta_slope * table_height(table, pitch + tension)
        + trim * (log(2) / 6)
        - table.beta_yield * (breath - 0.5) * log(table.loud / table.soft)
    )
    setting.round_trip = fingering.fixed_trip or fingering.partial / aim - bell_lag(&table.bell, aim)
    return setting
