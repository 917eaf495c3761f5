# Lips, jet and pipe together: what the plant and its observers have in common.

from embouchure.kernels.brass.jet cimport Jet, jet_between
from embouchure.kernels.brass.lips cimport Lips, Tissue, tissue_bind
from embouchure.kernels.brass.pipe cimport (
    Bell, Pipe, pipe_capacity, pipe_design, pipe_reset, pipe_steer,
)
from embouchure.kernels.processor cimport Block, Processor, on_tick


cdef enum:
    # The signals by which a player controls an instrument. All but the first are read once a tick.
    MOUTH_PRESSURE
    OMEGA
    ALPHA
    BETA
    ROUND_TRIP
    DAMPING
    GESTURE_COUNT


cdef struct Instrument:
    Tissue tissue
    Bell bell
    double radius
    double lip_width
    double rate
    double period
    Lips lips
    Jet jet
    Pipe pipe


cdef inline dict gesture_places():
    return dict(
        mouth_pressure=MOUTH_PRESSURE, omega=OMEGA, alpha=ALPHA, beta=BETA, round_trip=ROUND_TRIP,
        damping=DAMPING,
    )


cdef inline int instrument_bind(Processor owner, Instrument* it) except -1:
    tissue_bind(owner, &it.tissue)
    owner.bind("reflection", &it.bell.reflection)
    owner.bind("cutoff", &it.bell.cutoff)
    owner.bind("turnover", &it.bell.turnover)
    owner.bind("radius", &it.radius)
    return owner.bind("lip_width", &it.lip_width)


cdef inline void instrument_set_rate(Instrument* it, double rate) noexcept nogil:
    it.rate, it.period = rate, 1 / rate


cdef inline double* instrument_line(Processor owner, Instrument* it) except NULL:
    """Take on the owner's rate, and allocate the line of one wave."""
    instrument_set_rate(it, owner.rate)
    return <double*>owner.allocate(pipe_capacity(it.rate) * sizeof(double))


cdef inline void instrument_update(Instrument* it) noexcept nogil:
    it.lips.omega = 0
    it.jet = jet_between(it.radius, it.lip_width)
    pipe_design(&it.pipe, &it.bell, it.rate)


cdef inline void instrument_reset(Instrument* it) noexcept nogil:
    it.lips.position = it.tissue.rest_opening
    it.lips.travel = 0
    pipe_reset(&it.pipe)


cdef inline bint instrument_steer(Instrument* it, const Block* block, int frame) noexcept nogil:
    """Follow the fingering if this frame starts a tick or follows a reset, and say if it did."""
    if it.pipe.delay and not on_tick(block, frame):
        return False
    pipe_steer(&it.pipe, block.inputs[ROUND_TRIP][frame] * it.rate, block.inputs[DAMPING][frame])
    return True
