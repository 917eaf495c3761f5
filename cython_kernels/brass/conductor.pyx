"""Hears live MIDI, remembers it for the players to come, and gives each note to one of its own."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from embouchure.kernels.brass.midi_controller cimport (
    NEW_NOTE, NO_NOTE, SYSTEM_RESET, Controller, controller_hear, controller_inherit,
    controller_reset, controller_review, controller_sustains, manager_of,
)
from embouchure.kernels.processor cimport Block, Hooks, Message, Node, Processor


cdef enum:
    USUAL_VOLUME = 100


cdef struct Chair:
    Node* player
    Node* strip
    int lowest
    int highest
    int channel
    int note  # the last one, or NO_NOTE
    uint64_t since
    int owner  # the channel whose CC7 its strip follows
    bint faded  # its strip has had a CC7 from here


cdef struct State:
    Controller keys
    Controller keyless  # the same, as if no note had been played
    Chair* chairs
    int count
    uint64_t notes
    double inherit
    const Controller* former


cdef inline bint is_held(const State* s, const Chair* chair) noexcept nogil:
    cdef int k
    for k in range(s.keys.key_count):
        if s.keys.keys[k].note == chair.note and s.keys.keys[k].channel == chair.channel:
            return True
    return False


cdef inline void fade(State* s, Node* strip, int channel) noexcept nogil:
    """Hand a part's strip over to a channel, and set it to that channel's volume."""
    cdef int volume = s.keys.channels[channel].volume, k
    cdef bint faded = volume >= 0
    for k in range(s.count):
        if s.chairs[k].strip == strip:
            faded |= s.chairs[k].faded
            s.chairs[k].owner, s.chairs[k].faded = channel, volume >= 0
    if faded:  # else the volume is a score's, or the usual one
        strip.listen(strip.state, Message(0xB0, 7, volume if volume >= 0 else USUAL_VOLUME))


cdef inline bint is_anothers(const State* s, const Chair* chair, int channel) noexcept nogil:
    """Whether its part is busy with another channel's notes, at another volume."""
    cdef int k, manager = manager_of(&s.keys, channel)
    if s.keys.channels[chair.owner].volume != s.keys.channels[manager].volume:
        for k in range(s.count):
            if s.chairs[k].strip == chair.strip and s.chairs[k].note != NO_NOTE:
                return True
    return False


cdef inline double reluctance(const State* s, const Chair* chair, int channel, int note) noexcept nogil:
    """A free player in whose middle range the note lies is best. Then the oldest note gives way."""
    cdef double cost = fabs(note - 0.5 * (chair.lowest + chair.highest))
    cdef double youth = 100.0 / (1 + s.notes - chair.since)
    cost += 1e4 * max(chair.lowest - note, note - chair.highest, 0)
    if chair.note == note and chair.channel == channel:
        return -1
    cost += 200 * is_anothers(s, chair, channel)
    if is_held(s, chair):
        return cost + 2000 + 10 * youth
    if chair.note != NO_NOTE and controller_sustains(&s.keys, chair.channel):
        return cost + 500 + 10 * youth
    return cost


cdef void listen(void* state, Message message) noexcept nogil:
    cdef State* s = <State*>state
    cdef int asked = controller_hear(&s.keys, message), channel = message.status & 15, k
    cdef Chair* best = s.chairs
    cdef Chair* chair
    if message.status & 0xF0 != 0x90 or not message.second:
        controller_hear(&s.keyless, message)
        for k in range(s.count):
            chair = &s.chairs[k]
            chair.player.listen(chair.player.state, message)
            if message.status == SYSTEM_RESET:
                chair.strip.listen(chair.strip.state, message)
            elif message.status == 0xB0 | chair.owner and message.first == 7:
                fade(s, chair.strip, channel)
            if not (is_held(s, chair) or controller_sustains(&s.keys, chair.channel)):
                chair.note = NO_NOTE
    elif asked == NEW_NOTE and s.count:
        for k in range(s.count):
            chair = &s.chairs[k]
            if reluctance(s, chair, channel, message.first) < reluctance(s, best, channel, message.first):
                best = chair
        if best.note != NO_NOTE:
            best.player.listen(best.player.state, Message(0x80 | best.channel, best.note, 0))
        fade(s, best.strip, manager_of(&s.keys, channel))
        best.player.listen(best.player.state, message)
        s.notes += 1
        best.channel, best.note, best.since = channel, message.first, s.notes


cdef void process(void* state, const Block* block) noexcept nogil:
    pass


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    if s.inherit and s.former != NULL:
        controller_inherit(&s.keys, s.former)
    s.inherit = 0
    controller_review(&s.keys)


cdef void reset(void* state) noexcept nogil:
    controller_reset(&(<State*>state).keys)
    controller_reset(&(<State*>state).keyless)


cdef public void embouchure_conductor(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, listen, NULL)


cdef class Conductor(Processor):
    """Each chair is (a player, its part's strip, its lowest note, its highest)."""

    cdef State state

    def __cinit__(self, list chairs):
        cdef State* s = &self.state
        self.attach(s, process, update, reset, 0, 0)
        self.node.listen = listen
        self.owned.append(chairs)
        s.count, s.chairs = len(chairs), <Chair*>self.allocate(len(chairs) * sizeof(Chair))
        for k, (player, strip, lowest, highest) in enumerate(chairs):
            s.chairs[k] = Chair(
                &(<Processor?>player).node, &(<Processor?>strip).node, lowest, highest, 0, NO_NOTE, 0,
                0, False,
            )
        self.bind("channel", &s.keys.channel)
        self.bind("inherit", &s.inherit)

    def memory(self, bint with_notes):
        """Where what it has heard is kept, for `succeed`."""
        return <size_t>(&self.state.keys if with_notes else &self.state.keyless)

    def succeed(self, size_t memory):
        self.state.former = <const Controller*>memory
        return self, "inherit", 1.0
