# Portamento: the pitch on its way from one note to the next, and the partial that carries it.

from libc.math cimport copysign, fabs, log2

from embouchure.kernels.brass.note_table cimport NoteTable, table_hertz, table_nearest


cdef enum:
    STRETCH, VALVES, SLIDE, NATURAL  # the choices of `player.fingering`, in order


cdef struct Glide:
    double left  # semitones from the note to where the pitch is now
    double speed  # semitones a second


cdef inline void glide_start(Glide* glide, double interval, double time, double trip) noexcept nogil:
    """From `interval` semitones above the new note. `time` is CC5, from 0 to 1 for up to 2 s."""
    glide.left += interval
    # A pipe whose round trip changed any faster would take it for a valve, and move in steps.
    glide.speed = min(fabs(glide.left) / (2 * time * time + 1e-3), 0.65 / trip)


cdef inline void glide_advance(Glide* glide, double span) noexcept nogil:
    glide.left = copysign(max(fabs(glide.left) - span * glide.speed, 0.0), glide.left)


cdef inline int slide_fingering(
    const NoteTable* table, int fingered, double pitch, double open_trip
) noexcept nogil:
    """The note whose fingering serves `pitch`: on the partial of `fingered` while the slide reaches."""
    cdef int nearest = table_nearest(table, pitch)
    cdef double partial = table.fingerings[fingered].partial
    cdef double drop = 12 * log2(partial / (table_hertz(table, pitch) * open_trip))
    if table.fingerings[nearest].partial == partial or not -0.5 < drop < 6.5:
        return nearest
    return fingered
