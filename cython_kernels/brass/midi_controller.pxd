# MIDI for an instrument that plays one note at a time. The note follows its own channel's
# controllers, and in an MPE zone also those of the zone's manager.

from embouchure.kernels.brass.midi_channel cimport (
    AFTERTOUCH, ANY_BREATH, BEND_RANGE, CC11, NO_BREATH, Channel, channel_blow, channel_control,
    channel_offset, channel_reset, channel_source,
)
from embouchure.kernels.processor cimport Message


cdef enum:
    # What a message asks of the player.
    NOTHING, NEW_NOTE, NEW_BREATH, SILENCE

cdef enum:
    NO_NOTE = -1
    MOST_KEYS = 128
    SYSTEM_RESET = 0xFF
    ZONE_PARAMETER = 6
    MEMBER_BEND_RANGE = 48


cdef struct Key:
    unsigned char channel
    unsigned char note
    unsigned char velocity


cdef struct Controller:
    double channel  # 1 to 16, 0 for all, or above for none
    double breath_choice
    double bend_range  # semitones
    Channel channels[16]
    int members[2]  # of the lower and the upper MPE zone
    Key keys[MOST_KEYS]  # held, oldest first
    int key_count
    int current  # the note's channel; with no note, the one that spoke last
    int note
    int struck  # the velocity as it was sent
    # What the player reads, which `focus` keeps up.
    int velocity  # above 127 if the note came without one
    int breath_source
    double breath
    double offset  # semitones of bend and tuning
    double modulation
    double brightness  # CC74, −1 to 1
    bint in_zone
    bint portamento  # CC65
    double portamento_time  # CC5, 0 to 1


cdef inline int manager_of(const Controller* c, int channel) noexcept nogil:
    """The channel itself, unless it is a member of a zone."""
    if 0 < channel <= c.members[0]:
        return 0
    return 15 if channel >= 15 - c.members[1] else channel


cdef inline bint governs(const Controller* c, int channel, int other) noexcept nogil:
    return channel in (other, manager_of(c, other))


cdef inline bint heeds(const Controller* c, int channel) noexcept nogil:
    cdef int chosen = <int>c.channel - 1
    return chosen < 0 or (chosen < 16 and (governs(c, chosen, channel) or governs(c, channel, chosen)))


cdef inline bint controller_sustains(const Controller* c, int channel) noexcept nogil:
    return c.channels[channel].pedal or c.channels[manager_of(c, channel)].pedal


cdef inline void focus(Controller* c) noexcept nogil:
    cdef const Channel* own = &c.channels[c.current]
    cdef const Channel* manager = &c.channels[manager_of(c, c.current)]
    cdef int choice = <int>c.breath_choice
    cdef const Channel* blown = manager if channel_source(own, choice) == NO_BREATH else own
    c.in_zone, c.velocity = own != manager, c.struck
    c.breath_source = channel_source(blown, choice)
    if c.breath_source != NO_BREATH:
        c.breath = min(1.0, blown.breaths[c.breath_source] / 127)
        if choice == ANY_BREATH and c.breath_source == CC11 and blown.expression:
            c.breath *= min(c.struck, 127) / 127.0
    elif choice == ANY_BREATH and own.breaths[<int>CC11] > 0 and c.struck <= 127:
        c.velocity = <int>(c.struck * min(1.0, own.breaths[<int>CC11] / 127) + 0.5)
    c.offset = channel_offset(manager, c.bend_range)
    if c.in_zone:
        c.offset += channel_offset(own, MEMBER_BEND_RANGE)
    c.modulation = max(own.modulation, manager.modulation)
    c.brightness = own.brightness or manager.brightness
    c.portamento, c.portamento_time = manager.portamento, manager.portamento_time


cdef inline void lift(Controller* c, int channel, int note) noexcept nogil:
    """One key of a channel, or with NO_NOTE all that it governs."""
    cdef int kept = 0, i
    cdef Key key
    for i in range(c.key_count):
        key = c.keys[i]
        if not (
            governs(c, channel, key.channel) if note == NO_NOTE
            else key.channel == channel and key.note == note
        ):
            c.keys[kept] = key
            kept += 1
    c.key_count = kept


cdef inline void settle(Controller* c) noexcept nogil:
    cdef Key key
    if c.key_count:
        key = c.keys[c.key_count - 1]
        if key.channel != c.current:
            c.current, c.struck = key.channel, key.velocity
        c.note = key.note
    elif not controller_sustains(c, c.current):
        c.note = NO_NOTE
    focus(c)


