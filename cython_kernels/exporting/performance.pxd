# One instance of an exported plugin, in any format: its settings, and its rack while it is active.

from libc.math cimport floor, isfinite, log, pow
from libc.stdint cimport uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free, strtod
from libc.string cimport strcmp

from embouchure.kernels.exporting.image cimport Store, store_rack
from embouchure.kernels.exporting.layout cimport LABEL_BYTES, Control, Manifest
from embouchure.kernels.processor cimport LARGEST_BLOCK, Block, Message, Node, clamp, run_node
from embouchure.kernels.rack.glide cimport JUMP, STRIDE, glide_next, glide_to
from embouchure.kernels.rack.plan cimport Route
from embouchure.kernels.realtime cimport flush_denormals, restore_denormals


cdef enum:
    STATE_MARK = 0x31424D45  # "EMB1"


cdef struct Saved:
    # A state is a list of these. The first has STATE_MARK, and the number of the others.
    uint64_t id
    double value


cdef struct Performance:
    const Manifest* about
    double* values  # which any thread may set
    Manifest* rack  # NULL while it is not active
    uint64_t clock
    double rate
    bint gliding


cdef inline bint performance_open(Performance* p, const Manifest* about) noexcept nogil:
    cdef int k
    p.about, p.values = about, <double*>calloc(about.control_count + 1, sizeof(double))
    for k in range(about.control_count if p.values != NULL else 0):
        p.values[k] = about.controls[k].value
    return p.values != NULL


cdef inline void performance_stop(Performance* p) noexcept nogil:
    free(p.rack)
    p.rack = NULL


cdef inline void performance_close(Performance* p) noexcept nogil:
    performance_stop(p)
    free(p.values)


cdef inline void move(Control* control, double value) noexcept nogil:
    cdef Node* node
    cdef int k
    control.value = value
    for k in range(control.target_count):
        node, control.targets[k].address[0] = control.targets[k].node, value
        if node.update != NULL:
            node.update(node.state)


cdef inline void follow(Performance* p) noexcept nogil:
    """Before the first frame, nothing glides."""
    cdef Control* control
    cdef double wanted
    cdef int k
    for k in range(p.rack.control_count):
        control, wanted = &p.rack.controls[k], p.values[k]
        if control.glide.path == JUMP or not p.clock:
            control.glide.goal, control.glide.strides = wanted, 0
            if control.value != wanted:
                move(control, wanted)
        elif control.glide.goal != wanted:
            control.glide, p.gliding = glide_to(wanted, control.glide.path, p.rate), True


cdef inline void glide(Performance* p) noexcept nogil:
    cdef Control* control
    cdef int k
    p.gliding = False
    for k in range(p.rack.control_count):
        control = &p.rack.controls[k]
        if control.glide.strides:
            move(control, glide_next(&control.glide, control.value))
            p.gliding |= control.glide.strides > 0


cdef inline void performance_reset(Performance* p) noexcept nogil:
    cdef Node* node
    cdef int k
    p.clock = 0
    follow(p)
    for k in range(p.rack.route.count):
        node = p.rack.route.stops[k].node
        if node.update != NULL:
            node.update(node.state)
        if node.reset != NULL:
            node.reset(node.state)


cdef inline bint performance_start(Performance* p, const Store* store, double rate) noexcept nogil:
    performance_stop(p)
    p.rack = store_rack(store, rate)
    if p.rack != NULL:
        p.rate = rate
        performance_reset(p)
    return p.rack != NULL


cdef inline void performance_hear(Performance* p, int status, int first, int second) noexcept nogil:
    cdef Route* route = p.rack.route
    cdef int k
    follow(p)
    for k in range(route.count if 0x80 <= status < 0xF0 or status == 0xFF else 0):
        if route.stops[k].hears_all:
            route.stops[k].node.listen(
                route.stops[k].node.state, Message(status, first & 127, second & 127)
            )


