"""Multi-observers: follow every root s of F(z, s) − iε, and choose among them.

The paper's dF/dt = −k F is solved exactly: each sample, a root moves to where F has decayed by
exp(−kT). Aberth's correction keeps two roots from settling on one.
"""

from libc.math cimport cos, exp, fabs, isfinite, sin
from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.formula cimport Formula, formula_load, formula_result, formula_run
from embouchure.kernels.dsp.formula_batch cimport (
    BATCH, Batch, batch_load, batch_result, batch_row, batch_run,
)
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order


cdef enum:
    MOST = 12

cdef enum:
    ESTIMATE, CHOSEN, INVERSE, AMBIGUOUS, DEGENERATE, ROOTS

MAX_DEGREE = MOST


cdef struct State:
    Batch polynomial  # from z, F's coefficients and then the direct inverse
    Batch maps  # from z1 and s, Φ2 to Φm
    Formula f2
    int degree
    int order
    const double* weight
    double period
    double epsilon
    double gain
    double fused
    double fusion_weight
    double fusion_gain
    double settle
    double knock
    double age
    double estimate
    bint found
    double coefficients[MOST + 1]
    double complex roots[MOST]
    double complex residuals[MOST]
    double tests[MOST][BATCH]


cdef inline double square(double complex a) noexcept nogil:
    return a.real * a.real + a.imag * a.imag


cdef inline double complex over(double complex a, double complex b) noexcept nogil:
    return a * b.conjugate() * (1 / (square(b) + 1e-300))


cdef inline double complex polish(State* s, int i, double complex target) noexcept nogil:
    """Move one root towards F − iε = target, and return by how much it missed before."""
    cdef double complex root = s.roots[i], slope = s.coefficients[s.degree], crowd = 0
    cdef double complex value = s.coefficients[s.degree] * root + s.coefficients[s.degree - 1]
    cdef int k, last = (i or s.degree) - 1
    cdef double complex gap = root - s.roots[last]
    for k in range(s.degree - 2, -1, -1):
        slope = slope * root + value
        value = value * root + s.coefficients[k]
    value -= target + 1j * s.epsilon
    for k in range(s.degree):
        if k != i and k != last:
            crowd += over(1, root - s.roots[k])
    slope -= value * crowd
    # The root that moved last is taken in without a division of its own, which all would wait for.
    if square(gap) > 1e-200:
        s.roots[i] = root - over(value * gap, slope * gap - value)
    else:
        s.roots[i] = root - over(value, slope)
    return value


cdef inline void track(State* s, double largest, double keep) noexcept nogil:
    cdef double worst, total = 0
    cdef int i, _
    for i in range(s.degree):
        s.residuals[i] *= keep
        total += square(s.roots[i])
    if not (s.found and total < 1e30):
        for i in range(s.degree):
            s.roots[i] = (1 + 0.1 * i) * (cos(0.7 + 2.4 * i) + 1j * sin(0.7 + 2.4 * i))
            s.residuals[i] = 0
    for _ in range(8 if s.found else 100):
        worst = 0
        for i in range(s.degree):
            worst = max(worst, square(polish(s, i, s.residuals[i])))
        if worst < 1e-12 * largest * largest:
            break
    s.found = True


cdef inline void follow_roots(State* s, const Block* block, int start, int frames) noexcept nogil:
    cdef const double* inverse = batch_result(&s.polynomial, s.degree + 1)
    cdef double largest, lead, keep = exp(-s.gain * s.period)
    cdef int i, k
    for k in range(s.order):
        memcpy(batch_row(&s.polynomial, k), block.inputs[k] + start, frames * sizeof(double))
    batch_run(&s.polynomial, frames)
    for i in range(frames):
        largest = 0
        for k in range(s.degree + 1):
            s.coefficients[k] = batch_result(&s.polynomial, k)[i]
            largest = max(largest, fabs(s.coefficients[k]))
        # As the leading coefficient vanishes a root leaves for infinity. This holds it in reach.
        lead = s.coefficients[s.degree]
        block.taps[DEGENERATE][start + i] = fabs(lead) <= 1e-3 * largest
        if fabs(lead) <= 1e-9 * largest:
            s.coefficients[s.degree] = 1e-9 * largest + 1e-100
        track(s, largest, keep)
        for k in range(s.degree):
            block.taps[ROOTS + 2 * k][start + i] = s.roots[k].real
            block.taps[ROOTS + 2 * k + 1][start + i] = s.roots[k].imag
        block.taps[INVERSE][start + i] = inverse[i] if isfinite(inverse[i]) else 0


