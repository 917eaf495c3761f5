# The pipe: a round trip of delay, and a passive reflection R at the bell.
#
#     p⁻(t) = (R p⁺)(t − τ),      y = (1 + R) p⁺
#
# R is λ, times a one-pole low-pass, times an all-pass that is −1 at DC and +1 above its turnover.
# The paper's pipe has neither filter. y leaves out the half trip to the bell, a pure delay, so that
# sample k of y belongs to sample k of the state.

from libc.math cimport M_PI, exp, fabs
from libc.string cimport memset

from embouchure.kernels.processor cimport TICK, clamp


cdef struct Bell:
    double reflection  # λ
    double cutoff  # Hz; 0 for none
    double turnover  # Hz; 0 for none


cdef struct Pipe:
    double gain
    double smoothing
    double leak
    double through  # 1 / (1 + the direct term of R)
    bint filtered
    double delay  # samples
    double slope
    double former_delay
    double blend  # how much of the former length is still heard
    double blend_step
    double keep  # below 1 while the player damps the pipe
    double keep_slope
    bint steady  # nothing moves during this tick, so these three serve for all of it
    int whole
    double newer
    double older
    unsigned int head
    unsigned int mask


cdef struct Wave:
    # What travels in a pipe. An observer runs several waves through one pipe.
    double* line
    double smooth
    double low


cdef inline unsigned int pipe_capacity(double rate) noexcept nogil:
    """Samples in a wave's line: a quarter of a second, for a tuba bent down two octaves."""
    cdef unsigned int size = 64
    while size < 0.25 * rate:
        size *= 2
    return size


cdef inline double bell_lag(const Bell* bell, double frequency) noexcept nogil:
    """The delay in s that the filters of R add at a frequency between their two corners."""
    cdef double lag = -bell.turnover / (M_PI * frequency * frequency)
    return lag + 1 / (2 * M_PI * bell.cutoff) if bell.cutoff > 0 else lag


cdef inline void pipe_design(Pipe* pipe, const Bell* bell, double rate) noexcept nogil:
    pipe.gain = bell.reflection
    pipe.smoothing = 1 - exp(-2 * M_PI * bell.cutoff / rate) if bell.cutoff > 0 else 1
    pipe.leak = 1 - exp(-2 * M_PI * bell.turnover / rate)
    pipe.filtered = bell.cutoff > 0 or bell.turnover > 0
    pipe.through = 1 / (1 + pipe.gain * pipe.smoothing * (1 - 2 * pipe.leak))
    pipe.blend_step = 1 / (0.012 * rate)
    pipe.mask = pipe_capacity(rate) - 1


cdef inline void pipe_reset(Pipe* pipe) noexcept nogil:
    pipe.delay = 0  # no length yet: the first `pipe_steer` takes its own at once
    pipe.slope = pipe.blend = pipe.keep_slope = 0
    pipe.keep = 1


cdef inline void wave_reset(Wave* wave, const Pipe* pipe) noexcept nogil:
    memset(wave.line, 0, (pipe.mask + 1) * sizeof(double))
    wave.smooth = wave.low = 0


cdef inline void pipe_steer(Pipe* pipe, double delay, double damping) noexcept nogil:
    """Aim the next tick at this round trip, in samples.

    A small change is a slide. A jump is a valve, which opens one length as it closes the other.
    """
    cdef double fastest = 0.05, keep = 1 - clamp(damping, 0, 1)
    delay = clamp(delay, 2, pipe.mask - 2)
    if pipe.delay == 0:
        pipe.delay = delay
    elif pipe.blend <= 0 and fabs(delay - pipe.delay) > fastest * TICK:
        pipe.former_delay = pipe.delay
        pipe.delay = delay
        pipe.blend = 1
    pipe.steady = pipe.blend <= 0 and fabs(delay - pipe.delay) + fabs(keep - pipe.keep) < 1e-9
    if pipe.steady:
        pipe.delay, pipe.keep = delay, keep
        pipe.whole = <int>delay
        pipe.older = keep * (delay - pipe.whole)
        pipe.newer = keep - pipe.older
    pipe.slope = clamp((delay - pipe.delay) * (1.0 / TICK), -fastest, fastest)
    pipe.keep_slope = (keep - pipe.keep) * (1.0 / TICK)


cdef inline double pipe_tap(const Pipe* pipe, const double* line, double delay) noexcept nogil:
    cdef int whole = <int>delay
    cdef double newer = line[(pipe.head - whole) & pipe.mask]
    cdef double older = line[(pipe.head - whole - 1) & pipe.mask]
    return newer + (delay - whole) * (older - newer)


cdef inline double pipe_return(const Pipe* pipe, const double* line, bint steady) noexcept nogil:
    """What comes back to the lips now: p⁻, for a wave's line.

    `steady` is the pipe's own flag. A caller that passes it as a constant gets a leaner loop.
    """
    cdef unsigned int at = pipe.head - pipe.whole
    if steady:
        return pipe.newer * line[at & pipe.mask] + pipe.older * line[(at - 1) & pipe.mask]
    cdef double back = pipe_tap(pipe, line, pipe.delay)
    cdef double share
    if pipe.blend > 0:
        share = pipe.blend * pipe.blend * (3 - 2 * pipe.blend)
        back += share * (pipe_tap(pipe, line, pipe.former_delay) - back)
    return pipe.keep * back


cdef inline double pipe_send(const Pipe* pipe, Wave* wave, double outgoing) noexcept nogil:
    """Send p⁺ down the pipe and return the bell pressure y."""
    cdef double reflected = outgoing
    if pipe.filtered:
        wave.smooth = (1 - pipe.smoothing) * wave.smooth + pipe.smoothing * outgoing
        wave.low = (1 - pipe.leak) * wave.low + pipe.leak * wave.smooth
        reflected = wave.smooth - 2 * wave.low
    reflected *= pipe.gain
    wave.line[pipe.head & pipe.mask] = reflected
    return outgoing + reflected


cdef inline double pipe_infer(const Pipe* pipe, const Wave* wave, double bell) noexcept nogil:
    """The p⁺ for which `pipe_send` would return this y. It is stable because |R| < 1."""
    if pipe.filtered:
        bell -= (
            pipe.gain * (1 - 2 * pipe.leak) * (1 - pipe.smoothing) * wave.smooth
            - 2 * pipe.gain * (1 - pipe.leak) * wave.low
        )
    return bell * pipe.through


cdef inline void pipe_advance(Pipe* pipe, bint steady) noexcept nogil:
    pipe.head += 1
    if steady:
        return
    pipe.delay += pipe.slope
    pipe.keep += pipe.keep_slope
    if pipe.blend > 0:
        pipe.blend -= pipe.blend_step
