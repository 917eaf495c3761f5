# The lips: one mass on a spring, heavier, stiffer and more damped while they touch.
#
#     ξ'' + α ξ' + ω² (ξ − ξe) = β0 p + βm pm        (equations 24 and 25, Table I)
#
# The step is semi-implicit: velocity first, with trapezoidal damping, then position.

cdef struct Tissue:
    double rest_opening  # ξe in m
    double bottom_area  # A_bot over A_side sin θ
    double contact_mass  # κm
    double contact_damping  # κa
    double contact_stiffness  # κk


cdef struct LipLaw:
    # One step's travel, per unit of the last travel, of offset and of each pressure.
    double inertia
    double spring
    double mouth
    double pipe


cdef struct Lips:
    double position  # ξ in m
    double travel  # the last step's change of ξ
    double rest
    LipLaw open
    LipLaw closed


cdef inline LipLaw lip_law(
    double damping, double stiffness, double mouth, double pipe
) noexcept nogil:
    cdef double scale = 1 / (1 + 0.5 * damping)
    # The cap keeps the step stable however tense the lips and however low the rate.
    return LipLaw(
        (1 - 0.5 * damping) * scale, min(stiffness, 2.0) * scale, mouth * scale, pipe * scale
    )


cdef inline void lips_tune(
    Lips* lips, const Tissue* tissue, double omega, double alpha, double beta, double period
) noexcept nogil:
    cdef double damping = alpha * period
    cdef double stiffness = omega * omega * period * period
    cdef double push = beta * period * period
    cdef double light = 1 / (1 + tissue.contact_mass)
    lips.rest = tissue.rest_opening
    lips.open = lip_law(damping, stiffness, push, (tissue.bottom_area - 1) * push)
    lips.closed = lip_law(
        damping * (1 + tissue.contact_damping) * light,
        stiffness * (1 + tissue.contact_stiffness) * light,
        push * light,
        -push * light,
    )


cdef inline const LipLaw* lips_law(const Lips* lips) noexcept nogil:
    return &lips.open if lips.position > 0 else &lips.closed


cdef inline double lips_step(Lips* lips, double mouth, double early, double late) noexcept nogil:
    """Advance one sample under the pipe pressure `early + late`; return the centred travel.

    `late` is the part that waits for the jet's square root. Adding it last keeps everything else
    off the one chain of operations that limits the plant's speed.
    """
    cdef const LipLaw* law = lips_law(lips)
    cdef double before = lips.travel
    cdef double known = (
        law.inertia * before
        + (law.mouth * mouth + law.pipe * early)
        - law.spring * (lips.position - lips.rest)
    )
    cdef double last = law.pipe * late
    lips.travel = known + last
    lips.position = (lips.position + known) + last
    return 0.5 * (before + lips.travel)


cdef inline void lips_knock(Lips* lips, double mouth) noexcept nogil:
    """Throw estimated lips open by twice what this mouth pressure would hold them at."""
    lips.position += 2 * (lips.rest + lips.open.mouth * mouth / lips.open.spring)