cdef inline void test(State* s, const Block* block, int start, int frames, int root) noexcept nogil:
    """‖(z2 − Φ2, …, zm − Φm)‖² under the weight M."""
    cdef double misses[MOST][BATCH]
    cdef double* totals = s.tests[root]
    cdef int count = s.order - 1, i, j, k
    memcpy(batch_row(&s.maps, 0), block.inputs[0] + start, frames * sizeof(double))
    memcpy(batch_row(&s.maps, 1), block.taps[ROOTS + 2 * root] + start, frames * sizeof(double))
    batch_run(&s.maps, frames)
    for j in range(count):
        for i in range(frames):
            misses[j][i] = block.inputs[j + 1][start + i] - batch_result(&s.maps, j)[i]
    memset(totals, 0, BATCH * sizeof(double))
    for j in range(count):
        for k in range(count):
            for i in range(frames):
                totals[i] += misses[j][i] * s.weight[j * count + k] * misses[k][i]
    for i in range(frames):
        totals[i] = totals[i] if isfinite(totals[i]) else 1e300


cdef inline void choose(State* s, const Block* block, int start, int frames) noexcept nogil:
    cdef double chosen, apart, score, least = 0, limit, pull = 1 - exp(-s.fusion_gain * s.period)
    cdef bint fusing, ambiguous
    cdef int i, k, best = 0
    for i in range(start, start + frames):
        fusing = s.fused and s.age > s.settle
        for k in range(s.degree):
            apart = block.taps[ROOTS + 2 * k][i] - s.estimate if fusing else 0
            score = s.tests[k][i - start] + s.fusion_weight * apart * apart
            if k == 0 or score < least:
                best, least = k, score
        # The estimate's own past is no evidence, so only the output's tests count here.
        chosen, ambiguous = block.taps[ROOTS + 2 * best][i], False
        limit = 4 * s.tests[best][i - start] + s.epsilon * s.epsilon
        for k in range(s.degree):
            apart = block.taps[ROOTS + 2 * k][i] - chosen
            if apart * apart > 16 * s.epsilon and s.tests[k][i - start] < limit:
                ambiguous = True
        if fusing:
            s.f2.values[0], s.f2.values[1] = block.inputs[0][i], s.estimate
            formula_run(&s.f2)
            s.estimate += s.period * formula_result(&s.f2, 0)
            s.estimate += pull * (chosen - s.estimate)
        else:
            s.estimate = chosen
        s.age += s.period
        block.taps[ESTIMATE][i] = s.estimate
        block.taps[CHOSEN][i] = best
        block.taps[AMBIGUOUS][i] = ambiguous


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef int start = 0, frames, k
    if s.knock:
        s.knock = 0
        s.estimate += 1 + fabs(s.estimate)
        for k in range(s.degree):
            s.residuals[k] = 2j * (1 + s.epsilon)
    while start < block.frames:
        frames = min(block.frames - start, <int>BATCH)
        follow_roots(s, block, start, frames)
        for k in range(s.degree):
            test(s, block, start, frames, k)
        choose(s, block, start, frames)
        start += frames


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memset(s.roots, 0, sizeof(s.roots))
    s.found = False
    s.age = s.estimate = 0


cdef class RootTracker(Processor):
    """Its inputs are the output and its derivatives."""

    TAPS = in_order(
        x2_est=ESTIMATE, chosen_root=CHOSEN, x2_inverse=INVERSE, ambiguous=AMBIGUOUS,
        degenerate=DEGENERATE,
    )

    cdef State state

    def __cinit__(self, polynomial, f2, maps, weight):
        cdef State* s = &self.state
        s.degree, s.order = len(polynomial.results) - 2, polynomial.inputs
        if not (0 < s.degree <= MOST and 1 < s.order <= MOST and len(maps.results) == s.order - 1):
            raise ValueError(f"the degree and the order must be at most {MOST}")
        batch_load(self, &s.polynomial, polynomial)
        formula_load(self, &s.f2, f2)
        batch_load(self, &s.maps, maps)
        s.weight = self.hold(weight.reshape(s.order - 1, s.order - 1))
        self.attach(s, process, NULL, reset, s.order, ROOTS + 2 * s.degree)
        self.bind("epsilon", &s.epsilon)
        self.bind("gain", &s.gain)
        self.bind("fused", &s.fused)
        self.bind("fusion_weight", &s.fusion_weight)
        self.bind("fusion_gain", &s.fusion_gain)
        self.bind("settle", &s.settle)
        self.bind("knock", &s.knock)

    cdef int setup(self) except -1:
        self.state.period = 1 / self.rate
        return 0
