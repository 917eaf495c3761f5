# A setting that moves to its new value in short strides, because its kernel would click if it jumped.

from libc.math cimport pow


cdef enum:
    STRIDE = 8  # frames

cdef enum:
    JUMP, STRAIGHT, BY_RATIO, BY_INVERSE  # the paths, in the order of `GLIDES` in rack/contract.py


cdef struct Glide:
    int path
    int strides  # that are left
    double goal


cdef inline Glide glide_to(double goal, int path, double rate) noexcept nogil:
    return Glide(path, <int>(0.05 * rate / STRIDE) if path != JUMP else 0, goal)


cdef inline double inverse(double value) noexcept nogil:
    """0 stands for infinity."""
    return 1 / value if value > 1e-100 else 0


cdef inline double glide_next(Glide* glide, double value) noexcept nogil:
    """Take one stride from this value."""
    cdef double share = 1.0 / glide.strides
    glide.strides -= 1
    if not glide.strides:
        return glide.goal
    if glide.path == BY_INVERSE:
        return inverse(inverse(value) + share * (inverse(glide.goal) - inverse(value)))
    if glide.path == BY_RATIO:
        return value * pow(glide.goal / value, share)
    return value + share * (glide.goal - value)
