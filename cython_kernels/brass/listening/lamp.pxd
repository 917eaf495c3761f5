# Whether brass explains a sound, judged window by window. The evidence outlasts a note, so that the
# lamp stays lit through a fast passage.

from libc.math cimport fabs

from embouchure.kernels.processor cimport clamp


cdef struct Window:
    int number  # in its note, from 1
    double span  # s since the last
    double distance  # dB from the instrument's timbre
    double glide  # semitones since the last
    double level  # dB
    double second, third  # those harmonics' shares, in dB


cdef struct Lamp:
    double peak  # dB, of the note's attack
    double restlessness  # the mean speed of its pitch, in semitones a second
    double level, fall  # dB, and dB/s
    double drift  # semitones that it has slid of late
    bint struck
    double misfit  # dB
    double evidence  # s
    bint lit


cdef inline void lamp_judge(Lamp* lamp, const Window* w, double limit) noexcept nogil:
    cdef double speed = fabs(w.glide) / w.span, misfit = min(w.distance, 12.0)
    lamp.drift = 0.8 * lamp.drift + w.glide if fabs(w.glide) < 0.85 else 0
    if w.number == 1:  # it holds the note before, too
        lamp.peak, lamp.level, lamp.restlessness = w.level, w.level, 0
        return
    lamp.fall = 0.5 * (lamp.fall + (lamp.level - w.level) / w.span)
    lamp.level = w.level
    if w.number > 2:
        lamp.restlessness += (speed - lamp.restlessness) / (w.number - 2)
    if w.number <= 3:
        lamp.peak = max(lamp.peak, w.level)
    else:  # a string dies away from its attack, and at a pitch steadier than any player's
        lamp.struck = lamp.peak - w.level > 3.5 * w.span * (w.number - 2)
        lamp.struck &= lamp.restlessness < 0.47 and (lamp.fall > 2 or w.level < lamp.peak - 4)
    if lamp.struck:
        misfit = max(misfit + 8, 12.0)
    # Speech never rests on a pitch, and slides farther than a vibrato.
    misfit += clamp(speed - 2.5, 0, 5) + 5 * (fabs(lamp.drift) > 1.1)
    if w.second < -30 or w.third > w.second + 20:  # lips that close give even harmonics
        misfit += 10
    lamp.evidence = min(lamp.evidence + w.span, 0.8)
    lamp.misfit += (misfit - lamp.misfit) * w.span / lamp.evidence
    if lamp.lit:
        lamp.lit = lamp.misfit < limit + 0.7
    elif fabs(lamp.drift) < 0.8:
        lamp.lit = w.number > 3 and lamp.misfit < limit and not lamp.struck
