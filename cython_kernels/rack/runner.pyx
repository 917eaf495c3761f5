"""Runs a plan. Live and offline both go through `advance`."""

from libc.math cimport isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from embouchure.kernels.processor cimport LARGEST_BLOCK, TICK, Block, Node, run_node
from embouchure.kernels.rack.plan cimport Event, Plan, Stop, Timeline, make_event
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


cdef void apply(Core* core, const Event* event) noexcept nogil:
    cdef Node* node = event.node
    cdef int i
    if event.route != NULL:
        core.route = <Route*>event.route
    elif node != NULL:
        event.address[0] = event.value
        if node.update != NULL:
            node.update(node.state)
    else:
        for i in range(core.route.count):
            node = core.route.stops[i].node
            if node.listen != NULL:
                node.listen(node.state, event.message)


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


cdef int follow(Core* core, Timeline* score, int frames) noexcept nogil:
    """Apply what is due, and return how many of the frames may pass before anything else is."""
    cdef uint64_t now = acquire(&score.position)
    if score.loop and now >= score.loop:
        now = score.next = 0
    while score.next < score.count and score.events[score.next].frame <= now:
        apply(core, &score.events[score.next])
        score.next += 1
    if score.next < score.count:
        frames = min(<uint64_t>frames, score.events[score.next].frame - now)
    if score.loop:
        frames = min(<uint64_t>frames, score.loop - now)
    release(&score.position, now + frames)
    return frames


cdef int advance(Core* core, int frames) noexcept nogil:
    """Run on the start of the inlet, for at most these frames, and return how many were run."""
    cdef Block block
    cdef Stop* stop
    cdef int i, channel
    # Queued changes wait for a tick, so that a processor started live runs as it would offline.
    cdef int past_tick = acquire(&core.clock) % TICK
    if not past_tick:
        drain(core)
    elif ring_waiting(&core.queues[<int>CONTROL]) or ring_waiting(&core.queues[<int>MIDI]):
        frames = min(frames, TICK - past_tick)
    if core.route.timeline != NULL:
        frames = follow(core, core.route.timeline, frames)
    for channel in range(2):
        for i in range(frames):
            if not isfinite(core.inlet[channel][i]):
                core.inlet[channel][i] = 0
    block.frames = frames
    block.clock = acquire(&core.clock)
    for i in range(core.route.count):
        stop = &core.route.stops[i]
        block.inputs = stop.inputs
        block.taps = stop.node.taps
        if core.route.timed:
            stop.spent -= nanoseconds()
        run_node(stop.node, &block)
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
            source = <double*><size_t>signals.ctypes.data
        result = np.empty((2, frames))
        cdef double* target = <double*><size_t>result.ctypes.data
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
