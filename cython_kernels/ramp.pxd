# A value that moves to its target in a straight line, counted in samples.

cdef struct Ramp:
    double value
    double target
    double step
    int left


cdef inline void ramp_to(Ramp* ramp, double target, double samples) noexcept nogil:
    if target != ramp.target:
        ramp.target = target
        ramp.left = max(1, <int>(samples + 0.5))
        ramp.step = (target - ramp.value) / ramp.left


cdef inline void ramp_glide(Ramp* ramp, double target, double rate) noexcept nogil:
    """The usual move of a control: 20 ms, long enough not to click."""
    ramp_to(ramp, target, 0.02 * rate)


cdef inline void ramp_finish(Ramp* ramp) noexcept nogil:
    ramp.value = ramp.target
    ramp.left = 0


cdef inline double ramp_next(Ramp* ramp) noexcept nogil:
    if ramp.left:
        ramp.left -= 1
        ramp.value = ramp.target - ramp.step * ramp.left
    return ramp.value


cdef inline void ramp_fill(Ramp* ramp, double* values, int frames) noexcept nogil:
    cdef int moving = min(ramp.left, frames), i
    cdef double rest
    for i in range(moving):
        values[i] = ramp_next(ramp)
    rest = ramp.value
    for i in range(moving, frames):
        values[i] = rest
