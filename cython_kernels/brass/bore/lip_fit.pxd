# Fits the lips to a short window of pressure and flow, by Levenberg and Marquardt's method.
#
# The pressure drives the lips, and they let a jet through. What is left of the measured flow is the
# misfit. Pressure and flow are counted in their own RMS, and time in radians of the note, so the
# unknowns are about 1 for any note, instrument and gain.

from libc.math cimport M_PI, copysign, cos, exp, fabs, log, sin, sqrt
from libc.string cimport memcpy

from embouchure.kernels.brass.bore.inverse_filters cimport TUNINGS, FilterBank, bank_read
from embouchure.kernels.brass.jet cimport Jet, JetSlopes, jet_either_way, jet_into, jet_slopes
from embouchure.kernels.brass.lips cimport LipLaw, Lips, lip_law, lips_free
from embouchure.kernels.dsp.linear_algebra cimport dot, factorise, substitute
from embouchure.kernels.processor cimport clamp


cdef enum:
    MOUTH  # the logarithm of the mouth pressure at the window's end
    SWELL  # the share by which it rose over the window
    REST  # the opening with no pressure
    SWING  # the logarithm of the lips' response at the note's pitch
    LAG  # that response's angle
    DETUNING  # the logarithm of its denominator, |ω² − Ω² + iαΩ|/Ω²
    SWEPT  # S
    OFFSET  # the mean flow, which makes no sound
    TUNING  # the bore's, in rows of the filter bank
    UNKNOWNS

cdef enum:
    MOST_WINDOW = 640
    MOST_PAST = 1920  # the lips forget their start before the window begins


cdef struct Window:
    FilterBank pressure
    FilterBank flow
    double pressure_size
    double flow_size
    double pitch  # rad per sample
    double expected[UNKNOWNS]
    double doubt[UNKNOWNS]
    double load  # see `try_guess`
    double mean[4]  # how far the mouth pressure holds the lips open, and its slopes as below
    double overtones  # the share of the flow that is not at the note's pitch
    # Of the last guess that was tried.
    double p[MOST_PAST]
    double p_slope[MOST_PAST]
    double u[MOST_WINDOW]
    double u_slope[MOST_WINDOW]
    # The opening, and its slopes by SWING to DETUNING and by TUNING, with a sample more at each end.
    double lips[4][MOST_WINDOW + 2]
    double misses[MOST_WINDOW]
    double slopes[UNKNOWNS][MOST_WINDOW]
    double products[UNKNOWNS * UNKNOWNS]  # the means of the slopes times each other


cdef struct Guess:
    double x[UNKNOWNS]
    double polarity
    double restraint  # Marquardt's
    double misfit
    double cost
    int age  # steps


cdef inline double stiffness_of(const double* x) noexcept nogil:
    """ω²/Ω²."""
    return max(1 - exp(x[<int>DETUNING]) * cos(x[<int>LAG]), 0.02)


cdef inline double nudge(Lips* lips, LipLaw law, double force) noexcept nogil:
    """One step of linear lips. Returns the centred travel."""
    cdef double before = lips.travel
    lips.travel = lips_free(lips, law, force)
    lips.position += lips.travel
    return 0.5 * (before + lips.travel)


