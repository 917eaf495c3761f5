"""One-step predictions of a measured record, for identification."""

from libc.math cimport isnan

from embouchure.kernels.arrays cimport data
from embouchure.kernels.phs.loudspeaker.driver cimport driver_update
from embouchure.kernels.phs.loudspeaker.oscillator cimport (
    COORDINATES, DUFFING, LOUDSPEAKER, RLC, Filter, Slopes, filter_correct, filter_predict,
    filter_reset, oscillator_bind, oscillator_output, oscillator_step,
)
from embouchure.kernels.realtime cimport Wide, flush_denormals, restore_denormals

import numpy as np

KINDS = {"duffing": DUFFING, "rlc": RLC, "loudspeaker": LOUDSPEAKER}


cdef struct Job:
    const double* drives  # at the middle of each step
    const double* measured
    double* errors
    double* variances
    double* states
    Py_ssize_t samples
    Py_ssize_t corrected  # after this many samples the model runs free
    # Extra noise that dies away, so that the filter's poor first linearisations do not last.
    double early_force
    double early_voltage
    double fade
    int steps  # per sample
    double sensor


cdef inline void run_kind(Oscillator m, Filter f, const Job* job, int kind) noexcept nogil:
    cdef int n = 3 if kind == LOUDSPEAKER else 2, step
    cdef double force = f.force_variance, voltage = f.voltage_variance, early = 1
    cdef Py_ssize_t k
    cdef Slopes unused
    m.kind = kind
    for k in range(job.samples):
        job.errors[k] = job.measured[k] - oscillator_output(&m, &f.cone)
        job.variances[k] = f.p[kind][kind] + job.sensor
        job.states[k] = f.cone.position
        job.states[job.samples + k] = f.cone.velocity
        job.states[2 * job.samples + k] = f.cone.current
        if isnan(job.errors[k]):  # the sample is missing
            job.errors[k] = 0
        elif k < job.corrected:
            filter_correct(&f, &m, job.errors[k], job.variances[k], n)
        f.force_variance = force + early * job.early_force
        f.voltage_variance = voltage + early * job.early_voltage
        early *= job.fade
        for step in range(job.steps if k + 1 < job.samples else 0):
            if k + 1 < job.corrected:
                filter_predict(&f, &m, job.drives[k * job.steps + step], n)
            else:
                oscillator_step(&f.cone, &m, job.drives[k * job.steps + step], &unused)


cdef Wide run(const Oscillator* m, const Filter* f, const Job* job) noexcept nogil:
    # With the kind a constant, each gets a loop of its own.
    if m.kind == LOUDSPEAKER:
        run_kind(m[0], f[0], job, LOUDSPEAKER)
    elif m.kind == RLC:
        run_kind(m[0], f[0], job, RLC)
    else:
        run_kind(m[0], f[0], job, DUFFING)


cdef class Predictor(Processor):
    """Set its values and `prepare` it with the rate of its steps. The noises are per step."""

    def __cinit__(self, int kind, cells=(), creep=()):
        oscillator_bind(self, &self.oscillator, kind, cells, creep)
        self.oscillator.driver.precision = 1e300  # one step of Newton's is nearer than any data
        self.bind("force_noise", &self.force_noise)
        self.bind("voltage_noise", &self.voltage_noise)
        self.bind("sensor_noise", &self.sensor_noise)

    cdef int setup(self) except -1:
        self.oscillator.driver.rate = self.rate
        driver_update(&self.oscillator.driver)
        return 0

    def predict(self, drives, measured, int steps, spreads, corrected, early):
        """Return rows of the errors, their variances, and the three coordinates.

        `early` is the extra variance of force and of voltage, and the share of it left each sample.
        """
        drives = np.ascontiguousarray(drives, dtype=np.float64)
        measured = np.ascontiguousarray(measured, dtype=np.float64)
        if len(drives) < (len(measured) - 1) * steps:
            raise ValueError("there are too few drives for the measurements")
        result = np.empty((5, len(measured)))
        cdef Job job = Job(
            data(drives), data(measured), data(result[0]), data(result[1]), data(result[2]),
            len(measured), corrected, early[0], early[1], early[2], steps,
            self.sensor_noise * self.sensor_noise,
        )
        cdef double start[COORDINATES]
        cdef Filter f
        start[:] = [spreads[0], spreads[1], spreads[2], 0]
        filter_reset(&f, start)
        f.force_variance = self.force_noise * self.force_noise
        f.voltage_variance = self.voltage_noise * self.voltage_noise
        with nogil:
            mode = flush_denormals()
            run(&self.oscillator, &f, &job)
            restore_denormals(mode)
        return result
