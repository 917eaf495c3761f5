# The state of a MIDI keyboard or wind controller, for an instrument that plays one note at a time.

from embouchure.kernels.processor cimport Message


cdef enum:
    # Which messages count as breath: the choices of `player.breath`, in order.
    ANY_BREATH, CC2, CC11, AFTERTOUCH, NO_BREATH

cdef enum:
    # What a message asks of the player.
    NOTHING, NEW_NOTE, NEW_BREATH, SILENCE

cdef enum:
    NO_NOTE = -1
    NO_PARAMETER = 0x3FFF


cdef struct Controller:
    double channel  # 1 to 16, or 0 for all
    double breath_choice
    double bend_range  # semitones
    unsigned char keys[128]  # held, oldest first
    int last_channel  # of the last message heard; 0 before any
    int key_count
    int note
    int velocity  # above 127 if the note came without one
    bint pedal
    int breath_source  # NO_BREATH until a controller speaks
    int breath_high
    double breath
    double bend  # −1 to 1
    double modulation
    double brightness  # CC74, −1 to 1
    bint portamento  # CC65
    double portamento_time  # CC5, 0 to 1
    int parameter  # the registered parameter that data entry addresses
    int data[3]  # registered parameters 0 to 2; negative until set


cdef inline void controller_centre(Controller* c) noexcept nogil:
    c.bend = c.modulation = c.brightness = 0
    c.breath_source = NO_BREATH
    c.parameter = NO_PARAMETER
    c.pedal = c.portamento = False
    if not c.key_count:
        c.note = NO_NOTE


cdef inline void controller_reset(Controller* c) noexcept nogil:
    c.key_count = c.last_channel = 0
    c.portamento_time = 0.25
    c.data[0] = c.data[1] = c.data[2] = -1
    controller_centre(c)


cdef inline void controller_inherit(Controller* c, const Controller* former) noexcept nogil:
    """Take over what was played and sent, and keep the choices of the preset."""
    cdef Controller own = c[0]
    c[0] = former[0]
    c.channel, c.breath_choice, c.bend_range = own.channel, own.breath_choice, own.bend_range


cdef inline void controller_review(Controller* c) noexcept nogil:
    """Let go of whatever came from a source that is no longer listened to."""
    if c.breath_choice != ANY_BREATH and c.breath_choice != c.breath_source:
        c.breath_source = NO_BREATH
    if c.channel and c.last_channel and c.channel != c.last_channel:
        c.key_count = c.last_channel = 0
        controller_centre(c)


cdef inline bint controller_blown(const Controller* c) noexcept nogil:
    """Whether the breath is above the jitter near zero."""
    return c.breath > 0.03


cdef inline double controller_offset(const Controller* c) noexcept nogil:
    """Semitones of bend and tuning."""
    cdef double reach = c.bend_range
    cdef double offset = 0
    if c.data[0] >= 0:
        reach = (c.data[0] >> 7) + 0.01 * (c.data[0] & 127)
    if c.data[1] >= 0:
        offset += (c.data[1] - 8192) / 8192.0
    if c.data[2] >= 0:
        offset += (c.data[2] >> 7) - 64
    return offset + c.bend * reach


cdef inline void lift(Controller* c, int key) noexcept nogil:
    cdef int kept = 0, i
    for i in range(c.key_count):
        if c.keys[i] != key:
            c.keys[kept] = c.keys[i]
            kept += 1
    c.key_count = kept


cdef inline void settle(Controller* c) noexcept nogil:
    if c.key_count:
        c.note = c.keys[c.key_count - 1]
    elif not c.pedal:
        c.note = NO_NOTE


cdef inline int blow(Controller* c, int source, int value, bint low_byte) noexcept nogil:
    if c.breath_choice != ANY_BREATH and c.breath_choice != source:
        return NOTHING
    if low_byte:
        if c.breath_source != source:
            return NOTHING
        c.breath = min(1.0, (c.breath_high + value / 128.0) / 127)
        return NEW_BREATH
    # Keyboards send an aftertouch of 0 around notes that nobody leaned on.
    if source == AFTERTOUCH and not value and c.breath_source != AFTERTOUCH:
        if c.breath_choice == ANY_BREATH:
            return NOTHING
    c.breath_source = source
    c.breath_high = value
    c.breath = value / 127.0
    return NEW_BREATH


cdef inline int control_change(Controller* c, int number, int value) noexcept nogil:
    if number in (2, 34):
        return blow(c, CC2, value, number == 34)
    if number in (11, 43):
        return blow(c, CC11, value, number == 43)
    if number == 1:
        c.modulation = value / 127.0
    elif number == 74:
        c.brightness = max(-1.0, (value - 64) / 63.0)
    elif number == 64:
        c.pedal = value >= 64
        settle(c)
    elif number == 65:
        c.portamento = value >= 64
    elif number == 5:
        c.portamento_time = value / 127.0
    elif number == 101:
        c.parameter = (value << 7) | (c.parameter & 127)
    elif number == 100:
        c.parameter = (c.parameter & 0x3F80) | value
    elif number in (98, 99):
        c.parameter = NO_PARAMETER
    elif number == 6 and c.parameter < 3:
        c.data[c.parameter] = value << 7
    elif number == 38 and c.parameter < 3 and c.data[c.parameter] >= 0:
        c.data[c.parameter] = (c.data[c.parameter] & 0x3F80) | value
    elif number == 121:
        controller_centre(c)
    elif number == 120 or number >= 123:
        c.key_count = 0
        c.pedal = False
        c.note = NO_NOTE
        return SILENCE
    return NOTHING


cdef inline int controller_hear(Controller* c, Message message) noexcept nogil:
    cdef int kind = message.status & 0xF0, key = message.first & 127, value = message.second & 127
    if c.channel and (message.status & 15) + 1 != c.channel:
        return NOTHING
    c.last_channel = (message.status & 15) + 1
    if kind == 0x90 and message.second:
        if c.breath_source == AFTERTOUCH and c.breath_choice == ANY_BREATH and not c.breath:
            c.breath_source = NO_BREATH
        lift(c, key)
        c.keys[c.key_count] = key
        c.key_count += 1
        c.note = key
        c.velocity = message.second
        return NEW_NOTE
    if kind in (0x80, 0x90):
        lift(c, key)
        settle(c)
    elif kind == 0xB0:
        return control_change(c, key, value)
    elif kind == 0xD0:
        return blow(c, AFTERTOUCH, key, False)
    elif kind == 0xA0 and key == c.note:
        return blow(c, AFTERTOUCH, value, False)
    elif kind == 0xE0:
        c.bend = max(-1.0, ((value << 7 | key) - 8192) / 8191.0)
    return NOTHING