cdef inline void move_lips(Window* w, const double* x, bint with_slopes) noexcept nogil:
    """The slopes obey the lips' own equation, each under a force of its own."""
    cdef double size = exp(x[<int>DETUNING]), square = w.pitch * w.pitch
    cdef double along = size * cos(x[<int>LAG]), across = size * sin(x[<int>LAG])
    cdef double gain = exp(x[<int>SWING]) * size * square
    cdef LipLaw law = lip_law(w.pitch * across, square * stiffness_of(x), 1, 0)
    cdef Lips own, by_spring, by_damping, by_tuning
    cdef int skipped = w.pressure.kept - w.flow.kept - 2, i, k
    cdef double position
    cdef double held = gain * exp(x[<int>MOUTH]) / (square * stiffness_of(x))
    w.mean[:] = [held, -held * across / stiffness_of(x), held / stiffness_of(x), 0]
    own.position = own.travel = own.rest = 0
    by_spring = by_damping = by_tuning = own
    if not with_slopes:
        for i in range(w.pressure.kept):
            nudge(&own, law, -gain * w.p[i])
            w.lips[0][max(i - skipped, 0)] = own.position
        return
    for i in range(w.pressure.kept):
        position = own.position
        nudge(&by_damping, law, -nudge(&own, law, -gain * w.p[i]) * w.pitch)
        nudge(&by_spring, law, -position * square)
        nudge(&by_tuning, law, -gain * w.p_slope[i])
        k = max(i - skipped, 0)
        w.lips[0][k] = own.position
        w.lips[1][k] = across * by_spring.position + along * by_damping.position
        w.lips[2][k] = own.position - along * by_spring.position + across * by_damping.position
        w.lips[3][k] = by_tuning.position


cdef inline void drop_rumble(const Window* w, double* values) noexcept nogil:
    """The filters pass nothing far below the note, so the model's part there is taken out too.

    That part is the mean over a period around each sample, less the mean of the whole window.
    """
    cdef double sums[MOST_WINDOW + 1]
    cdef int count = w.flow.kept, width = <int>min(2 * M_PI / w.pitch + 0.5, <double>count), i
    cdef int before = width // 2, after = count - width + before
    cdef double mean, share = 1.0 / width
    sums[0] = 0
    for i in range(count):
        sums[i + 1] = sums[i] + values[i]
    mean = sums[count] / count
    for i in range(before):
        values[i] += mean - share * sums[width]
    for i in range(before, after):
        values[i] += mean - share * (sums[i - before + width] - sums[i - before])
    for i in range(after, count):
        values[i] += mean - share * (sums[count] - sums[count - width])


cdef inline double try_guess(Window* w, const double* x, double polarity, bint with_slopes) noexcept nogil:
    """Returns the mean square of the misses.

    While the lips are wide open, p is nearly pm and the flow hangs on their tiny difference. So the
    jet is solved against a load, as in the pipe, which weighs errors of p and of u alike.
    """
    cdef int count = w.flow.kept, i, k
    cdef const double* p = w.p + w.pressure.kept - count
    cdef const double* p_slope = w.p_slope + w.pressure.kept - count
    cdef double load = w.load, mouth = exp(x[<int>MOUTH]), speed = 0.5 / w.pitch
    cdef double sweep = x[<int>SWEPT] * speed, time, opening, travel, jet_part, drop
    cdef double by_flow, by_lips, scale
    cdef Jet jet = jet_into(load, 1, 2)
    cdef JetSlopes by
    bank_read(&w.pressure, x[<int>TUNING], polarity / w.pressure_size, w.p, w.p_slope)
    bank_read(&w.flow, x[<int>TUNING], polarity / w.flow_size, w.u, w.u_slope)
    move_lips(w, x, with_slopes)
    for i in range(count):
        time = (i + 1.0) / count - 1
        opening = x[<int>REST] + w.mean[0] * (1 + x[<int>SWELL] * time) + w.lips[0][i + 1]
        travel = w.lips[0][i + 2] - w.lips[0][i]
        jet_part = w.u[i] + x[<int>OFFSET] - sweep * travel
        drop = mouth * (1 + x[<int>SWELL] * time) - p[i] + load * jet_part
        w.misses[i] = jet_part - jet_either_way(&jet, opening, drop) / load
        if with_slopes:
            by = jet_slopes(&jet, opening, fabs(drop))
            scale = 1 / (by.root * load)
            by_lips, drop = -copysign(by.opening, drop) * scale, by.drop * scale
            by_flow = 1 - load * drop
            w.slopes[<int>MOUTH][i] = (by_lips * w.mean[0] - drop * mouth) * (1 + x[<int>SWELL] * time)
            w.slopes[<int>SWELL][i] = (by_lips * w.mean[0] - drop * mouth) * time
            w.slopes[<int>REST][i] = by_lips
            w.slopes[<int>SWEPT][i] = -by_flow * speed * travel
            w.slopes[<int>OFFSET][i] = by_flow
            for k in range(4):
                w.slopes[<int>SWING + k if k < 3 else <int>TUNING][i] = (
                    by_lips * (w.mean[k] + w.lips[k][i + 1])
                    - by_flow * sweep * (w.lips[k][i + 2] - w.lips[k][i])
                )
            w.slopes[<int>TUNING][i] += by_flow * w.u_slope[i] + drop * p_slope[i]
    drop_rumble(w, w.misses)
    for k in range(UNKNOWNS if with_slopes else 0):
        drop_rumble(w, w.slopes[k])
        for i in range(k + 1):
            w.products[k * UNKNOWNS + i] = dot(w.slopes[k], w.slopes[i], count) / count
            w.products[i * UNKNOWNS + k] = w.products[k * UNKNOWNS + i]
    return dot(w.misses, w.misses, count) / count


