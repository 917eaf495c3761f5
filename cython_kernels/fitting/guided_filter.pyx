"""The particle filter of expectation-maximisation, whose draws are guided by the measurement."""

from libc.math cimport M_PI, log
from libc.stdint cimport uint64_t

from embouchure.kernels.arrays cimport data
from embouchure.kernels.dsp.gaussian cimport Gaussian, gaussian_next, gaussian_seed
from embouchure.kernels.fitting.prediction cimport Predictor
from embouchure.kernels.phs.loudspeaker.driver cimport Cone, cone_refresh
from embouchure.kernels.phs.loudspeaker.oscillator cimport (
    LOUDSPEAKER, Oscillator, Slopes, oscillator_output, oscillator_shift, oscillator_step,
)
from embouchure.kernels.phs.particle_filter cimport follow

import numpy as np


cdef struct Guided:
    Oscillator* oscillator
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
    cdef int seen = m.oscillator.kind
    cdef double force = gaussian_next(&m.source), voltage = 0, likelihood = 0
    cdef double by_force, by_voltage, variance, miss
    oscillator_step(cone, m.oscillator, m.drives[k], &s)
    if seen == LOUDSPEAKER:
        voltage = gaussian_next(&m.source)
    if (k + 1) % m.steps == 0:
        by_force, by_voltage = m.force_noise * s.by_force[seen], m.voltage_noise * s.by_voltage[seen]
        variance = by_force * by_force + by_voltage * by_voltage + m.sensor_noise * m.sensor_noise
        miss = m.measured[(k + 1) // m.steps] - oscillator_output(m.oscillator, cone)
        likelihood = -0.5 * miss * miss / variance - 0.5 * log(2 * M_PI * variance)
        # Correcting a free draw by its own simulated measurement conditions it exactly.
        miss -= by_force * force + by_voltage * voltage + m.sensor_noise * gaussian_next(&m.source)
        force += by_force * miss / variance
        voltage += by_voltage * miss / variance
    force, voltage = force * m.force_noise, voltage * m.voltage_noise
    oscillator_shift(
        cone, m.oscillator,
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
        cone_refresh(<Cone*>data(particle), &plant.oscillator.driver)
    cdef Guided model
    model.oscillator, model.steps = &plant.oscillator, steps
    model.drives, model.measured = data(drives), data(measured)
    model.force_noise, model.voltage_noise = plant.force_noise, plant.voltage_noise
    model.sensor_noise = plant.sensor_noise
    gaussian_seed(&model.source, seed, 6)
    return follow(propose_guided, &model, particles, 3, len(drives), lag, draws, seed)
