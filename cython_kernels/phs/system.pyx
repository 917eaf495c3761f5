"""The general port-Hamiltonian step, and the processor that runs one system."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.gaussian cimport gaussian_next, gaussian_seed
from embouchure.kernels.dsp.linear_algebra cimport factorise, substitute
from embouchure.kernels.phs.components cimport (
    DIODE, Effort, law_dissipation, law_energy, law_gradient, law_restraint,
)
from embouchure.kernels.processor cimport Block


MAX_PARTS = MOST_PARTS


cdef void draw(System* phs, const double* states) noexcept nogil:
    """This step's S: modulated at the predicted midpoint, and noisy. It stays skew-symmetric."""
    cdef int n = phs.size, i, j
    cdef double* s = phs.drawn
    cdef Modulation* m
    cdef double place
    memcpy(s, phs.structure, n * n * sizeof(double))
    for i in range(phs.modulation_count):
        m = &phs.modulations[i]
        place = states[m.state]
        for j in range(phs.storages):
            if phs.structure[m.state * n + j]:
                place += 0.5 * phs.period * phs.structure[m.state * n + j] * (
                    law_gradient(&phs.laws[j], states[j], 0).value
                )
        place = (place - m.offset) / m.width
        s[m.row * n + m.column] /= 1 + place * place
        s[m.column * n + m.row] = -s[m.row * n + m.column]
    if phs.structure_noise:
        for i in range(n):
            for j in range(i):
                if s[i * n + j]:
                    s[i * n + j] *= 1 + phs.structure_noise * gaussian_next(&phs.source)
                    s[j * n + i] = -s[i * n + j]


cdef void evaluate(
    System* phs, const double* states, const double* flows, double* slopes, double* misses
) noexcept nogil:
    """Set the efforts for these flows, and say by how much each flow misses its equation."""
    cdef Effort effort
    cdef int i, j
    for i in range(phs.unknowns):
        if i < phs.storages:
            effort = law_gradient(&phs.laws[i], states[i], phs.period * flows[i])
            effort.slope *= phs.period
        else:
            effort = law_dissipation(&phs.laws[i], flows[i])
        phs.efforts[i], slopes[i] = effort.value, effort.slope
    for i in range(phs.unknowns):
        misses[i] = -flows[i]
        for j in range(phs.size):
            misses[i] += phs.drawn[i * phs.size + j] * phs.efforts[j]


cdef double power(const double* change, const double* slopes, int n) noexcept nogil:
    """A size for a change of flows that does not depend on their units."""
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += slopes[i] * change[i] * change[i]
    return total


cdef bint negligible(const System* phs, const double* change) noexcept nogil:
    cdef double scale
    cdef int i, j
    for i in range(phs.unknowns):
        scale = fabs(phs.flows[i])
        if phs.laws[i].kind != DIODE:
            for j in range(phs.size):
                scale += fabs(phs.drawn[i * phs.size + j] * phs.efforts[j])
        if not fabs(change[i]) <= 1e-11 * scale:
            return False
    return True


cdef void solve(System* phs, const double* states) noexcept nogil:
    """Newton's method. A step is shortened until the one after it would be smaller."""
    cdef double matrix[MOST_PARTS * MOST_PARTS]
    cdef double slopes[MOST_PARTS]
    cdef double weights[MOST_PARTS]
    cdef double misses[MOST_PARTS]
    cdef double change[MOST_PARTS]
    cdef double trial[MOST_PARTS]
    cdef double after[MOST_PARTS]
    cdef int swaps[MOST_PARTS]
    cdef int n = phs.unknowns, small = 0, i, j, _iteration, _halving
    cdef double share, size, activity
    cdef bint last
    memset(phs.flows, 0, phs.storages * sizeof(double))
    evaluate(phs, states, phs.flows, slopes, misses)
    for _iteration in range(200):
        for i in range(n):
            for j in range(n):
                matrix[i * n + j] = (i == j) - phs.drawn[i * phs.size + j] * slopes[j]
            change[i], weights[i] = misses[i], slopes[i]
        factorise(matrix, swaps, n)
        substitute(matrix, swaps, change, n)
        size, share, activity = power(change, weights, n), 1, 0
        if size != size:
            return
        for i in range(phs.unknowns):
            activity += fabs(phs.flows[i] * phs.efforts[i])
        # Where large efforts cancel, a change that looks small beside them may still matter.
        small = small + 1 if negligible(phs, change) else 0
        last = small > (0 if size <= 1e-20 * activity else 3)
        for i in range(n):
            if i < phs.storages:
                share = min(share, law_restraint(
                    &phs.laws[i], states[i] + phs.period * phs.flows[i], phs.period * change[i]
                ))
            else:
                share = min(share, law_restraint(&phs.laws[i], phs.flows[i], change[i]))
        for _halving in range(30):
            for i in range(n):
                trial[i] = phs.flows[i] + share * change[i]
            evaluate(phs, states, trial, slopes, misses)
            if last:
                break
            memcpy(after, misses, n * sizeof(double))
            substitute(matrix, swaps, after, n)
            if power(after, weights, n) <= size:
                break
            share *= 0.5
        memcpy(phs.flows, trial, n * sizeof(double))
        if last:
            return


