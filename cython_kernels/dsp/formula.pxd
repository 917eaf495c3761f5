# A user's formulas, traced in Python and replayed here. The values are the inputs, then one for
# each operation.

from libc.math cimport atan, atan2, cos, exp, expm1, fabs, log, log1p, pow, sin, sqrt, tanh

from embouchure.kernels.processor cimport Processor


cdef enum:
    # In the order of `OPERATIONS` in dsp/formula.py.
    CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE
    SIN, COS, EXP, LOG, TANH, SQRT, ABSOLUTE, SIGN, EXPM1, LOG1P, ARCTAN, POWER
    CHORD = 32  # added to a function's code, for its slope over a step


cdef struct Operation:
    int code
    int left
    int right
    double exponent


cdef struct Formula:
    int inputs
    int constants  # the first operations, which need no work
    int count
    int outputs
    Operation* operations
    int* results
    double* values


cdef inline int formula_load(Processor owner, Formula* formula, program) except -1:
    formula.inputs, formula.count = program.inputs, len(program.operations)
    formula.constants = [step[0] for step in program.operations].count(CONSTANT)
    formula.outputs = len(program.results)
    formula.operations = <Operation*>owner.allocate(formula.count * sizeof(Operation))
    formula.results = <int*>owner.allocate(formula.outputs * sizeof(int))
    formula.values = <double*>owner.allocate((formula.inputs + formula.count) * sizeof(double))
    for k, (code, left, right, constant) in enumerate(program.operations):
        formula.operations[k] = Operation(code, left, right, constant)
        formula.values[formula.inputs + k] = constant
    for k, result in enumerate(program.results):
        formula.results[k] = result
    return 0


cdef inline double unary(int code, double a, double exponent) noexcept nogil:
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
    elif code == EXPM1:
        return expm1(a)
    elif code == LOG1P:
        return log1p(a)
    elif code == ARCTAN:
        return atan(a)
    elif code == POWER:
        return pow(a, exponent)
    return fabs(a) if code == ABSOLUTE else <int>(a > 0) - <int>(a < 0)


cdef inline double sinc(double a) noexcept nogil:
    cdef double square = a * a
    if square > 1e-3:
        return sin(a) / a
    return 1 - square * ((1.0 / 6) - square * ((1.0 / 120) - square * (1.0 / 5040)))


cdef inline double chord(int code, double a, double step, double exponent) noexcept nogil:
    """(f(a + step) − f(a)) / step, in forms that do not cancel when the step is small."""
    cdef double b = a + step
    step = step or 1e-150
    if code == SIN:
        return cos(a + 0.5 * step) * sinc(0.5 * step)
    elif code == COS:
        return -sin(a + 0.5 * step) * sinc(0.5 * step)
    elif code == EXP or code == EXPM1:
        return exp(max(a, b)) * -expm1(-fabs(step)) / fabs(step)
    elif code == LOG or code == LOG1P:
        return log1p(step / (a + (code == LOG1P))) / step
    elif code == TANH and fabs(step) < 1:
        return tanh(step) * (1 - tanh(a) * tanh(b)) / step
    elif code == SQRT:
        return 1 / (sqrt(a) + sqrt(max(b, 0.0)) + 1e-150)
    elif code == ABSOLUTE:
        return (a + b) / (fabs(a) + fabs(b) + 1e-300)
    elif code == ARCTAN:
        return atan2(step, 1 + a * b) / step
    elif code == POWER and fabs(step) < 0.5 * a:
        return pow(a, exponent) * expm1(exponent * log1p(step / a)) / step
    elif code == POWER:
        b = max(b, 0.0)
    return (unary(code, b, exponent) - unary(code, a, exponent)) / step


cdef inline void formula_run(Formula* formula) noexcept nogil:
    """The inputs must be at the start of `values`."""
    cdef double* values = formula.values
    cdef double* made = values + formula.inputs
    cdef Operation step
    cdef int k
    for k in range(formula.constants, formula.count):
        step = formula.operations[k]
        if step.code == MULTIPLY:
            made[k] = values[step.left] * values[step.right]
        elif step.code == ADD:
            made[k] = values[step.left] + values[step.right]
        elif step.code == SUBTRACT:
            made[k] = values[step.left] - values[step.right]
        elif step.code == DIVIDE:
            made[k] = values[step.left] / values[step.right]
        elif step.code >= CHORD:
            made[k] = chord(step.code - CHORD, values[step.left], values[step.right], step.exponent)
        else:
            made[k] = unary(step.code, values[step.left], step.exponent)


cdef inline double formula_result(const Formula* formula, int index) noexcept nogil:
    return formula.values[formula.results[index]]
