"""The general port-Hamiltonian step, and the processor that runs one system."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from embouchure.kernels.dense cimport factorise, substitute
from embouchure.kernels.gaussian cimport gaussian_next, gaussian_seed
from embouchure.kernels.laws cimport (
    DIODE, Effort, law_dissipation, law_energy, law_gradient, law_restraint,
)
from embouchure.kernels.processor cimport Block

MAX_PARTS = MOST_PARTS


cdef void draw(Network* net, const double* states) noexcept nogil:
    """This step's S: modulated at the predicted midpoint, and noisy. It stays skew-symmetric."""
    cdef int n = net.size, i, j
    cdef double* s = net.drawn
    cdef Modulation* m
    cdef double place
    memcpy(s, net.structure, n * n * sizeof(double))
    for i in range(net.modulation_count):
        m = &net.modulations[i]
        place = states[m.state]
        for j in range(net.storages):
            if net.structure[m.state * n + j]:
                place += 0.5 * net.period * net.structure[m.state * n + j] * (
                    law_gradient(&net.laws[j], states[j], 0).value
                )
        place = (place - m.offset) / m.width
        s[m.row * n + m.column] /= 1 + place * place
        s[m.column * n + m.row] = -s[m.row * n + m.column]
    if net.structure_noise:
        for i in range(n):
            for j in range(i):
                if s[i * n + j]:
                    s[i * n + j] *= 1 + net.structure_noise * gaussian_next(&net.source)
                    s[j * n + i] = -s[i * n + j]


cdef void evaluate(
    Network* net, const double* states, const double* flows, double* slopes, double* misses
) noexcept nogil:
    """Set the efforts for these flows, and say by how much each flow misses its equation."""
    cdef Effort effort
    cdef int i, j
    for i in range(net.unknowns):
        if i < net.storages:
            effort = law_gradient(&net.laws[i], states[i], net.period * flows[i])
            effort.slope *= net.period
        else:
            effort = law_dissipation(&net.laws[i], flows[i])
        net.efforts[i], slopes[i] = effort.value, effort.slope
    for i in range(net.unknowns):
        misses[i] = -flows[i]
        for j in range(net.size):
            misses[i] += net.drawn[i * net.size + j] * net.efforts[j]


cdef double power(const double* change, const double* slopes, int n) noexcept nogil:
    """A size for a change of flows that does not depend on their units."""
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += slopes[i] * change[i] * change[i]
    return total


cdef bint negligible(const Network* net, const double* change) noexcept nogil:
    cdef double scale
    cdef int i, j
    for i in range(net.unknowns):
        scale = fabs(net.flows[i])
        if net.laws[i].kind != DIODE:
            for j in range(net.size):
                scale += fabs(net.drawn[i * net.size + j] * net.efforts[j])
        if not fabs(change[i]) <= 1e-11 * scale:
            return False
    return True


cdef void solve(Network* net, const double* states) noexcept nogil:
    """Newton's method. A step is shortened until the one after it would be smaller."""
    cdef double matrix[MOST_PARTS * MOST_PARTS]
    cdef double slopes[MOST_PARTS]
    cdef double weights[MOST_PARTS]
    cdef double misses[MOST_PARTS]
    cdef double change[MOST_PARTS]
    cdef double trial[MOST_PARTS]
    cdef double after[MOST_PARTS]
    cdef int swaps[MOST_PARTS]
    cdef int n = net.unknowns, small = 0, i, j, _iteration, _halving
    cdef double share, size, activity
    cdef bint last
    memset(net.flows, 0, net.storages * sizeof(double))
    evaluate(net, states, net.flows, slopes, misses)
    for _iteration in range(200):
        for i in range(n):
            for j in range(n):
                matrix[i * n + j] = (i == j) - net.drawn[i * net.size + j] * slopes[j]
            change[i], weights[i] = misses[i], slopes[i]
        factorise(matrix, swaps, n)
        substitute(matrix, swaps, change, n)
        size, share, activity = power(change, weights, n), 1, 0
        if size != size:
            return
        for i in range(net.unknowns):
            activity += fabs(net.flows[i] * net.efforts[i])
        # Where large efforts cancel, a change that looks small beside them may still matter.
        small = small + 1 if negligible(net, change) else 0
        last = small > (0 if size <= 1e-20 * activity else 3)
        for i in range(n):
            if i < net.storages:
                share = min(share, law_restraint(
                    &net.laws[i], states[i] + net.period * net.flows[i], net.period * change[i]
                ))
            else:
                share = min(share, law_restraint(&net.laws[i], net.flows[i], change[i]))
        for _halving in range(30):
            for i in range(n):
                trial[i] = net.flows[i] + share * change[i]
            evaluate(net, states, trial, slopes, misses)
            if last:
                break
            memcpy(after, misses, n * sizeof(double))
            substitute(matrix, swaps, after, n)
            if power(after, weights, n) <= size:
                break
            share *= 0.5
        memcpy(net.flows, trial, n * sizeof(double))
        if last:
            return


