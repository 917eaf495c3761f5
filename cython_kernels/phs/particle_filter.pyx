"""Particle filters with a fixed-lag smoother, for whole records."""

from libc.math cimport M_PI, exp, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from embouchure.kernels.driver cimport Cone, cone_refresh
from embouchure.kernels.gaussian cimport Gaussian, gaussian_next, gaussian_seed, random_bits
from embouchure.kernels.machine cimport (
    LOUDSPEAKER, Machine, Slopes, machine_output, machine_shift, machine_step,
)
from embouchure.kernels.network cimport Circuit, Network, network_step
from embouchure.kernels.prediction cimport Predictor

import numpy as np

# Moves one particle over step k, in place, and returns the logarithm of its likelihood.
ctypedef double (*Propose)(void* model, double* particle, Py_ssize_t k) noexcept nogil


cdef struct Swarm:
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
    Gaussian source


cdef void choose(Swarm* s, int* chosen, int count) noexcept nogil:
    """Systematic sampling by weight."""
    cdef double mark = (random_bits(&s.source) >> 11) * (1.0 / 9007199254740992.0)
    cdef double reached = s.weights[0]
    cdef int source = 0, i
    for i in range(count):
        while reached * count < mark + i and source < s.count - 1:
            source += 1
            reached += s.weights[source]
        chosen[i] = source


cdef inline double* state_at(Swarm* s, Py_ssize_t k, int particle) noexcept nogil:
    return s.past + (k % (2 * s.lag + 1) * s.count + particle) * s.shown


cdef inline int* parents_at(Swarm* s, Py_ssize_t k) noexcept nogil:
    return s.parents + k % (2 * s.lag + 1) * s.count


cdef void average(Swarm* s, Py_ssize_t k, const int* line, double* mean) noexcept nogil:
    cdef const double* states = state_at(s, k, 0)
    cdef int i, j
    for j in range(s.shown):
        mean[j] = 0
        for i in range(s.count):
            mean[j] += s.weights[i] * states[(line[i] if line != NULL else i) * s.shown + j]


cdef void smooth(Swarm* s, Py_ssize_t now, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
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


cdef double run(Swarm* s, Propose propose, void* model) noexcept nogil:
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
        average(s, k, NULL, s.filtered + k * s.shown)
        if k == s.steps:
            smooth(s, k, done, k)
        elif k == done + 2 * s.lag:
            smooth(s, k, done, done + s.lag - 1)
            done += s.lag
    return likelihood


cdef inline double* data(array):
    return <double*><size_t>array.ctypes.data


cdef tuple follow(
    Propose propose, void* model, particles, int shown, Py_ssize_t steps, int lag, int draws, seed
):
    cdef Swarm s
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
    with nogil:
        likelihood = run(&s, propose, model)
    return filtered, smoothed, pairs, likelihood


cdef struct Blind:
    Network* network
    const double* inputs
    const double* outputs
    double sensor_noise


cdef double propose_blindly(void* model, double* particle, Py_ssize_t k) noexcept nogil:
    cdef Blind* m = <Blind*>model
    cdef Network* net = m.network
    cdef int ports = net.size - net.unknowns, port
    cdef double total = 0, miss
    network_step(net, particle, m.inputs + k * ports)
    for port in range(ports):
        miss = (m.outputs[k * ports + port] + net.flows[net.unknowns + port]) / m.sensor_noise
        total -= 0.5 * miss * miss + log(sqrt(2 * M_PI) * m.sensor_noise)
    return total


def bootstrap(Circuit circuit, starts, inputs, outputs, double sensor_noise, int lag, uint64_t seed):
    """Filter a circuit under its own noises. Rows are particles in `starts`, and else steps."""
    starts = np.array(starts, dtype=np.float64, order="C")
    inputs = np.ascontiguousarray(inputs, dtype=np.float64)
    outputs = np.ascontiguousarray(outputs, dtype=np.float64)
    cdef Network* net = &circuit.network
    if starts.shape[1] != net.storages or not (
        inputs.shape == outputs.shape == (len(inputs), net.size - net.unknowns)
    ):
        raise ValueError("the arrays do not fit the circuit")
    cdef Blind model = Blind(net, data(inputs), data(outputs), sensor_noise)
    return follow(propose_blindly, &model, starts, net.storages, len(inputs), lag, 0, seed)


cdef struct Guided:
    Machine* machine
    const double* drives
    const double* measured
    int steps  # per sample
    double force_noise
    double voltage_noise
    double sensor_noise
    Gaussian source


cdef double propose_guided(void* model, double* particle, Py_ssize_t k) noexcept nogil:
    """Draw the noises given the next measurement, on which they act almost linearly."""
    cdef Guided* m = <Guided*>model
    cdef Cone* cone = <Cone*>particle
    cdef Slopes s
    cdef int seen = m.machine.kind
    cdef double force = gaussian_next(&m.source), voltage = 0, likelihood = 0
    cdef double by_force, by_voltage, variance, miss
    machine_step(cone, m.machine, m.drives[k], &s)
    if seen == LOUDSPEAKER:
        voltage = gaussian_next(&m.source)
    if (k + 1) % m.steps == 0:
        by_force, by_voltage = m.force_noise * s.by_force[seen], m.voltage_noise * s.by_voltage[seen]
        variance = by_force * by_force + by_voltage * by_voltage + m.sensor_noise * m.sensor_noise
        miss = m.measured[(k + 1) // m.steps] - machine_output(m.machine, cone)
        likelihood = -0.5 * miss * miss / variance - 0.5 * log(2 * M_PI * variance)
        # Correcting a free draw by its own simulated measurement conditions it exactly.
        miss -= by_force * force + by_voltage * voltage + m.sensor_noise * gaussian_next(&m.source)
        force += by_force * miss / variance
        voltage += by_voltage * miss / variance
    force, voltage = force * m.force_noise, voltage * m.voltage_noise
    machine_shift(
        cone, m.machine,
        s.by_force[0] * force + s.by_voltage[0] * voltage,
        s.by_force[1] * force + s.by_voltage[1] * voltage,
        s.by_force[2] * force + s.by_voltage[2] * voltage,
    )
    return likelihood


def guided(Predictor plant, starts, drives, measured, int steps, int lag, int draws, uint64_t seed):
    """Filter a prepared model. `starts` has a row of position, velocity and current per particle."""
    drives = np.ascontiguousarray(drives, dtype=np.float64)
    measured = np.ascontiguousarray(measured, dtype=np.float64)
    if len(drives) != (len(measured) - 1) * steps:
        raise ValueError("the drives do not fit the measurements")
    particles = np.zeros((len(starts), sizeof(Cone) // sizeof(double)))
    particles[:, :3] = starts
    for particle in particles:
        cone_refresh(<Cone*>data(particle), &plant.machine.driver)
    cdef Guided model
    model.machine, model.steps = &plant.machine, steps
    model.drives, model.measured = data(drives), data(measured)
    model.force_noise, model.voltage_noise = plant.force_noise, plant.voltage_noise
    model.sensor_noise = plant.sensor_noise
    gaussian_seed(&model.source, seed, 6)
    return follow(propose_guided, &model, particles, 3, len(drives), lag, draws, seed)
