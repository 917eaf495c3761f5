"""Runs a plan. Live and offline both go through `advance`."""

from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from embouchure.kernels.arrays cimport data
from embouchure.kernels.processor cimport LARGEST_BLOCK, TICK, Block, Node, run_node
from embouchure.kernels.rack.glide cimport STRIDE, glide_next
from embouchure.kernels.rack.plan cimport (
    MOST_GLIDES, Event, Glides, Plan, Stop, Timeline, make_event,
)
from embouchure.kernels.rack.ring cimport ring_read, ring_waiting, ring_write
from embouchure.kernels.realtime cimport (
    acquire, count, exchange, flush_denormals, nanoseconds, release, restore_denormals,
)

from collections import deque

import numpy as np


cdef enum:
    CONTROL, MIDI

cdef enum:
    QUEUE_CAPACITY = 8192


cdef inline bint concerns(const Event* event, const Stop* stop) noexcept nogil:
    return event.node == stop.node or (event.node == NULL and stop.hears_all)


cdef inline void update(Node* node) noexcept nogil:
    if node.update != NULL:
        node.update(node.state)


cdef inline bint start_glide(Glides* glides, const Event* event) noexcept nogil:
    cdef int k = 0
    while k < glides.count and glides.addresses[k] != event.address:
        k += 1
    if not event.value.strides or k == MOST_GLIDES:
        return False
    glides.addresses[k], glides.each[k] = event.address, event.value
    glides.count = max(glides.count, k + 1)
    return True


cdef void stride(Glides* glides, Node* node) noexcept nogil:
    cdef int k
    for k in range(glides.count - 1, -1, -1):
        glides.addresses[k][0] = glide_next(&glides.each[k], glides.addresses[k][0])
        if not glides.each[k].strides:
            glides.count -= 1
            glides.addresses[k], glides.each[k] = glides.addresses[glides.count], glides.each[glides.count]
    update(node)


cdef inline void deliver(const Event* event, Node* node, Glides* glides) noexcept nogil:
    """There are no `glides` for a node that has not been heard yet, which may as well jump."""
    if event.address == NULL:
        node.listen(node.state, event.message)
    elif glides == NULL or not start_glide(glides, event):
        event.address[0] = event.value.goal
        update(node)


cdef inline Stop* stop_of(Route* route, const Node* node) noexcept nogil:
    cdef int i
    for i in range(route.count):
        if route.stops[i].node == node:
            return &route.stops[i]
    return NULL


cdef void hand_over(Stop* stop, Stop* heir) noexcept nogil:
    """Glides go on in the next plan, or end at once if that leaves their node out."""
    cdef int k
    if heir != NULL:
        heir.glides = stop.glides
        return
    for k in range(stop.glides.count):
        stop.glides.each[k].strides = 1
    stride(&stop.glides, stop.node)


cdef void apply(Core* core, const Event* event) noexcept nogil:
    cdef Stop* stops = core.route.stops
    cdef Stop* stop
    cdef int i
    if event.route != NULL:
        for i in range(core.route.count):
            if stops[i].glides.count:
                hand_over(&stops[i], stop_of(<Route*>event.route, stops[i].node))
        core.route = <Route*>event.route
    elif event.node != NULL:
        stop = stop_of(core.route, event.node)
        deliver(event, event.node, &stop.glides if stop != NULL and acquire(&core.clock) else NULL)
    else:
        for i in range(core.route.count):
            if concerns(event, &stops[i]):
                deliver(event, stops[i].node, NULL)


cdef void drain(Core* core) noexcept nogil:
    cdef Event event
    cdef Event* target = &event
    cdef size_t _
    cdef int queue
    for queue in range(QUEUE_COUNT):
        for _ in range(ring_waiting(&core.queues[queue])):
            ring_read(&core.queues[queue], &target, 1)
            apply(core, &event)
    release(&core.applied, acquire(&core.queues[<int>CONTROL].read))


cdef struct Due:
    # The events of a score that fall in one block.
    const Event* events
    size_t count
    uint64_t start  # the score's frame at which the block begins


cdef int follow(Timeline* score, int frames, Due* due) noexcept nogil:
    """Move the score on, by these frames or to the end of its loop, and return by how many."""
    cdef uint64_t now = acquire(&score.position)
    if score.loop and now >= score.loop:
        now = score.next = 0
    if score.loop:
        frames = min(<uint64_t>frames, score.loop - now)
    due[0] = Due(score.events + score.next, 0, now)
    while score.next < score.count and score.events[score.next].frame < now + frames:
        score.next += 1
        due.count += 1
    release(&score.position, now + frames)
    return frames


cdef void run_part(Stop* stop, const Block* whole, int start, int end) noexcept nogil:
    cdef Block part = whole[0]
    cdef int inputs = stop.node.input_count, k
    for k in range(inputs):
        stop.moved[k] = <double*>whole.inputs[k] + start
    for k in range(stop.node.tap_count):
        stop.moved[inputs + k] = whole.taps[k] + start
    part.inputs, part.taps = <const double**>stop.moved, stop.moved + inputs
    part.frames, part.clock, part.rest = end - start, whole.clock + start, whole.frames - end
    run_node(stop.node, &part)


cdef void run_span(Stop* stop, const Block* block, int start, int end) noexcept nogil:
    cdef int past, until
    while stop.glides.count and start < end:
        past = (block.clock + start) % STRIDE
        if not past:
            stride(&stop.glides, stop.node)
        until = min(end, start + STRIDE - past)
        run_part(stop, block, start, until)
        start = until
    if start < end:
        run_part(stop, block, start, end)


