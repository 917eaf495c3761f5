# A bore's input impedance as complex modes side by side:
#
#     Z(s) = resistance + Σ C/(s − pole) + the conjugate terms
#
# The flow is taken as straight between its samples. Then each mode's step is exact, and a passive
# Z stays passive at any rate. A bore that is k times as short has k times the poles and residues.

from libc.string cimport memset

from embouchure.kernels.processor cimport Processor


cdef enum:
    MOST_MODES = 64
    LANES = 8


cdef struct Modes:
    int count  # a multiple of LANES; those that fill it up are silent
    double resistance
    double pole[2][MOST_MODES]  # real parts, then imaginary ones
    double residue[2][MOST_MODES]
    double turn[2][MOST_MODES]  # what one step does to a mode
    double gain[2][MOST_MODES]  # and what the flow adds to it
    double state[2][MOST_MODES]
    double direct  # the pressure that a flow causes within its own sample
    double next  # and in the one after
    double ringing  # the pressure that earlier flows cause now


cdef struct Complex:
    double x
    double y


cdef inline Complex times(Complex a, Complex b) noexcept nogil:
    return Complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x)


cdef inline Complex one_plus(Complex z, Complex w) noexcept nogil:
    """1 + z w."""
    w = times(z, w)
    return Complex(1 + w.x, w.y)


cdef inline int modes_bind(Processor owner, Modes* m, rows) except -1:
    """Each row is a pole's hertz and decay rate, and its residue's two parts."""
    if len(rows) > MOST_MODES:
        raise ValueError(f"at most {MOST_MODES} modes")
    m.count = (len(rows) + LANES - 1) // LANES * LANES
    for k, (hertz, decay, real, imaginary) in enumerate(rows):
        m.pole[0][k], m.pole[1][k] = -decay, 6.283185307179586 * hertz
        m.residue[0][k], m.residue[1][k] = real, imaginary
    return owner.bind("resistance", &m.resistance)


cdef inline void modes_tune(Modes* m, double step, double leak) noexcept nogil:
    """`step` is a sample's length times k, and `leak` an extra decay in each sample.

    With z the pole's exponent, all follows from φ = (exp z − 1 − z)/z². That is summed for z/32
    and doubled five times, which unlike `exp` runs on several modes at once.
    """
    cdef double directs[MOST_MODES]
    cdef Complex z, phi, whole, residue
    cdef int k, n, _
    for k in range(m.count):
        z = Complex((step * m.pole[0][k] - leak) * (1.0 / 32), step * m.pole[1][k] * (1.0 / 32))
        phi = Complex(1, 0)
        for n in range(7, 2, -1):
            phi = one_plus(Complex(z.x * (1.0 / n), z.y * (1.0 / n)), phi)
        phi = Complex(0.5 * phi.x, 0.5 * phi.y)
        for _ in range(5):
            whole = one_plus(z, phi)
            whole = times(whole, whole)
            phi = Complex(0.25 * whole.x + 0.5 * phi.x, 0.25 * whole.y + 0.5 * phi.y)
            z = Complex(2 * z.x, 2 * z.y)
        residue = Complex(2 * step * m.residue[0][k], 2 * step * m.residue[1][k])
        directs[k] = times(residue, phi).x
        whole = one_plus(z, phi)
        phi, residue = one_plus(z, whole), times(residue, times(whole, whole))
        m.turn[0][k], m.turn[1][k] = phi.x, phi.y
        m.gain[0][k], m.gain[1][k] = residue.x, residue.y
    m.direct, m.next = m.resistance, 0
    for k in range(m.count):
        m.direct += directs[k]
        m.next += m.gain[0][k]


cdef inline void modes_reset(Modes* m) noexcept nogil:
    memset(m.state, 0, sizeof(m.state))
    m.ringing = 0


cdef inline void modes_step(Modes* m, double flow) noexcept nogil:
    """The sum leaves this flow out, so that it need not wait for the jet."""
    cdef double sums[LANES]
    cdef double real, imaginary
    cdef int group, lane, k
    for lane in range(LANES):
        sums[lane] = 0
    for group in range(m.count // LANES):
        for lane in range(LANES):
            k = group * LANES + lane
            real = m.turn[0][k] * m.state[0][k] - m.turn[1][k] * m.state[1][k]
            imaginary = m.turn[0][k] * m.state[1][k] + m.turn[1][k] * m.state[0][k]
            sums[lane] += real
            m.state[0][k] = real + m.gain[0][k] * flow
            m.state[1][k] = imaginary + m.gain[1][k] * flow
    real = ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
    m.ringing = real + m.next * flow
