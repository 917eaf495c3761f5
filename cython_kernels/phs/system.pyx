"""The general port-Hamiltonian step, and the processor that runs one system."""

from libc.math cimport expm1, fabs, isfinite, isnan
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from embouchure.kernels.dsp.formula cimport Formula, formula_load
from embouchure.kernels.dsp.gaussian cimport gaussian_next, random_seed
from embouchure.kernels.dsp.linear_algebra cimport factorise, substitute
from embouchure.kernels.phs.components cimport (
    COSH, DIODE, LINEAR, QUADRATIC, Effort, Law, law_dissipation, law_energy, law_gradient,
    law_restraint,
)
from embouchure.kernels.processor cimport Block, Hooks

from embouchure.kernels.dsp.gaussian import QUANTILES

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
        m.slope = -2 * place * s[m.row * n + m.column] / (m.width * (1 + place * place))
    if phs.structure_noise:
        for i in range(n):
            for j in range(i):
                if s[i * n + j]:
                    s[i * n + j] *= 1 + phs.structure_noise * gaussian_next(&phs.source)
                    s[j * n + i] = -s[i * n + j]


cdef void eliminate(System* phs) noexcept nogil:
    """Solve the linear parts once and for all, unless S itself changes from step to step."""
    cdef double column[MOST_PARTS]
    cdef int n = phs.unknowns, kind, i, j
    cdef bint fixed = not (phs.modulation_count or phs.structure_noise)
    phs.count = 0
    for i in range(n):
        kind, phs.linear[i] = phs.laws[i].kind, 0
        if fixed and (kind == LINEAR or (kind == QUADRATIC and not phs.damped)):
            phs.linear[i] = phs.laws[i].gain * (1 if kind == LINEAR else 0.5 * phs.period)
        else:
            phs.solved[phs.count] = i
            phs.count += 1
    phs.coupling = phs.reduced if fixed else phs.drawn
    memcpy(phs.drawn, phs.structure, phs.size * phs.size * sizeof(double))
    for i in range(n):
        for j in range(n):
            phs.factors[i * n + j] = (i == j) - phs.structure[i * phs.size + j] * phs.linear[j]
    factorise(phs.factors, phs.swaps, n)
    for j in range(phs.size):
        for i in range(n):
            column[i] = phs.structure[i * phs.size + j]
        substitute(phs.factors, phs.swaps, column, n)
        for i in range(n):
            phs.reduced[i * phs.size + j] = column[i]


cdef inline void evaluate(
    System* phs, const double* states, const double* flows, double* misses, double* sizes
) noexcept nogil:
    """Set the solved efforts for these flows, and say by how much each flow misses its equation."""
    cdef Effort effort
    cdef const double* row
    cdef double term
    cdef int a, i, j
    for a in range(phs.count):
        i = phs.solved[a]
        if i < phs.storages:
            effort = law_gradient(&phs.laws[i], states[i], phs.period * flows[a])
            effort.slope *= phs.period
            if phs.lean[i]:
                effort.value += phs.lean[i] * flows[a]
                effort.slope += phs.lean[i]
        else:
            effort = law_dissipation(&phs.laws[i], flows[a])
        phs.efforts[i], phs.slopes[a] = effort.value, effort.slope
    for a in range(phs.count):
        row = phs.coupling + phs.solved[a] * phs.size
        misses[a], sizes[a] = -flows[a], 0
        for j in range(phs.size):
            term = row[j] * phs.efforts[j]
            misses[a] += term
            sizes[a] += fabs(term)
        sizes[a] = fabs(flows[a]) + (0 if phs.laws[phs.solved[a]].kind == DIODE else sizes[a])


cdef inline double power(const double* change, const double* slopes, int n) noexcept nogil:
    """A size for a change of flows that does not depend on their units."""
    cdef double total = 0
    cdef int i
    for i in range(n):
        total += fabs(slopes[i]) * change[i] * change[i]
    return total


cdef inline double restraint(
    const System* phs, const double* states, const double* flows, const double* change
) noexcept nogil:
    cdef double share = 1
    cdef int a, i
    for a in range(phs.count):
        i = phs.solved[a]
        if i < phs.storages:
            share = min(share, law_restraint(
                &phs.laws[i], states[i] + phs.period * flows[a], phs.period * change[a]
            ))
        else:
            share = min(share, law_restraint(&phs.laws[i], flows[a], change[a]))
    return share


