"""An extended Kalman filter and smoother for any port-Hamiltonian system.

The input's noise reaches both the next state and this step's output, so each step estimates it
together with the state. The smoother is Bryson and Frazier's, which inverts no covariance: that may
be singular, because there are fewer noises than states.
"""

from libc.math cimport isnan, sqrt
from libc.string cimport memcpy, memset

from embouchure.kernels.arrays cimport data
from embouchure.kernels.phs.slopes cimport system_slopes
from embouchure.kernels.phs.system cimport Circuit, System, system_step

import numpy as np


cdef struct Job:
    int n, ports, width  # states, inputs, and the two together
    Py_ssize_t steps
    const double* inputs
    const double* outputs
    const double* sensor_variances
    const double* input_variances
    double* states  # the start, and then after each step
    double* spreads
    double* errors  # the innovations
    double* variances
    double* covariance
    double* joint  # that of the state and the input's noise
    double* shift
    double* work
    # For each step the slopes, each port's gain, and the covariance after it; or for one at a time.
    double* kept
    Py_ssize_t stride


cdef inline void correct(Job* job, const double* row, double* gain, Py_ssize_t at, int port) noexcept nogil:
    cdef int m = job.width, i, j
    cdef double variance = job.sensor_variances[port], total, inverse
    for i in range(m):
        total = 0
        for j in range(m):
            total += job.joint[i * m + j] * row[j]
        job.work[i] = total
        variance += total * row[i]
        job.errors[at] -= row[i] * job.shift[i]
    job.variances[at], inverse = variance, 1 / variance
    if isnan(job.errors[at]):  # the measurement is missing
        return
    for i in range(m):
        gain[i] = job.work[i] * inverse
        job.shift[i] += gain[i] * job.errors[at]
        for j in range(m):
            job.joint[i * m + j] -= job.work[i] * job.work[j] * inverse


cdef void run_filter(System* phs, Job* job) noexcept nogil:
    cdef int n = job.n, m = job.width, i, j, c, port
    cdef double* state
    cdef double* slopes
    cdef double* after
    cdef const double* before = job.covariance
    cdef double total
    cdef Py_ssize_t k, at
    for k in range(job.steps):
        state, slopes = job.states + (k + 1) * n, job.kept + k * job.stride
        after = slopes + (m + job.ports) * m
        for i in range(m):
            job.shift[i] = 0
            for j in range(m):
                job.joint[i * m + j] = before[i * n + j] if max(i, j) < n else 0
            if i < n:
                state[i] = state[i - n]
            else:
                job.joint[i * m + i] = job.input_variances[i - n]
        system_step(phs, state, job.inputs + k * job.ports)
        system_slopes(phs, slopes)
        for port in range(job.ports):
            at = k * job.ports + port
            job.errors[at] = job.outputs[at] + phs.flows[phs.unknowns + port]
            correct(job, slopes + (n + port) * m, slopes + (m + port) * m, at, port)
        for i in range(n):
            for j in range(m):
                state[i] += slopes[i * m + j] * job.shift[j]
                total = 0
                for c in range(m):
                    total += slopes[i * m + c] * job.joint[c * m + j]
                job.work[j] = total
            for j in range(i + 1):
                total = 0
                for c in range(m):
                    total += job.work[c] * slopes[j * m + c]
                after[i * n + j] = after[j * n + i] = total
            job.spreads[k * n + i] = sqrt(max(after[i * n + i], 0.0))
        before = after


cdef void run_smoother(Job* job, double* smoothed) noexcept nogil:
    cdef int n = job.n, m = job.width, i, j, port
    cdef double* pull = job.shift  # what later measurements say of this state
    cdef const double* slopes
    cdef const double* covariance
    cdef double total
    cdef Py_ssize_t k, at
    memset(pull, 0, m * sizeof(double))
    for k in range(job.steps - 1, -2, -1):
        slopes = job.kept + max(k, 0) * job.stride
        covariance = slopes + (m + job.ports) * m if k >= 0 else job.covariance
        for i in range(n):
            for j in range(n):
                smoothed[(k + 1) * n + i] += covariance[i * n + j] * pull[j]
        if k < 0:
            return
        for j in range(m):
            job.work[j] = 0
            for i in range(n):
                job.work[j] += slopes[i * m + j] * pull[i]
        for port in range(job.ports - 1, -1, -1):
            at = k * job.ports + port
            if not isnan(job.errors[at]):
                total = job.errors[at] / job.variances[at]
                for j in range(m):
                    total -= slopes[(m + port) * m + j] * job.work[j]
                for j in range(m):
                    job.work[j] += slopes[(n + port) * m + j] * total
        memcpy(pull, job.work, n * sizeof(double))


def kalman(Circuit circuit, start, spread, inputs, outputs, sensor_noise, input_noise, bint smooth):
    """Returns the states from the start on, filtered and smoothed, and for each step the spreads,
    the innovations, their variances and the slopes. Unless it smooths, only the last slopes are kept.
    """
    cdef System* phs = &circuit.system
    cdef Job job
    phs.tolerance = 1e-4  # its square is what remains, which is far below any noise
    job.n, job.ports, job.steps = phs.storages, phs.size - phs.unknowns, len(inputs)
    job.width = m = job.n + job.ports
    inputs, outputs = np.ascontiguousarray(inputs, float), np.ascontiguousarray(outputs, float)
    if not inputs.shape == outputs.shape == (job.steps, job.ports):
        raise ValueError("the arrays do not fit the circuit")
    noises = np.empty((2, job.ports))
    noises[0], noises[1] = np.square(sensor_noise), np.square(input_noise)
    states, spreads = np.empty((job.steps + 1, job.n)), np.empty((job.steps, job.n))
    states[0] = start
    errors, variances = np.empty((2, job.steps, job.ports))
    covariance, scratch = np.eye(job.n) * np.square(spread), np.empty((m + 2, m))
    kept = np.zeros((max(job.steps, 1) if smooth else 1, (m + job.ports) * m + job.n * job.n))
    job.inputs, job.outputs = data(inputs), data(outputs)
    job.sensor_variances, job.input_variances = data(noises[0]), data(noises[1])
    job.states, job.spreads = data(states), data(spreads)
    job.errors, job.variances, job.covariance = data(errors), data(variances), data(covariance)
    job.shift, job.work, job.joint = data(scratch[0]), data(scratch[1]), data(scratch[2:])
    job.kept, job.stride = data(kept), kept.shape[1] * smooth
    with nogil:
        run_filter(phs, &job)
    smoothed = states.copy()
    cdef double* target = data(smoothed)
    if smooth:
        with nogil:
            run_smoother(&job, target)
    return states, smoothed, spreads, errors, variances, kept[:, : m * m].reshape(-1, m, m)