cdef inline void run_stop(Stop* stop, const Block* block, const Due* due) noexcept nogil:
    """Only a processor's own events and glides split its block, so the others keep theirs whole."""
    cdef int done = 0, at
    cdef size_t k
    for k in range(due.count):
        if concerns(&due.events[k], stop):
            at = max(due.events[k].frame, due.start) - due.start
            run_span(stop, block, done, at)
            done = max(done, at)
            deliver(&due.events[k], stop.node, &stop.glides if block.clock + at else NULL)
    if done or stop.glides.count:
        run_span(stop, block, done, block.frames)
    else:
        run_node(stop.node, block)


cdef int advance(Core* core, int frames) noexcept nogil:
    """Run on the start of the inlet, for at most these frames, and return how many were run."""
    cdef Block block
    cdef Stop* stop
    cdef Timeline* score
    cdef Due due = Due(NULL, 0, 0)
    cdef int i, channel
    # Queued changes wait for a tick, so that a processor started live runs as it would offline.
    cdef int past_tick = acquire(&core.clock) % TICK
    if not past_tick:
        drain(core)
    elif ring_waiting(&core.queues[<int>CONTROL]) or ring_waiting(&core.queues[<int>MIDI]):
        frames = min(frames, TICK - past_tick)
    block.clock, block.rest, block.transport = acquire(&core.clock), 0, NULL
    score = core.route.timeline
    if score != NULL:
        frames = follow(score, frames, &due)
        score.transport.start = block.clock - due.start
        block.transport = &score.transport if score.transport.count else NULL
    for channel in range(2):
        for i in range(frames):
            if not isfinite(core.inlet[channel][i]):
                core.inlet[channel][i] = 0
    block.frames = frames
    for i in range(core.route.count):
        stop = &core.route.stops[i]
        block.inputs = stop.inputs
        block.taps = stop.node.taps
        if core.route.timed:
            stop.spent -= nanoseconds()
        run_stop(stop, &block, &due)
        if core.route.timed:
            stop.spent += nanoseconds()
    count(&core.clock, frames)
    return frames


cdef class Runner(Processor):
    """Its two taps are the input from the device or the file. Each queue takes one producer."""

    def __cinit__(self):
        cdef int queue
        self.attach(NULL, NULL, NULL, NULL, 0, 2)
        self.core.inlet = self.node.taps
        for queue in range(QUEUE_COUNT):
            self.core.queues[queue].data = <char*>self.allocate(QUEUE_CAPACITY * sizeof(Event))
            self.core.queues[queue].item_size = sizeof(Event)
            self.core.queues[queue].columns = 1
            self.core.queues[queue].capacity = QUEUE_CAPACITY
        self.waiting = deque()
        self.plan = Plan([], None, None)
        self.core.route = &(<Plan>self.plan).route

    @property
    def frames(self):
        return acquire(&self.core.clock)

    def post(self, action):
        """Queue a plan, a value or a MIDI message. False if the queue is full."""
        cdef Event event = make_event(action)
        cdef Event* source = &event
        if not ring_write(&self.core.queues[<int>CONTROL], &source, 1):
            return False
        self.waiting.append(action)  # keeps its memory alive while the audio thread may read it
        return True

    def post_midi(self, message):
        """Queue a MIDI message from the MIDI thread. False if the queue is full."""
        cdef Event event = make_event((int(message[0]), message[1], message[2]))
        cdef Event* source = &event
        return bool(ring_write(&self.core.queues[<int>MIDI], &source, 1))

    def collect(self):
        """Let go of what the audio thread is done with. True if nothing posted is still waiting."""
        cdef uint64_t written = acquire(&self.core.queues[<int>CONTROL].written)
        cdef uint64_t pending = written - acquire(&self.core.applied)
        while <uint64_t>len(self.waiting) > pending:
            action = self.waiting.popleft()
            if isinstance(action, Plan):
                self.plan = action
        return not pending

    def flush(self):
        """Apply what is queued on this thread. Only for a runner that no device drives."""
        if not exchange(&self.core.busy, 1):
            drain(&self.core)
            release(&self.core.busy, 0)
        self.collect()

    def render(self, Py_ssize_t frames, int block, signals=None):
        """Run offline in blocks of this size. Input and result have the shape (2, frames)."""
        cdef double* source = NULL
        if signals is not None:
            signals = np.ascontiguousarray(signals, dtype=np.float64)
            if signals.shape != (2, frames):
                raise ValueError(f"expected shape (2, {frames}), got {signals.shape}")
            source = data(signals)
        result = np.empty((2, frames))
        cdef double* target = data(result)
        cdef Core* core = &self.core
        cdef Py_ssize_t done = 0
        cdef int size
        cdef uint64_t mode
        if block < 1 or exchange(&core.busy, 1):
            raise RuntimeError("render needs a block of at least 1 and a runner that is idle")
        with nogil:
            mode = flush_denormals()
            while done < frames:
                size = min(frames - done, block - done % block, <Py_ssize_t>LARGEST_BLOCK)
                if source != NULL:
                    memcpy(core.inlet[0], source + done, size * sizeof(double))
                    memcpy(core.inlet[1], source + frames + done, size * sizeof(double))
                size = advance(core, size)
                memcpy(target + done, core.route.left, size * sizeof(double))
                memcpy(target + frames + done, core.route.right, size * sizeof(double))
                done += size
            restore_denormals(mode)
            release(&core.busy, 0)
        self.collect()
        return result
