"""The rack's side of the exchange: it cuts any blocks into a plugin's, and never waits for long."""

from libc.stdint cimport int64_t, uint64_t

from embouchure.kernels.plugins.exchange cimport (
    BLOCK, EVENTS, MIDI, NEAR_SLOTS, SLOTS, Event, Exchange, Position, Slot, is_sane, meters_of,
)
from embouchure.kernels.plugins.guest cimport Server, Service, Shared, answer
from embouchure.kernels.processor cimport Block, Message, Node, Processor, Tempo, fill
from embouchure.kernels.realtime cimport Wide, acquire, count, nanoseconds, release, wait, wake

MOST_LEAD = SLOTS * BLOCK // 2


cdef struct State:
    Exchange* exchange
    Service* service  # NULL if a child process answers
    int mask  # gives a block's slot
    Node* node
    int* latency
    int inputs
    int outputs
    int meters
    int controls
    double* settings
    double* sent
    double* triggers  # 1 for a control that springs back
    double channel
    double rate
    uint64_t patience  # ns
    int lead  # the frames by which the output is read behind the input
    int pending  # frames whose output is still to be written
    int64_t written
    uint64_t events
    uint64_t oldest_event  # that the plugin may not have seen
    bint late
    const Tempo* tempo
    int64_t score_frame


cdef inline void locate(State* s, Position* position, const Block* block, int frame) noexcept nogil:
    cdef const Tempo* tempo = NULL
    cdef int64_t now = 0
    cdef size_t low = 0, high, middle
    cdef double beats
    if block.transport != NULL:
        now, high = block.clock + frame - block.transport.start, block.transport.count
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if block.transport.tempi[middle].frame <= now else (low, middle)
        tempo = &block.transport.tempi[low]
        beats = (now - tempo.frame) * tempo.per_minute / (60 * s.rate)
        position.frame, position.beat, position.per_minute = now, tempo.beat + beats, tempo.per_minute
        position.bar = tempo.bar + beats * tempo.denominator / (4 * tempo.numerator)
        position.numerator, position.denominator = <int>tempo.numerator, <int>tempo.denominator
    position.rolling = tempo != NULL
    position.changed = tempo != s.tempo or (tempo != NULL and now != s.score_frame + BLOCK)
    s.tempo, s.score_frame = tempo, now