cdef void solve(System* phs, const double* states, double* flows) noexcept nogil:
    """Newton's method. A step is shortened until the one after it would be smaller."""
    cdef double weights[MOST_PARTS]
    cdef double misses[MOST_PARTS]
    cdef double sizes[MOST_PARTS]
    cdef double change[MOST_PARTS]
    cdef double trial[MOST_PARTS]
    cdef int n = phs.count, small = 0, a, b, iteration, _halving
    cdef double share, size, activity, worst
    evaluate(phs, states, flows, misses, sizes)
    for iteration in range(200):
        for a in range(n):
            for b in range(n):
                phs.factors[a * n + b] = (a == b) - (
                    phs.coupling[phs.solved[a] * phs.size + phs.solved[b]] * phs.slopes[b]
                )
            change[a], weights[a] = misses[a], phs.slopes[a]
        factorise(phs.factors, phs.swaps, n)
        substitute(phs.factors, phs.swaps, change, n)
        size, activity, worst = power(change, weights, n), 0, 0
        phs.smooth = iteration < 3 and isfinite(size)
        if isnan(size):
            return
        for a in range(n):
            activity += fabs(flows[a] * phs.efforts[phs.solved[a]])
            worst = max(worst, fabs(change[a]) / (sizes[a] + 1e-300))
        # Where large efforts cancel, a change that looks small beside them may still matter.
        small = small + 1 if worst <= 1e-11 else 0
        if small > 3 or (worst <= phs.tolerance and size <= phs.tolerance * phs.tolerance * activity):
            for a in range(n):  # so small a change is linear to rounding
                flows[a] += change[a]
                phs.efforts[phs.solved[a]] += phs.slopes[a] * change[a]
            return
        share = restraint(phs, states, flows, change)
        for _halving in range(30):
            for a in range(n):
                trial[a] = flows[a] + share * change[a]
            evaluate(phs, states, trial, misses, sizes)
            for a in range(n):
                phs.flows[a] = misses[a]  # as scratch
            substitute(phs.factors, phs.swaps, phs.flows, n)
            if small or power(phs.flows, weights, n) <= size:
                break
            share *= 0.5
        for a in range(n):
            flows[a] = trial[a]


cdef bint lean_on_stiff_parts(System* phs) noexcept nogil:
    """A state that would settle within the step overshoots. Lean so that it decays as it should.

    Taking its effort later in the step adds a resistance, so the system stays passive.
    """
    cdef double response[MOST_PARTS]
    cdef double taken, decay
    cdef bint any_stiff = False
    cdef int a, i
    for i in range(phs.storages):  # when damped, these are the first that are solved for
        for a in range(phs.count):
            response[a] = phs.coupling[phs.solved[a] * phs.size + i]
        substitute(phs.factors, phs.swaps, response, phs.count)
        taken = -response[i] * phs.slopes[i]  # from 0 for a slow state, to 1 for an instant one
        decay = 2 * taken / max(1 - taken, 1e-12)
        if decay > 1:
            phs.lean[i] = 2 * phs.slopes[i] * (-1 / expm1(-decay) - 1 / decay - 0.5)
            any_stiff = True
    return any_stiff


cdef void system_step(System* phs, double* states, const double* inputs) noexcept nogil:
    """Advance one sample under the inputs at the middle of the step."""
    cdef double flows[MOST_PARTS]
    cdef double total
    cdef int a, i, j
    if phs.coupling == phs.drawn:
        draw(phs, states)
    for i in range(phs.unknowns):  # the part of a linear effort that does not depend on the flow
        phs.efforts[i] = phs.laws[i].gain * states[i] if i < phs.storages else 0
        phs.lean[i] = 0
    for i in range(phs.unknowns, phs.size):
        phs.efforts[i] = inputs[i - phs.unknowns]
        if phs.input_noise:
            phs.efforts[i] += phs.input_noise * gaussian_next(&phs.source)
    for a in range(phs.count):
        i = phs.solved[a]
        flows[a] = phs.flows[i] if i >= phs.storages or (phs.smooth and phs.laws[i].kind != COSH) else 0
    solve(phs, states, flows)
    if phs.damped and lean_on_stiff_parts(phs):
        solve(phs, states, flows)
    for i in range(phs.unknowns):
        total = 0
        for j in range(phs.size):
            total += phs.coupling[i * phs.size + j] * phs.efforts[j]
        phs.flows[i] = total
    for a in range(phs.count):
        phs.flows[phs.solved[a]] = flows[a]
    phs.leaked = 0
    for i in range(phs.unknowns):
        phs.efforts[i] += phs.linear[i] * phs.flows[i]
        phs.leaked += phs.lean[i] * phs.flows[i] * phs.flows[i]
    for i in range(phs.unknowns, phs.size):
        total = 0
        for j in range(phs.size):
            total += phs.drawn[i * phs.size + j] * phs.efforts[j]
        phs.flows[i] = total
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
    const double* listened  # the sound, as weights on the states, the outputs, the efforts and 1
    const double* steady  # each port's constant input, or NaN for one that takes the next signal
    int shown  # efforts among the taps
    double drive
    double seed


