# The Bernoulli jet between the lips, solved for the outgoing wave (equation 28):
#
#     p⁺ = p⁻ + ξ (√(ξ² + 2μΔ) − ξ) / μ,      Δ = pm − 2p⁻
#
# while ξ > 0 and Δ > 0, and p⁺ = p⁻ otherwise: air never flows back into the mouth.

from libc.math cimport M_PI, copysign, fabs, sqrt

from embouchure.kernels.dsp.air cimport air_density, sound_speed


cdef struct Jet:
    double twice_mu
    double inverse_mu


cdef struct JetTerms:
    # p⁺ − p⁻ = weight (root − ξ)
    double weight
    double root
    double radicand


cdef struct Square:
    # ξ² = early² + rest + slope·root
    double early
    double rest
    double slope
    double root


cdef struct JetSlopes:
    # Both are still to be divided by the root, so that a filter can do with one division a sample.
    double opening  # ∂p⁺/∂ξ
    double drop  # ∂p⁺/∂Δ, so that ∂p⁺/∂pm is this and ∂p⁺/∂p⁻ is 1 − twice this
    double root


cdef inline Jet jet_between(double pipe_radius, double lip_width) noexcept nogil:
    """μ = S² / (ρ ℓ² c²)."""
    cdef double ratio = M_PI * pipe_radius * pipe_radius / (lip_width * sound_speed())
    cdef double mu = ratio * ratio / air_density()
    return Jet(2 * mu, 1 / mu)


cdef inline Jet jet_into(double impedance, double lip_width, double density) noexcept nogil:
    """The same for any load whose pressure rises at once by `impedance` times the flow."""
    cdef double mu = density / (impedance * impedance * lip_width * lip_width)
    return Jet(2 * mu, 1 / mu)


cdef inline JetTerms jet_terms(const Jet* jet, double opening, double drop, double radicand) noexcept nogil:
    if opening > 0 and drop > 0:
        return JetTerms(opening * jet.inverse_mu, sqrt(radicand), radicand)
    return JetTerms(0, 0, 0)


cdef inline double jet_radicand(const Jet* jet, double opening, double drop) noexcept nogil:
    return opening * opening + jet.twice_mu * drop


cdef inline double jet_radicand_from(const Jet* jet, const Square* square, double drop) noexcept nogil:
    return (square.early * square.early + (square.rest + jet.twice_mu * drop)) + square.slope * square.root


cdef inline double jet_flow(const Jet* jet, double opening, double drop) noexcept nogil:
    """p⁺ − p⁻: the volume flow times the pipe's impedance."""
    cdef JetTerms terms = jet_terms(jet, opening, drop, jet_radicand(jet, opening, drop))
    return terms.weight * (terms.root - opening)


cdef inline double jet_either_way(const Jet* jet, double opening, double drop) noexcept nogil:
    """A real bore's peaks are so high that the cup's pressure can pass the mouth's."""
    return copysign(jet_flow(jet, opening, fabs(drop)), drop)


cdef inline JetSlopes jet_slopes(const Jet* jet, double opening, double drop) noexcept nogil:
    cdef double root
    if opening > 0 and drop > 0:
        root = sqrt(jet_radicand(jet, opening, drop))
        return JetSlopes((root - opening) * (root - opening) * jet.inverse_mu, opening, root)
    return JetSlopes(0, 0, 1)
