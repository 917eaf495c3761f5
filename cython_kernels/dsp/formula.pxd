# A user's formulas, traced in Python and replayed here. The values are the inputs, then one for
# each operation.

from libc.math cimport cos, exp, fabs, log, sin, sqrt, tanh

from embouchure.kernels.processor cimport Processor


cdef enum:
    # In the order of `OPERATIONS` in observers/formula.py.
    CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, SIN, COS, EXP, LOG, TANH, SQRT, ABSOLUTE, SIGN


cdef struct Operation:
    int code
    int left
    int right


cdef struct Tape:
    int inputs
    int count
    int outputs
    Operation* operations
    int* results
    double* values


cdef inline int tape_load(Processor owner, Tape* tape, program) except -1:
    tape.inputs, tape.count = program.inputs, len(program.operations)
    tape.outputs = len(program.results)
    tape.operations = <Operation*>owner.allocate(tape.count * sizeof(Operation))
    tape.results = <int*>owner.allocate(tape.outputs * sizeof(int))
    tape.values = <double*>owner.allocate((tape.inputs + tape.count) * sizeof(double))
    for k, (code, left, right, constant) in enumerate(program.operations):
        tape.operations[k] = Operation(code, left, right)
        tape.values[tape.inputs + k] = constant
    for k, result in enumerate(program.results):
        tape.results[k] = result
    return 0


cdef inline double unary(int code, double a) noexcept nogil:
    if code == SIN:
        return sin(a)
    elif code == COS:
        return cos(a)
    elif code == EXP:
        return exp(a)
    elif code == LOG:
        return log(a)
    elif code == TANH:
        return tanh(a)
    elif code == SQRT:
        return sqrt(a)
    return fabs(a) if code == ABSOLUTE else <int>(a > 0) - <int>(a < 0)


cdef inline void tape_run(Tape* tape) noexcept nogil:
    """The inputs must be at the start of `values`."""
    cdef double* values = tape.values
    cdef double* made = values + tape.inputs
    cdef Operation step
    cdef int k
    for k in range(tape.count):
        step = tape.operations[k]
        if step.code == MULTIPLY:
            made[k] = values[step.left] * values[step.right]
        elif step.code == ADD:
            made[k] = values[step.left] + values[step.right]
        elif step.code == SUBTRACT:
            made[k] = values[step.left] - values[step.right]
        elif step.code == DIVIDE:
            made[k] = values[step.left] / values[step.right]
        elif step.code != CONSTANT:
            made[k] = unary(step.code, values[step.left])


cdef inline double tape_result(const Tape* tape, int index) noexcept nogil:
    return tape.values[tape.results[index]]
