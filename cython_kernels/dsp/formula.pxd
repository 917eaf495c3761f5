# A user's formulas, traced in Python and replayed here. The values are the inputs, then one for
# each operation.

from libc.math cimport cos, exp, fabs, log, sin, sqrt, tanh

from embouchure.kernels.processor cimport Processor


cdef enum:
    # In the order of `OPERATIONS` in dsp/formula.py.
    CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, SIN, COS, EXP, LOG, TANH, SQRT, ABSOLUTE, SIGN


cdef struct Operation:
    int code
    int left
    int right


cdef struct Formula:
    int inputs
    int count
    int outputs
    Operation* operations
    int* results
    double* values


cdef inline int formula_load(Processor owner, Formula* formula, program) except -1:
    formula.inputs, formula.count = program.inputs, len(program.operations)
    formula.outputs = len(program.results)
    formula.operations = <Operation*>owner.allocate(formula.count * sizeof(Operation))
    formula.results = <int*>owner.allocate(formula.outputs * sizeof(int))
    formula.values = <double*>owner.allocate((formula.inputs + formula.count) * sizeof(double))
    for k, (code, left, right, constant) in enumerate(program.operations):
        formula.operations[k] = Operation(code, left, right)
        formula.values[formula.inputs + k] = constant
    for k, result in enumerate(program.results):
        formula.results[k] = result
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


cdef inline void formula_run(Formula* formula) noexcept nogil:
    """The inputs must be at the start of `values`."""
    cdef double* values = formula.values
    cdef double* made = values + formula.inputs
    cdef Operation step
    cdef int k
    for k in range(formula.count):
        step = formula.operations[k]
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


cdef inline double formula_result(const Formula* formula, int index) noexcept nogil:
    return formula.values[formula.results[index]]
