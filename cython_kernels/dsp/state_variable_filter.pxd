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


cdef struct Section:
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


cdef inline void section_aim(Section* section, Shape target) noexcept nogil:
    section.target = target
    section.moving = True


cdef inline void section_solve(Section* section) noexcept nogil:
    cdef Shape* shape = &section.shape
    cdef double g = shape.corner
    cdef double scale = 1 / (1 + g * (g + shape.damping))
    cdef double direct = scale * (shape.high + g * (shape.band + g * shape.low))
    section.first_by[0], section.first_by[1] = 2 * g * scale, 2 * scale - 1
    section.second_by[0], section.second_by[1] = 2 * g * g * scale, 2 * g * scale
    section.output_by[0] = direct
    section.output_by[1] = scale * (shape.band + g * shape.low - shape.high * (g + shape.damping))
    section.output_by[2] = shape.low


cdef inline void section_glide(Section* section, double share) noexcept nogil:
    """Move this share of the way to the target."""
    cdef double* now = <double*>&section.shape
    cdef const double* target = <double*>&section.target
    cdef double distance = 0
    cdef int i
    if section.moving:
        for i in range(5):
            now[i] += share * (target[i] - now[i])
            distance += fabs(target[i] - now[i])
        if distance < 1e-7:
            section.shape = section.target
            section.moving = False
        section_solve(section)


cdef inline void section_reset(Section* section) noexcept nogil:
    section.shape = section.target
    section.moving = True
    section_glide(section, 1)
    section.first = section.second = 0


cdef inline double section_step(Section* section, double signal) noexcept nogil:
    cdef double first = section.first, second = section.second
    cdef double rest = signal - second
    section.first = section.first_by[0] * rest + section.first_by[1] * first
    section.second = section.second_by[0] * rest + (section.second_by[1] * first + second)
    return section.output_by[0] * rest + (
        section.output_by[1] * first + section.output_by[2] * second
    )