cdef inline void take_in(State* s, const Block* block) noexcept nogil:
    cdef int done = 0, at, size, k, i
    cdef Slot* slot
    cdef const double* source
    cdef float* target
    cdef float sample
    while done < block.frames:
        slot, at = &s.exchange.slots[s.written // BLOCK & s.mask], s.written % BLOCK
        size = min(block.frames - done, BLOCK - at)
        if not at:
            locate(s, &slot.position, block, done)
        for k in range(s.inputs):
            source, target = block.inputs[k] + done, &slot.inputs[k][at]
            for i in range(size):
                sample = <float>source[i]
                target[i] = sample if is_sane(sample) else 0
        slot.events_end = s.events
        done += size
        s.written += size


cdef inline int64_t ask(State* s, uint64_t needed) noexcept nogil:
    """Hand over the whole blocks, and return how many have been answered."""
    cdef Exchange* x = s.exchange
    cdef uint64_t before = acquire(&x.asked), asked = s.written // BLOCK, answered, now, deadline = 0
    release(&x.asked, asked)
    if s.service != NULL:
        answer(s.service)
    elif asked > before and not acquire(&x.gone):
        s.late &= acquire(&x.answered) < min(before, needed)
        wake(&x.asked)
    answered = acquire(&x.answered)
    while answered < needed and not (s.late or acquire(&x.gone)):
        now = nanoseconds()
        deadline = deadline or now + s.patience
        s.late = now >= deadline
        wait(&x.answered, answered, 0 if s.late else min(deadline - now, <uint64_t>100000000))
        answered = acquire(&x.answered)
    if answered and not s.late:
        s.oldest_event = x.slots[(answered - 1) & s.mask].events_end
    return min(answered, asked)


cdef inline void give_out(State* s, const Block* block, int64_t answered) noexcept nogil:
    """It begins before `block.taps` if events split the block."""
    cdef int done = block.frames - s.pending, broken = 0, at, size, k, i
    cdef int64_t frame = s.written - s.pending - s.lead
    cdef Slot* slot
    cdef const float* source
    cdef double* target
    while done < block.frames:
        at = frame & (BLOCK - 1)
        size = min(block.frames - done, BLOCK - at)
        if 0 <= frame < answered * BLOCK:
            slot = &s.exchange.slots[frame // BLOCK & s.mask]
            for k in range(s.outputs):
                source, target = &slot.outputs[k][at], block.taps[k] + done
                for i in range(size):
                    target[i] = source[i]
                    broken |= not is_sane(source[i])
                for i in range(size if broken else 0):
                    target[i] = source[i] if is_sane(source[i]) else 0
            source = meters_of(s.exchange, frame // BLOCK & s.mask, s.meters)
            for k in range(s.meters):
                fill(block.taps[s.outputs + k], done, done + size, source[k] if is_sane(source[k]) else 0)
            s.latency[0] = s.lead + min(max(slot.latency, 0), 1 << 30)
        else:
            for k in range(s.outputs + s.meters):
                fill(block.taps[k], done, done + size, 0)
            count(&s.exchange.missed, size if frame >= 0 else 0)
        fill(block.taps[s.outputs + s.meters], done, done + size, s.latency[0])
        fill(block.taps[s.outputs + s.meters + 1], done, done + size, frame >= answered * BLOCK)
        done += size
        frame += size
    s.node.faults += broken


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    take_in(s, block)
    s.pending += block.frames
    if block.rest:
        return
    if s.written % BLOCK > s.lead:  # the blocks do not fit after all
        s.lead = BLOCK
    give_out(s, block, ask(s, max(s.written - s.lead + BLOCK - 1, 0) // BLOCK))
    s.pending = 0


cdef inline Event* new_event(State* s, int control) noexcept nogil:
    """NULL if there is no room."""
    cdef Event* event = &s.exchange.events[s.events % EVENTS]
    if s.events - s.oldest_event >= EVENTS:
        return NULL
    event.frame, event.control = s.written % BLOCK, control
    s.events += 1
    return event


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef Event* event
    cdef int k
    for k in range(s.controls):
        if s.settings[k] != s.sent[k]:
            event = new_event(s, k)
            if event != NULL:
                event.value = s.settings[k]
                s.sent[k] = s.settings[k] = s.sent[k] if s.triggers[k] else s.settings[k]


cdef void listen(void* state, Message message) noexcept nogil:
    cdef State* s = <State*>state
    cdef Event* event
    if message.status >= 0xF0 or (s.channel and s.channel != (message.status & 15) + 1):
        return
    event = new_event(s, MIDI)
    if event != NULL:
        event.message[:] = [message.status, message.first, message.second if message.second < 128 else 80]


cdef class Bridge(Processor):
    """Its taps are the sound, the plugin's meters, its latency in frames, and 1 while it is absent.

    `controls` are (name, the value that the plugin has, whether it is a trigger).
    """

    cdef State state

    def connect(self, Shared shared, Server server, int inputs, int outputs, int meters, list controls):
        """With no `server`, another process answers."""
        cdef State* s = &self.state
        self.owned += [shared, server]
        s.exchange, s.service = shared.exchange, NULL if server is None else &server.service
        s.mask = SLOTS - 1
        if server is not None:
            s.mask = server.service.mask = NEAR_SLOTS - 1
        s.node, s.latency = &self.node, &self.latency
        s.inputs, s.outputs, s.meters, s.controls = inputs, outputs, meters, len(controls)
        s.settings = self.hold([value for _, value, _ in controls] + [0])
        s.sent = self.hold([value for _, value, _ in controls] + [0])
        s.triggers = self.hold([trigger for _, _, trigger in controls] + [0])
        self.attach(s, process, update, NULL, inputs, outputs + meters + 2)
        self.node.listen = listen
        self.bind("player.channel", &s.channel)
        for index, (name, _, _) in enumerate(controls):
            self.bind(name, &s.settings[index])

    def pace(self, int lead, int latency, double patience):
        """Stay `lead` frames behind the plugin, and wait for it at most `patience` seconds."""
        self.state.lead, self.state.patience = lead, <uint64_t>(1e9 * patience)
        self.latency = lead + latency

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0