cdef inline void controller_reset(Controller* c) noexcept nogil:
    cdef int channel
    for channel in range(16):
        channel_reset(&c.channels[channel])
    c.key_count = c.members[0] = c.members[1] = 0
    c.current = max(<int>c.channel - 1, 0) & 15
    settle(c)


cdef inline void controller_review(Controller* c) noexcept nogil:
    """Let go of whatever came from a source that is no longer listened to."""
    cdef int channel
    for channel in range(16 if c.channel else 0):
        if not heeds(c, channel):
            lift(c, channel, NO_NOTE)
    if not heeds(c, c.current):
        c.current, c.note = (<int>c.channel - 1) & 15, NO_NOTE
    settle(c)


cdef inline void controller_inherit(Controller* c, const Controller* former) noexcept nogil:
    """Take over what was played and sent, and keep the choices of the preset."""
    cdef double channel = c.channel, breath_choice = c.breath_choice, bend_range = c.bend_range
    c[0] = former[0]
    c.channel, c.breath_choice, c.bend_range = channel, breath_choice, bend_range
    controller_review(c)


cdef inline bint controller_blown(const Controller* c) noexcept nogil:
    """Whether the breath is above the jitter near zero."""
    return c.breath > 0.03


cdef inline void enter_zone_data(Controller* c, int channel, int number, int value) noexcept nogil:
    cdef int parameter = c.channels[channel].parameter, manager = manager_of(c, channel), other
    cdef int zone = channel == 15
    if number == 6 and parameter == ZONE_PARAMETER and channel in (0, 15):
        c.members[zone] = min(value, 15)
        c.members[1 - zone] = max(min(c.members[1 - zone], 14 - value), 0) if value else c.members[1 - zone]
        for other in range(16):
            if governs(c, channel, other):
                c.channels[other].data[BEND_RANGE] = -1
    elif parameter == BEND_RANGE and manager != channel:  # one member speaks for all
        for other in range(16):
            if other != manager and manager_of(c, other) == manager:
                c.channels[other].data[BEND_RANGE] = c.channels[channel].data[BEND_RANGE]


cdef inline void strike(Controller* c, Key key) noexcept nogil:
    cdef Channel* own = &c.channels[key.channel]
    if own.breath_source == AFTERTOUCH and not own.breaths[<int>AFTERTOUCH]:
        own.breath_source = NO_BREATH
    lift(c, key.channel, key.note)
    if c.key_count == MOST_KEYS:
        lift(c, c.keys[0].channel, c.keys[0].note)
    c.keys[c.key_count] = key
    c.key_count += 1
    c.current, c.struck = key.channel, key.velocity


cdef inline int controller_hear(Controller* c, Message message) noexcept nogil:
    """Every channel's controllers are kept, also those that are not heeded now."""
    cdef int kind = message.status & 0xF0, channel = message.status & 15
    cdef int first = message.first & 127, value = message.second & 127
    cdef int asked = NOTHING, source = NO_BREATH
    cdef Channel* own = &c.channels[channel]
    cdef bint sounding = c.note != NO_NOTE and governs(c, channel, c.current)
    if message.status == SYSTEM_RESET:
        controller_reset(c)
        return SILENCE
    if kind == 0x90 and message.second:
        if heeds(c, channel):
            strike(c, Key(channel, first, message.second))
            asked = NEW_NOTE
    elif kind in (0x80, 0x90):
        lift(c, channel, first)
    elif kind == 0xB0 and (first == 120 or first >= 123):
        lift(c, channel, NO_NOTE)
        c.note = NO_NOTE if first == 120 and sounding else c.note  # the pedal outlasts the others
        asked = SILENCE
    elif kind == 0xB0:
        source = channel_control(own, first, value, sounding)
        if first in (6, 38):
            enter_zone_data(c, channel, first, value)
    elif kind == 0xD0 or (kind == 0xA0 and sounding and first == c.note):
        source = AFTERTOUCH
        channel_blow(own, source, first if kind == 0xD0 else value, sounding)
    elif kind == 0xE0:
        own.bend = max(-1.0, ((value << 7 | first) - 8192) / 8191.0)
    if not heeds(c, channel):
        return NOTHING
    # A note that is dying away keeps its channel, but breath alone may blow a drone.
    if c.note == NO_NOTE and not c.key_count and (source != NO_BREATH or kind == 0xE0):
        c.current = channel
    settle(c)
    if source != NO_BREATH and source == c.breath_source and governs(c, channel, c.current):
        return NEW_BREATH
    return asked
