# The lips: one mass on a spring, heavier, stiffer and more damped while they touch.
#
#     ξ'' + α ξ' + ω² (ξ − ξe) = β0 p + βm pm        (equations 24 and 25, Table I)
#
# The step is semi-implicit: velocity first, with trapezoidal damping, then position.

from libc.math cimport fabs

from embouchure.kernels.brass.jet cimport Square
from embouchure.kernels.processor cimport Processor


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
    double omega  # what the laws were last tuned for; 0 if they must be tuned again
    double alpha
    double beta


cdef inline int tissue_bind(Processor owner, Tissue* tissue) except -1:
    owner.bind("rest_opening", &tissue.rest_opening)
    owner.bind("bottom_area", &tissue.bottom_area)
    owner.bind("contact_mass", &tissue.contact_mass)
    owner.bind("contact_damping", &tissue.contact_damping)
    owner.bind("contact_stiffness", &tissue.contact_stiffness)
    return 0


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
    if omega and omega == lips.omega and alpha == lips.alpha and beta == lips.beta:
        return
    lips.omega, lips.alpha, lips.beta = omega, alpha, beta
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


cdef inline LipLaw lips_law(const Lips* lips) noexcept nogil:
    """A step in which the lips meet or part takes its share of each law.

    Switching only at whole samples would make the moment of contact jitter, which is heard as
    aliasing on high notes.
    """
    cdef double reach = 0.5 * fabs(lips.travel), share
    if lips.position > reach:
        return lips.open
    if not lips.position > -reach:
        return lips.closed
    share = 0.5 + 0.5 * lips.position / reach
    return LipLaw(
        lips.closed.inertia + share * (lips.open.inertia - lips.closed.inertia),
        lips.closed.spring + share * (lips.open.spring - lips.closed.spring),
        lips.closed.mouth + share * (lips.open.mouth - lips.closed.mouth),
        lips.closed.pipe + share * (lips.open.pipe - lips.closed.pipe),
    )


cdef inline double lips_free(const Lips* lips, LipLaw law, double mouth) noexcept nogil:
    """The next step's travel if there were no pressure in the pipe."""
    return (
        law.inertia * lips.travel + (law.mouth * mouth + law.spring * lips.rest)
    ) - law.spring * lips.position


cdef inline double lips_drive(Lips* lips, double mouth, double pipe) noexcept nogil:
    """Advance one sample under these pressures, and return the centred travel."""
    cdef LipLaw law = lips_law(lips)
    cdef double before = lips.travel
    lips.travel = lips_free(lips, law, mouth) + law.pipe * pipe
    lips.position += lips.travel
    return 0.5 * (before + lips.travel)


cdef inline double lips_step(
    Lips* lips, Square* square, double mouth, double early, double weight, double root, double radicand
) noexcept nogil:
    """`lips_drive` under the pipe pressure `early + weight·root`, where root² is `radicand`.

    Each sample's root waits for the last one's, and that chain limits the plant's speed. So the new
    opening's square is left as a line in the root, and one multiply-add lies between two roots.
    """
    cdef LipLaw law = lips_law(lips)
    cdef double before = lips.travel
    cdef double travel = lips_free(lips, law, mouth) + law.pipe * early
    cdef double position = lips.position + travel
    weight *= law.pipe
    square[0] = Square(position, weight * weight * radicand, 2 * weight * position, root)
    lips.travel, lips.position = travel + weight * root, position + weight * root
    return 0.5 * (before + lips.travel)


cdef inline void lips_knock(Lips* lips, double mouth) noexcept nogil:
    """Throw estimated lips open by twice what this mouth pressure would hold them at."""
    lips.position += 2 * (lips.rest + lips.open.mouth * mouth / lips.open.spring)
