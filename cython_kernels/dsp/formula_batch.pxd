# A formula replayed for many samples at once, so that each operation is looked up only once.

from embouchure.kernels.dsp.formula cimport (
    ADD, DIVIDE, MULTIPLY, SUBTRACT, Formula, Operation, formula_load, unary,
)
from embouchure.kernels.processor cimport Processor, fill


cdef enum:
    BATCH = 32


cdef struct Batch:
    Formula formula  # which must have no chords
    double* rows  # BATCH samples of each of its values


cdef inline double* batch_row(const Batch* batch, int place) noexcept nogil:
    """The inputs come first."""
    return batch.rows + place * BATCH


cdef inline const double* batch_result(const Batch* batch, int index) noexcept nogil:
    return batch_row(batch, batch.formula.results[index])


cdef inline int batch_load(Processor owner, Batch* batch, program) except -1:
    formula_load(owner, &batch.formula, program)
    cdef int places = batch.formula.inputs + batch.formula.count, k
    batch.rows = <double*>owner.allocate(places * BATCH * sizeof(double))
    for k in range(places):
        fill(batch_row(batch, k), 0, BATCH, batch.formula.values[k])
    return 0


cdef inline void batch_run(Batch* batch, int samples) noexcept nogil:
    cdef Operation step
    cdef const double* left
    cdef const double* right
    cdef double* made
    cdef int k, i
    for k in range(batch.formula.constants, batch.formula.count):
        step = batch.formula.operations[k]
        left, right = batch_row(batch, step.left), batch_row(batch, step.right)
        made = batch_row(batch, batch.formula.inputs + k)
        if step.code == MULTIPLY:
            for i in range(samples):
                made[i] = left[i] * right[i]
        elif step.code == ADD:
            for i in range(samples):
                made[i] = left[i] + right[i]
        elif step.code == SUBTRACT:
            for i in range(samples):
                made[i] = left[i] - right[i]
        elif step.code == DIVIDE:
            for i in range(samples):
                made[i] = left[i] / right[i]
        else:
            for i in range(samples):
                made[i] = unary(step.code, left[i], step.exponent)
