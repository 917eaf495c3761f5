# The constants of air that the models share.


cdef inline double air_density() noexcept nogil:
    return 1.2  # kg/m³


cdef inline double sound_speed() noexcept nogil:
    return 340.0  # m/s
