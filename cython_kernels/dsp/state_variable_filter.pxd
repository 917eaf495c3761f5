# A second-order filter in state-variable form, which stays quiet while its shape moves.
#
#     H(s) = (high s² + band s + low) / (s² + s/Q + 1),      s in units of the corner

from libc.math cimport M_PI, fabs, tan


cdef struct Shape:
    double corner  # tan(π f / rate)
    double damping  # 1/Q
    double high
    double band
    double low


cdef struct Svf:
    Shape shape
    Shape target
    bint moving
    double first
    double second
    # The step, solved for the new state and the output, which shortens its chain of operations.
    double first_by[2]
    double second_by[2]
    double output_by[3]


cdef inline Shape shaped(
    double hertz, double rate, double quality, double high, double band, double low
) noexcept nogil:
    return Shape(tan(M_PI * min(hertz / rate, 0.47)), 1 / quality, high, band, low)


cdef inline Shape high_pass(double hertz, double rate, double quality) noexcept nogil:
    return shaped(hertz, rate, quality, 1, 0, 0)


cdef inline Shape low_pass(double hertz, double rate, double quality) noexcept nogil:
    return shaped(hertz, rate, quality, 0, 0, 1)


cdef inline Shape peak(double hertz, double rate, double quality, double gain) noexcept nogil:
    return shaped(hertz, rate, quality, 1, gain / quality, 1)


cdef inline void svf_aim(Svf* svf, Shape target) noexcept nogil:
    svf.target = target
    svf.moving = True


cdef inline void svf_solve(Svf* svf) noexcept nogil:
    cdef Shape* shape = &svf.shape
    cdef double g = shape.corner
    cdef double scale = 1 / (1 + g * (g + shape.damping))
    cdef double direct = scale * (shape.high + g * (shape.band + g * shape.low))
    svf.first_by[0], svf.first_by[1] = 2 * g * scale, 2 * scale - 1
    svf.second_by[0], svf.second_by[1] = 2 * g * g * scale, 2 * g * scale
    svf.output_by[0] = direct
    svf.output_by[1] = scale * (shape.band + g * shape.low - shape.high * (g + shape.damping))
    svf.output_by[2] = shape.low


cdef inline void svf_glide(Svf* svf, double share) noexcept nogil:
    """Move this share of the way to the target."""
    cdef double* now = <double*>&svf.shape
    cdef const double* target = <double*>&svf.target
    cdef double distance = 0
    cdef int i
    if svf.moving:
        for i in range(5):
            now[i] += share * (target[i] - now[i])
            distance += fabs(target[i] - now[i])
        if distance < 1e-7:
            svf.shape = svf.target
            svf.moving = False
        svf_solve(svf)


cdef inline void svf_reset(Svf* svf) noexcept nogil:
    svf.shape = svf.target
    svf.moving = True
    svf_glide(svf, 1)
    svf.first = svf.second = 0


cdef inline double svf_step(Svf* svf, double signal) noexcept nogil:
    cdef double first = svf.first, second = svf.second
    cdef double rest = signal - second
    svf.first = svf.first_by[0] * rest + svf.first_by[1] * first
    svf.second = svf.second_by[0] * rest + (svf.second_by[1] * first + second)
    return svf.output_by[0] * rest + (
        svf.output_by[1] * first + svf.output_by[2] * second
    )
