"""The multi-observer's plant: any system of two states, from its formulas."""

from embouchure.kernels.dsp.formula cimport Formula, formula_load, formula_result, formula_run
from embouchure.kernels.processor cimport Block, Processor


cdef struct Plane:
    Formula field  # from x1 and x2, their rates and then what else is shown
    double start[2]
    double x[2]
    double period


cdef void flow(void* state, const Block* block) noexcept nogil:
    """By Runge and Kutta: Euler's method would leave the invariant set."""
    cdef Plane* s = <Plane*>state
    cdef double total[2]
    cdef double rate
    cdef int i, k, stage
    for i in range(block.frames):
        for k in range(2):
            block.taps[k][i] = s.field.values[k] = s.x[k]
            total[k] = 0
        for stage in range(4):
            formula_run(&s.field)
            for k in range(2, s.field.outputs if stage == 0 else 0):
                block.taps[k][i] = formula_result(&s.field, k)
            # A rate may be an input itself, so both are read before either input changes.
            rate, s.field.values[1] = formula_result(&s.field, 0), formula_result(&s.field, 1)
            s.field.values[0] = rate
            for k in range(2):
                total[k] += s.field.values[k] * (2 if 0 < stage < 3 else 1)
                s.field.values[k] = s.x[k] + s.period * (1 if stage == 2 else 0.5) * s.field.values[k]
        for k in range(2):
            s.x[k] += s.period / 6 * total[k]


cdef void restart(void* state) noexcept nogil:
    (<Plane*>state).x = (<Plane*>state).start


cdef class PlanarFlow(Processor):
    cdef Plane state

    def __cinit__(self, field, double x1, double x2):
        if field.inputs != 2 or len(field.results) < 2:
            raise ValueError("a planar field has two inputs and two rates")
        formula_load(self, &self.state.field, field)
        self.state.start[0], self.state.start[1] = x1, x2
        self.attach(&self.state, flow, NULL, restart, 0, len(field.results))

    cdef int setup(self) except -1:
        self.state.period = 1 / self.rate
        return 0
