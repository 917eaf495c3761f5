"""The thermoacoustic duct with its feedback loop, on [0, 1] with closed ends:

    p_t = −u_x − σp + sin(πx) U(t − sin(πx/2)),      u_t = −p_x − σu + f
    y = p(0.02),      U = −(s + 2)/(s + 1) y

p + u and p − u each travel one cell in a step, so a sample is 0.01 units of time.
"""

from libc.math cimport M_PI, exp, sin
from libc.stdint cimport uint64_t
from libc.string cimport memset

from embouchure.kernels.arrays cimport data
from embouchure.kernels.dsp.gaussian cimport Gaussian, gaussian_next, gaussian_seed
from embouchure.kernels.dsp.state_variable_filter cimport (
    Svf, low_pass, svf_aim, svf_reset, svf_step,
)
from embouchure.kernels.processor cimport Block, Processor
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order

import numpy as np


cdef enum:
    CELLS = 100
    SENSOR = 2
    HISTORY = 128

cdef enum:
    MEASURED, CONTROL, PRESSURE, VELOCITY, TAP_COUNT

DUCT_CELLS = CELLS
DUCT_SENSOR = SENSOR


cdef struct State:
    double right[CELLS + 1]
    double left[CELLS + 1]
    double heat[CELLS + 1]  # half a step's worth of the source
    double shape[CELLS + 1]
    double delay[CELLS + 1]  # steps
    double controls[HISTORY]
    unsigned int now
    double push  # half a step's worth of f
    double smooth  # y through 1/(s + 1)
    double last_y
    double damping
    double seed
    Svf filters[2]
    Gaussian source


cdef inline double step(State* s) noexcept nogil:
    """Advance by the trapezoid rule along the characteristics, and return U."""
    cdef double dt = 1.0 / CELLS, keep = exp(-s.damping * dt), late, older, y
    cdef unsigned int at
    cdef int j
    for j in range(CELLS, 0, -1):
        s.right[j] = keep * (s.right[j - 1] + s.heat[j - 1] + s.push)
    for j in range(CELLS):
        s.left[j] = keep * (s.left[j + 1] + s.heat[j + 1] - s.push)
    s.now += 1
    s.push = 0.5 * dt * svf_step(
        &s.filters[1], svf_step(&s.filters[0], 5 * gaussian_next(&s.source))
    )
    for j in range(1, CELLS + 1):
        at = s.now - <int>s.delay[j]
        late, older = s.controls[at % HISTORY], s.controls[(at - 1) % HISTORY]
        s.heat[j] = s.shape[j] * (late + (s.delay[j] - <int>s.delay[j]) * (older - late))
    for j in range(CELLS + 1):
        s.right[j] += s.heat[j] + s.push
        s.left[j] += s.heat[j] - s.push
    s.right[0], s.left[CELLS] = s.left[0], s.right[CELLS]
    y = 0.5 * (s.right[SENSOR] + s.left[SENSOR])
    s.smooth = ((1 - 0.5 * dt) * s.smooth + 0.5 * dt * (y + s.last_y)) / (1 + 0.5 * dt)
    s.last_y = y
    s.controls[s.now % HISTORY] = -y - s.smooth
    return -y - s.smooth


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef int i
    for i in range(block.frames):
        block.taps[CONTROL][i] = step(s)
        block.taps[MEASURED][i] = s.last_y
        block.taps[PRESSURE][i] = 0.5 * (s.right[CELLS // 2] + s.left[CELLS // 2])
        block.taps[VELOCITY][i] = 0.5 * (s.right[CELLS // 2] - s.left[CELLS // 2])


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef double damping = s.damping, seed = s.seed
    cdef int j
    memset(s, 0, sizeof(State))
    s.damping, s.seed = damping, seed
    for j in range(CELLS + 1):
        s.shape[j] = 0.5 / CELLS * sin(M_PI * j / CELLS)
        s.delay[j] = CELLS * sin(0.5 * M_PI * j / CELLS)
    # f is white noise through a fourth-order Butterworth filter at 15 rad per unit of time.
    for j in range(2):
        svf_aim(&s.filters[j], low_pass(7.5 / M_PI, CELLS, 1.3066 if j else 0.5412))
        svf_reset(&s.filters[j])
    gaussian_seed(&s.source, <uint64_t>s.seed, 7)


cdef class Duct(Processor):
    TAPS = in_order(
        duct_sensor=MEASURED, duct_control=CONTROL, duct_pressure=PRESSURE, duct_velocity=VELOCITY,
    )

    cdef State state

    def __cinit__(self):
        self.attach(&self.state, process, NULL, reset, 0, TAP_COUNT)
        self.bind("damping", &self.state.damping)
        self.bind("seed", &self.state.seed)

    def snapshots(self, int count, int stride):
        """Run on, and return a row of p and then u at the nodes every `stride` steps."""
        cdef int _, j
        fields = np.empty((count, 2, CELLS + 1))
        cdef double* field = data(fields)
        for _row in range(count):
            for _ in range(stride):
                step(&self.state)
            for j in range(CELLS + 1):
                field[j] = 0.5 * (self.state.right[j] + self.state.left[j])
                field[CELLS + 1 + j] = 0.5 * (self.state.right[j] - self.state.left[j])
            field += 2 * (CELLS + 1)
        return fields.reshape(count, 2 * (CELLS + 1))