cdef void system_step(System* phs, double* states, const double* inputs) noexcept nogil:
    """Advance one sample under the inputs at the middle of the step."""
    cdef int i, j
    draw(phs, states)
    for i in range(phs.unknowns, phs.size):
        phs.efforts[i] = inputs[i - phs.unknowns]
        if phs.input_noise:
            phs.efforts[i] += phs.input_noise * gaussian_next(&phs.source)
    solve(phs, states)
    for i in range(phs.unknowns, phs.size):
        phs.flows[i] = 0
        for j in range(phs.size):
            phs.flows[i] += phs.drawn[i * phs.size + j] * phs.efforts[j]
    for i in range(phs.storages):
        states[i] += phs.period * phs.flows[i]


cdef double system_energy(const System* phs, const double* states) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(phs.storages):
        total += law_energy(&phs.laws[i], states[i])
    return total


cdef struct State:
    System* system
    double* states
    const double* start
    const double* listened  # the sound, as weights on the states and then the outputs
    double drive
    double seed


cdef void process(void* state, const Block* block) noexcept nogil:
    """The taps are the sound, the states after the step, the outputs, and three powers."""
    cdef State* s = <State*>state
    cdef System* phs = s.system
    cdef int ports = phs.size - phs.unknowns, signals = phs.storages + ports, i, k
    cdef double inputs[MOST_PARTS]
    cdef double** taps = block.taps + 1
    cdef double energy = system_energy(phs, s.states), before, sound, supplied, dissipated
    for i in range(block.frames):
        for k in range(ports):
            inputs[k] = s.drive * block.inputs[k][i]
        system_step(phs, s.states, inputs)
        before, energy = energy, system_energy(phs, s.states)
        sound = supplied = dissipated = 0
        for k in range(phs.storages):
            taps[k][i] = s.states[k]
        for k in range(ports):
            taps[phs.storages + k][i] = -phs.flows[phs.unknowns + k]
            supplied -= phs.flows[phs.unknowns + k] * phs.efforts[phs.unknowns + k]
        for k in range(phs.storages, phs.unknowns):
            dissipated += phs.flows[k] * phs.efforts[k]
        for k in range(signals):
            sound += s.listened[k] * taps[k][i]
        block.taps[0][i] = sound
        taps[signals][i] = supplied
        taps[signals + 1][i] = dissipated
        taps[signals + 2][i] = (energy - before) / phs.period


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memcpy(s.states, s.start, s.system.storages * sizeof(double))
    memset(s.system.flows, 0, sizeof(s.system.flows))
    gaussian_seed(&s.system.source, <uint64_t>s.seed, 3)


cdef class Circuit(Processor):
    """Laws are (kind, gain, shape), and modulations (row, column, state, width, offset)."""

    def __cinit__(self, storages, dissipations, structure, modulations, start, listened):
        cdef System* phs = &self.system
        cdef State* s = <State*>self.allocate(sizeof(State))
        phs.storages = len(storages)
        phs.unknowns = phs.storages + len(dissipations)
        phs.size = len(structure)
        phs.modulation_count = len(modulations)
        ports = phs.size - phs.unknowns
        if (
            max(phs.size, phs.modulation_count) > MOST_PARTS or ports < 0
            or structure.shape != (phs.size, phs.size)
            or (len(start), len(listened)) != (phs.storages, phs.storages + ports)
        ):
            raise ValueError("the sizes of a circuit's parts do not agree")
        for k, (kind, gain, shape) in enumerate([*storages, *dissipations]):
            phs.laws[k] = Law(kind, gain, shape)
        for k, (row, column, state, width, offset) in enumerate(modulations):
            phs.modulations[k] = Modulation(row, column, state, width, offset)
        phs.structure = self.hold(structure)
        phs.drawn = self.hold(structure)
        s[0] = State(phs, &self.states[0], self.hold(start), self.hold(listened), 1, 0)
        self.attach(s, process, NULL, reset, ports, phs.storages + ports + 4)
        self.bind("drive", &s.drive)
        self.bind("seed", &s.seed)
        self.bind("input_noise", &phs.input_noise)
        self.bind("structure_noise", &phs.structure_noise)

    @property
    def energy(self):
        return system_energy(&self.system, &self.states[0])

    cdef int setup(self) except -1:
        self.system.period = 1 / self.rate
        return 0