cdef void network_step(Network* net, double* states, const double* inputs) noexcept nogil:
    """Advance one sample under the inputs at the middle of the step."""
    cdef int i, j
    draw(net, states)
    for i in range(net.unknowns, net.size):
        net.efforts[i] = inputs[i - net.unknowns]
        if net.input_noise:
            net.efforts[i] += net.input_noise * gaussian_next(&net.source)
    solve(net, states)
    for i in range(net.unknowns, net.size):
        net.flows[i] = 0
        for j in range(net.size):
            net.flows[i] += net.drawn[i * net.size + j] * net.efforts[j]
    for i in range(net.storages):
        states[i] += net.period * net.flows[i]


cdef double network_energy(const Network* net, const double* states) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(net.storages):
        total += law_energy(&net.laws[i], states[i])
    return total


cdef struct State:
    Network* network
    double* states
    const double* start
    const double* listened  # the sound, as weights on the states and then the outputs
    double drive
    double seed


cdef void process(void* state, const Block* block) noexcept nogil:
    """The taps are the sound, the states after the step, the outputs, and three powers."""
    cdef State* s = <State*>state
    cdef Network* net = s.network
    cdef int ports = net.size - net.unknowns, signals = net.storages + ports, i, k
    cdef double inputs[MOST_PARTS]
    cdef double** taps = block.taps + 1
    cdef double energy = network_energy(net, s.states), before, sound, supplied, dissipated
    for i in range(block.frames):
        for k in range(ports):
            inputs[k] = s.drive * block.inputs[k][i]
        network_step(net, s.states, inputs)
        before, energy = energy, network_energy(net, s.states)
        sound = supplied = dissipated = 0
        for k in range(net.storages):
            taps[k][i] = s.states[k]
        for k in range(ports):
            taps[net.storages + k][i] = -net.flows[net.unknowns + k]
            supplied -= net.flows[net.unknowns + k] * net.efforts[net.unknowns + k]
        for k in range(net.storages, net.unknowns):
            dissipated += net.flows[k] * net.efforts[k]
        for k in range(signals):
            sound += s.listened[k] * taps[k][i]
        block.taps[0][i] = sound
        taps[signals][i] = supplied
        taps[signals + 1][i] = dissipated
        taps[signals + 2][i] = (energy - before) / net.period


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memcpy(s.states, s.start, s.network.storages * sizeof(double))
    memset(s.network.flows, 0, sizeof(s.network.flows))
    gaussian_seed(&s.network.source, <uint64_t>s.seed, 3)


cdef class Circuit(Processor):
    """Laws are (kind, gain, shape), and modulations (row, column, state, width, offset)."""

    def __cinit__(self, storages, dissipations, structure, modulations, start, listened):
        cdef Network* net = &self.network
        cdef State* s = <State*>self.allocate(sizeof(State))
        net.storages = len(storages)
        net.unknowns = net.storages + len(dissipations)
        net.size = len(structure)
        net.modulation_count = len(modulations)
        ports = net.size - net.unknowns
        if (
            max(net.size, net.modulation_count) > MOST_PARTS or ports < 0
            or structure.shape != (net.size, net.size)
            or (len(start), len(listened)) != (net.storages, net.storages + ports)
        ):
            raise ValueError("the sizes of a circuit's parts do not agree")
        for k, (kind, gain, shape) in enumerate([*storages, *dissipations]):
            net.laws[k] = Law(kind, gain, shape)
        for k, (row, column, state, width, offset) in enumerate(modulations):
            net.modulations[k] = Modulation(row, column, state, width, offset)
        net.structure = self.hold(structure)
        net.drawn = self.hold(structure)
        s[0] = State(net, &self.states[0], self.hold(start), self.hold(listened), 1, 0)
        self.attach(s, process, NULL, reset, ports, net.storages + ports + 4)
        self.bind("drive", &s.drive)
        self.bind("seed", &s.seed)
        self.bind("input_noise", &net.input_noise)
        self.bind("structure_noise", &net.structure_noise)

    @property
    def energy(self):
        return network_energy(&self.network, &self.states[0])

    cdef int setup(self) except -1:
        self.network.period = 1 / self.rate
        return 0