cdef inline double surprise(const Window* w, const double* x) noexcept nogil:
    cdef double total = 0, away
    cdef int k
    for k in range(UNKNOWNS):
        away = (x[k] - w.expected[k]) / w.doubt[k]
        total += away * away
    return total


cdef inline double trust(const Window* w, double square) noexcept nogil:
    """The weight of the mean square against what is expected.

    A small misfit is noise, and new at each sample. A large one is a room or a wrong bore, repeats
    in every period, and so counts as only a few measurements.
    """
    return (8 + 100 / (1 + square / (0.016 * 0.016))) / (square + 0.005 * 0.005)


cdef inline void curvature(const Window* w, double weight, double* matrix) noexcept nogil:
    cdef int k
    for k in range(UNKNOWNS * UNKNOWNS):
        matrix[k] = weight * w.products[k]
    for k in range(UNKNOWNS):
        matrix[k * UNKNOWNS + k] += 1 / (w.doubt[k] * w.doubt[k])


cdef inline void improve(Window* w, Guess* guess, double square) noexcept nogil:
    """One step, after `try_guess` has returned `square` for this guess and left its slopes."""
    cdef double matrix[UNKNOWNS * UNKNOWNS]
    cdef double trial[UNKNOWNS]
    cdef int swaps[UNKNOWNS]
    cdef double weight = trust(w, square), after
    cdef int count = w.flow.kept, k
    curvature(w, weight, matrix)
    for k in range(UNKNOWNS):
        matrix[k * UNKNOWNS + k] *= 1 + guess.restraint
        trial[k] = weight / count * dot(w.slopes[k], w.misses, count)
        trial[k] += (guess.x[k] - w.expected[k]) / (w.doubt[k] * w.doubt[k])
    factorise(matrix, swaps, UNKNOWNS)
    substitute(matrix, swaps, trial, UNKNOWNS)
    for k in range(UNKNOWNS):
        trial[k] = guess.x[k] - clamp(trial[k], -w.doubt[k], w.doubt[k])
        trial[k] = clamp(trial[k], w.expected[k] - 5 * w.doubt[k], w.expected[k] + 5 * w.doubt[k])
    trial[<int>LAG] = clamp(trial[<int>LAG], 0.05, 3)  # passive lips lose energy
    trial[<int>TUNING] = clamp(trial[<int>TUNING], -0.5 * TUNINGS, 0.5 * TUNINGS)
    after = try_guess(w, trial, guess.polarity, False)
    if weight * after + surprise(w, trial) < weight * square + surprise(w, guess.x):
        memcpy(guess.x, trial, sizeof(trial))
        guess.restraint, square = max(0.2 * guess.restraint, 1e-6), after
    else:
        guess.restraint = min(8 * guess.restraint, 0.3)
    guess.misfit = sqrt(square)
    guess.cost = 14 * log(square + 1e-4) + surprise(w, guess.x)
    guess.age += 1