cdef void process(void* state, const Block* block) noexcept nogil:
    """The taps are the sound, the states after the step, the outputs, three powers, and any efforts."""
    cdef State* s = <State*>state
    cdef System* phs = s.system
    cdef int ports = phs.size - phs.unknowns, signals = phs.storages + ports, taken, i, k
    cdef double inputs[MOST_PARTS]
    cdef double** taps = block.taps + 1
    cdef double energy = system_energy(phs, s.states), before, sound, supplied, dissipated
    for i in range(block.frames):
        taken = 0
        for k in range(ports):
            inputs[k] = s.drive * block.inputs[taken][i] if isnan(s.steady[k]) else s.steady[k]
            taken += isnan(s.steady[k]) != 0
        system_step(phs, s.states, inputs)
        before, energy = energy, system_energy(phs, s.states)
        sound, supplied, dissipated = s.listened[signals + phs.size], 0, phs.leaked
        for k in range(phs.storages):
            taps[k][i] = s.states[k]
        for k in range(ports):
            taps[phs.storages + k][i] = -phs.flows[phs.unknowns + k]
            supplied -= phs.flows[phs.unknowns + k] * phs.efforts[phs.unknowns + k]
        for k in range(phs.storages, phs.unknowns):
            dissipated += phs.flows[k] * phs.efforts[k]
        for k in range(signals):
            sound += s.listened[k] * taps[k][i]
        for k in range(phs.size):
            sound += s.listened[signals + k] * phs.efforts[k]
        for k in range(s.shown):
            taps[signals + 3 + k][i] = phs.efforts[k]
        block.taps[0][i] = sound
        taps[signals][i] = supplied
        taps[signals + 1][i] = dissipated
        taps[signals + 2][i] = (energy - before) / phs.period


cdef void update(void* state) noexcept nogil:
    cdef System* phs = (<State*>state).system
    cdef bint varies = phs.modulation_count > 0 or phs.structure_noise != 0
    if phs.coupling == NULL or (phs.coupling == phs.drawn) != varies:
        eliminate(phs)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    memcpy(s.states, s.start, s.system.storages * sizeof(double))
    memset(s.system.flows, 0, sizeof(s.system.flows))
    s.system.smooth = False
    random_seed(&s.system.source, <uint64_t>s.seed, 3)


cdef void set_rate(void* state, double rate) noexcept nogil:
    cdef System* phs = (<State*>state).system
    phs.period, phs.coupling = 1 / rate, NULL


cdef public void embouchure_circuit(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, NULL, set_rate)


cdef class Circuit(Processor):
    """Laws are (kind, gain, shape, programs), and modulations (row, column, state, width, offset)."""

    def __cinit__(
        self, storages, dissipations, structure, modulations, start, listened, steady, bint damped,
        bint efforts,
    ):
        cdef Formula* own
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
            or (len(start), len(steady)) != (phs.storages, ports)
            or len(listened) != phs.storages + ports + phs.size + 1
        ):
            raise ValueError("the sizes of a circuit's parts do not agree")
        for k, (kind, gain, shape, programs) in enumerate([*storages, *dissipations]):
            own = <Formula*>self.allocate(2 * sizeof(Formula))
            for place, program in enumerate(programs[:2]):
                formula_load(self, own + <int>place, program)
            phs.laws[k] = Law(kind, gain, shape, own, own + 1)
        for k, (row, column, state, width, offset) in enumerate(modulations):
            phs.modulations[k] = Modulation(row, column, state, width, offset, 0)
        phs.structure = self.hold(structure)
        phs.drawn, phs.reduced = self.hold(structure), self.hold(structure)
        phs.factors = self.hold(structure)
        phs.source.quantiles = self.hold(QUANTILES)  # its own, so that it can be exported
        phs.damped, phs.tolerance = damped, 1e-8
        s[0] = State(
            phs, &self.states[0], self.hold(start), self.hold(listened), self.hold(steady),
            phs.size * efforts, 1, 0,
        )
        inputs = sum([isnan(value) != 0 for value in steady])
        self.attach(s, process, update, reset, inputs, phs.storages + ports + 4 + s.shown)
        self.bind("drive", &s.drive)
        self.bind("seed", &s.seed)
        self.bind("input_noise", &phs.input_noise)
        self.bind("structure_noise", &phs.structure_noise)

    @property
    def energy(self):
        return system_energy(&self.system, &self.states[0])

    cdef int setup(self) except -1:
        set_rate(self.node.state, self.rate)
        return 0