cdef inline void performance_run(
    Performance* p, float** inputs, int input_count, float** outputs, int output_count, int start, int end
) noexcept nogil:
    """These frames of the host's buffers, which may be the same ones, and mono or stereo."""
    cdef Route* route = p.rack.route
    cdef Block block = Block(NULL, NULL, 0, 0, 0, NULL)
    cdef uint64_t mode = flush_denormals()
    cdef float sample
    cdef int side, k, i
    follow(p)
    while start < end:
        block.frames, block.clock = min(end - start, <int>LARGEST_BLOCK), p.clock
        if p.gliding:
            block.frames = min(block.frames, <int>(STRIDE - p.clock % STRIDE))
            if p.clock % STRIDE == 0:
                glide(p)
        for side in range(0 if p.about.is_instrument else 2):
            for i in range(block.frames):
                sample = inputs[min(side, input_count - 1)][start + i] if input_count else 0
                p.rack.inlet[side][i] = sample if isfinite(sample) else 0
        for k in range(route.count):
            block.inputs, block.taps = route.stops[k].inputs, route.stops[k].node.taps
            run_node(route.stops[k].node, &block)
        for i in range(block.frames if output_count == 1 else 0):
            outputs[0][start + i] = <float>(0.5 * (route.left[i] + route.right[i]))
        for i in range(block.frames if output_count > 1 else 0):
            outputs[0][start + i], outputs[1][start + i] = <float>route.left[i], <float>route.right[i]
        start += block.frames
        p.clock += block.frames
    restore_denormals(mode)


cdef inline int control_of(const Manifest* about, uint32_t id) noexcept nogil:
    """Its place, or −1."""
    cdef int k
    for k in range(about.control_count):
        if about.controls[k].id == id:
            return k
    return -1


cdef inline void performance_set(Performance* p, int place, double value) noexcept nogil:
    cdef const Control* control
    if place >= 0 and isfinite(value):
        control = &p.about.controls[place]
        p.values[place] = clamp(floor(value + 0.5) if control.steps else value, control.low, control.high)


cdef inline Saved saved_entry(const Performance* p, int place) noexcept nogil:
    """From −1, which is the head."""
    if place < 0:
        return Saved(STATE_MARK, p.about.control_count)
    return Saved(p.about.controls[place].id, p.values[place])


ctypedef bint (*Transfer)(void* stream, Saved* entry) noexcept nogil


cdef inline bint performance_save(const Performance* p, void* stream, Transfer write) noexcept nogil:
    cdef Saved entry
    cdef int k
    for k in range(-1, p.about.control_count):
        entry = saved_entry(p, k)
        if not write(stream, &entry):
            return False
    return True


cdef inline bint performance_load(Performance* p, void* stream, Transfer read) noexcept nogil:
    """A setting that this export lacks is skipped."""
    cdef Saved entry
    cdef int _
    if not read(stream, &entry) or entry.id != STATE_MARK:
        return False
    for _ in range(<int>clamp(entry.value, 0, 1e6)):
        if not read(stream, &entry):
            return False
        performance_set(p, control_of(p.about, <uint32_t>entry.id), entry.value)
    return True


cdef inline double control_share(const Control* c, double value) noexcept nogil:
    value = clamp(value, c.low, c.high)
    return log(value / c.low) / log(c.high / c.low) if c.by_ratio else (value - c.low) / (c.high - c.low)


cdef inline double control_at(const Control* c, double share) noexcept nogil:
    share = clamp(share, 0, 1)
    if c.steps:
        return c.low + min(floor(share * (c.steps + 1)), c.steps)
    return c.low * pow(c.high / c.low, share) if c.by_ratio else c.low + share * (c.high - c.low)


cdef inline void control_text(const Control* c, double value, char* text, size_t size) noexcept nogil:
    if c.labels != NULL:
        snprintf(text, size, "%s", c.labels + <int>clamp(value - c.low + 0.5, 0, c.steps) * LABEL_BYTES)
    else:
        snprintf(text, size, "%.6g", floor(value + 0.5) if c.steps else value)


cdef inline bint control_parse(const Control* c, const char* text, double* value) noexcept nogil:
    cdef char* end
    cdef int step
    for step in range(c.steps + 1 if c.labels != NULL else 0):
        if not strcmp(text, c.labels + step * LABEL_BYTES):
            value[0] = c.low + step
            return True
    value[0] = clamp(strtod(text, &end), c.low, c.high)
    return end != text
