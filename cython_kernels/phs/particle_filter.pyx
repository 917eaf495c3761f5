"""Particle filters with a fixed-lag smoother, for whole records."""

from libc.math cimport M_PI, exp, isnan, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from embouchure.kernels.arrays cimport data
from embouchure.kernels.dsp.gaussian cimport Gaussian, gaussian_seed, random_share
from embouchure.kernels.phs.system cimport Circuit, System, system_step

import numpy as np

cdef struct ParticleFilter:
    int count
    int width  # doubles in a particle
    int shown  # of which these first ones are its state
    int lag
    int draws
    Py_ssize_t steps
    double* particles
    double* spare
    double* weights
    double* past  # states of the last 2 lag + 1 steps
    int* parents  # for each of those, every particle's index one step before
    int* line
    double* filtered
    double* smoothed
    double* pairs  # for each draw and step, a state and the next
    Py_ssize_t collapses  # steps at which one or two particles held all the weight
    Gaussian source


cdef void choose(ParticleFilter* s, int* chosen, int count) noexcept nogil:
    """Systematic sampling by weight."""
    cdef double mark = random_share(&s.source)
    cdef double reached = s.weights[0]
    cdef int source = 0, i
    for i in range(count):
        while reached * count < mark + i and source < s.count - 1:
            source += 1
            reached += s.weights[source]
        chosen[i] = source


cdef inline double* state_at(ParticleFilter* s, Py_ssize_t k, int particle) noexcept nogil:
    return s.past + (k % (2 * s.lag + 1) * s.count + particle) * s.shown


cdef inline int* parents_at(ParticleFilter* s, Py_ssize_t k) noexcept nogil:
    return s.parents + k % (2 * s.lag + 1) * s.count


cdef void average(ParticleFilter* s, Py_ssize_t k, const int* line, double* mean) noexcept nogil:
    cdef const double* states = state_at(s, k, 0)
    cdef int i, j
    for j in range(s.shown):
        mean[j] = 0
        for i in range(s.count):
            mean[j] += s.weights[i] * states[(line[i] if line != NULL else i) * s.shown + j]


