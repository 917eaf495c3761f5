# The contract that every processor in the rack follows.
#
# A processor is a C struct and four functions that never touch Python. Its `Processor` subclass
# owns the memory: it calls `attach` and `bind` when it is made, and allocates in `setup`.

from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memset


cdef enum:
    TICK = 16  # samples between control-rate updates
    LARGEST_BLOCK = 256  # the rack splits anything longer


cdef struct Tempo:
    # A stretch of a score with one tempo and one metre. Beats are quarter notes.
    double frame
    double beat
    double bar  # from 0, with the part of it that has passed
    double per_minute
    double numerator
    double denominator


cdef struct Transport:
    const Tempo* tempi
    size_t count
    uint64_t start  # the rack's clock at the score's frame 0


cdef struct Block:
    const double** inputs
    double** taps
    int frames
    uint64_t clock  # samples since the rack started; ticks count this, never blocks
    int rest  # frames that follow in further calls before any other processor reads the taps
    const Transport* transport  # NULL unless a score with a tempo plays


cdef struct Message:
    # One MIDI message. A note-on whose second byte is above 127 carries no velocity.
    unsigned char status
    unsigned char first
    unsigned char second


ctypedef void (*Process)(void* state, const Block* block) noexcept nogil
ctypedef void (*Hook)(void* state) noexcept nogil
ctypedef void (*Listen)(void* state, Message message) noexcept nogil


cdef struct Node:
    void* state
    Process process
    Hook update  # after a bound value has changed; may be NULL
    Hook reset  # back to rest, with every ramp at its target; may be NULL
    Listen listen  # may be NULL
    double** taps
    int input_count
    int tap_count
    uint64_t faults


cdef struct Hooks:
    # How an exported plugin, which has no Python, finds a kernel's functions.
    Process process
    Hook update
    Hook reset
    Listen listen
    void (*set_rate)(void* state, double rate) noexcept nogil  # never above the one it was set up for


cdef class Processor:
    cdef Node node
    cdef readonly double rate
    cdef public int latency
    cdef dict addresses
    cdef list owned
    cdef uint64_t clock

    cdef int attach(
        self, void* state, Process process, Hook update, Hook reset, int inputs, int taps
    ) except -1
    cdef int bind(self, str name, double* address) except -1
    cdef int setup(self) except -1
    cdef void* allocate(self, size_t size) except NULL
    cdef double* hold(self, object values) except NULL
    cdef double* address(self, str name) except NULL


cdef inline void run_node(Node* node, const Block* block) noexcept nogil:
    """Process one block. A state that is no longer finite is reset, counted and silenced."""
    cdef double probe = 0
    cdef int i
    node.process(node.state, block)
    for i in range(node.tap_count):
        probe += block.taps[i][block.frames - 1]
    if not isfinite(probe):
        node.faults += 1
        if node.reset != NULL:
            node.reset(node.state)
        for i in range(node.tap_count):
            memset(block.taps[i], 0, block.frames * sizeof(double))


cdef inline bint on_tick(const Block* block, int frame) noexcept nogil:
    return (block.clock + frame) % TICK == 0


cdef inline int next_tick(const Block* block, int frame) noexcept nogil:
    """The first frame after this one that starts a tick, or the end of the block."""
    return min(block.frames, frame + TICK - <int>((block.clock + frame) % TICK))


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    """NaN comes out as `low`."""
    value = value if value > low else low
    return value if value < high else high


cdef inline void fill(double* tap, int start, int end, double value) noexcept nogil:
    cdef int i
    for i in range(start, end):
        tap[i] = value