cdef void smooth(ParticleFilter* s, Py_ssize_t now, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Trace today's particles back, and report their ancestors from `first` to `last`."""
    cdef int* drawn = s.line + s.count
    cdef const int* parents
    cdef double* pair
    cdef Py_ssize_t k
    cdef int i
    choose(s, drawn, s.draws)
    for i in range(s.count):
        s.line[i] = i
    for k in range(now, first - 1, -1):
        parents = parents_at(s, k)
        if k <= last:
            average(s, k, s.line, s.smoothed + k * s.shown)
        if first < k <= last + 1:
            for i in range(s.draws):
                pair = s.pairs + (i * s.steps + k - 1) * 2 * s.shown
                memcpy(pair, state_at(s, k - 1, parents[s.line[drawn[i]]]), s.shown * 8)
                memcpy(pair + s.shown, state_at(s, k, s.line[drawn[i]]), s.shown * 8)
        if k > first:
            for i in range(s.count):
                s.line[i] = parents[s.line[i]]


cdef double run(ParticleFilter* s, Propose propose, void* model) noexcept nogil:
    cdef double* logs = s.weights + s.count
    cdef double likelihood = 0, best, total, squares = 0
    cdef Py_ssize_t k, done = 0
    cdef int* parents
    cdef double* shown
    cdef int i
    for k in range(s.steps + 1):
        parents, shown = parents_at(s, k), state_at(s, k, 0)
        for i in range(s.count):
            parents[i] = i
        if squares * s.count > 2:
            choose(s, parents, s.count)
            for i in range(s.count):
                memcpy(s.spare + i * s.width, s.particles + parents[i] * s.width, s.width * 8)
            s.particles, s.spare = s.spare, s.particles
        best, total = -1e300, 0
        for i in range(s.count):
            if not k or squares * s.count > 2:
                s.weights[i] = 1.0 / s.count
            logs[i] = propose(model, s.particles + i * s.width, k - 1) if k else 0
            best = logs[i] if logs[i] > best and s.weights[i] > 0 else best
            memcpy(shown + i * s.shown, s.particles + i * s.width, s.shown * 8)
        for i in range(s.count):
            s.weights[i] *= exp(logs[i] - best) if logs[i] <= best else 0
            total += s.weights[i]
        likelihood += best + log(total)
        squares = 0
        for i in range(s.count):
            s.weights[i] /= total
            squares += s.weights[i] * s.weights[i]
        s.collapses += squares > 0.5 and s.count > 8
        average(s, k, NULL, s.filtered + k * s.shown)
        if k == s.steps:
            smooth(s, k, done, k)
        elif k == done + 2 * s.lag:
            smooth(s, k, done, done + s.lag - 1)
            done += s.lag
    return likelihood


cdef tuple follow(
    Propose propose, void* model, particles, int shown, Py_ssize_t steps, int lag, int draws, uint64_t seed
):
    cdef ParticleFilter s
    s.count, s.width = particles.shape
    s.shown, s.steps, s.lag, s.draws = shown, steps, max(lag, 1), draws
    spare, weights = np.empty_like(particles), np.empty(2 * s.count)
    past = np.empty((2 * s.lag + 1, s.count, shown))
    parents, line = np.empty(past.shape[:2], np.intc), np.empty(s.count + draws, np.intc)
    filtered, smoothed = np.empty((2, steps + 1, shown))
    pairs = np.empty((draws, steps, 2, shown))
    s.particles, s.spare, s.weights, s.past = data(particles), data(spare), data(weights), data(past)
    s.parents, s.line = <int*>data(parents), <int*>data(line)
    s.filtered, s.smoothed, s.pairs = data(filtered), data(smoothed), data(pairs)
    gaussian_seed(&s.source, seed, 5)
    s.collapses = 0
    with nogil:
        likelihood = run(&s, propose, model)
    return filtered, smoothed, pairs, likelihood, s.collapses


cdef struct Blind:
    System* system
    const double* inputs
    const double* outputs
    double sensor_noise
    double* nearest  # for each step, the least squared miss of any particle


cdef double propose_blindly(void* model, double* particle, Py_ssize_t k) noexcept nogil:
    cdef Blind* m = <Blind*>model
    cdef System* phs = m.system
    cdef int ports = phs.size - phs.unknowns, port
    cdef double total = 0, squares = 0, miss
    system_step(phs, particle, m.inputs + k * ports)
    for port in range(ports):
        miss = (m.outputs[k * ports + port] + phs.flows[phs.unknowns + port]) / m.sensor_noise
        if not isnan(m.outputs[k * ports + port]):
            squares += miss * miss
            total -= log(sqrt(2 * M_PI) * m.sensor_noise)
    m.nearest[k] = min(m.nearest[k], squares)
    return total - 0.5 * squares


def bootstrap(Circuit circuit, starts, inputs, outputs, double sensor_noise, int lag, uint64_t seed):
    """Filter a circuit under its own noises. Rows are particles in `starts`, and else steps."""
    starts = np.array(starts, dtype=np.float64, order="C")
    inputs = np.ascontiguousarray(inputs, dtype=np.float64)
    outputs = np.ascontiguousarray(outputs, dtype=np.float64)
    cdef System* phs = &circuit.system
    if starts.shape[1] != phs.storages or not (
        inputs.shape == outputs.shape == (len(inputs), phs.size - phs.unknowns)
    ):
        raise ValueError("the arrays do not fit the circuit")
    nearest = np.full(len(inputs), np.inf)
    cdef Blind model = Blind(phs, data(inputs), data(outputs), sensor_noise, data(nearest))
    found = follow(propose_blindly, &model, starts, phs.storages, len(inputs), lag, 0, seed)
    return (*found, nearest)
