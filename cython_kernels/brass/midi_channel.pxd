# What one MIDI channel's controllers have said.

cdef enum:
    # Which messages count as breath: the choices of `player.breath`, in order.
    ANY_BREATH, CC2, CC11, AFTERTOUCH, NO_BREATH

cdef enum:
    NO_PARAMETER = 0x3FFF
    BEND_RANGE = 0  # the registered parameters that are kept
    FINE_TUNING = 1
    COARSE_TUNING = 2
    LOWEST_SETTING = 96  # of CC11; breath begins lower


cdef struct Channel:
    int breath_source  # the one that spoke last, or NO_BREATH
    double breaths[<int>NO_BREATH]  # 0 to 127 by source; negative until it speaks
    bint expression  # CC11 began as a setting, so it scales the velocity even once it moves
    int volume  # CC7; negative until it is sent
    double bend  # −1 to 1
    double modulation
    double brightness  # CC74, −1 to 1
    bint pedal
    bint portamento
    double portamento_time
    int parameter  # the registered parameter that data entry addresses
    int data[3]  # negative until set


cdef inline void channel_centre(Channel* c) noexcept nogil:
    c.bend = c.modulation = c.brightness = 0
    c.breath_source, c.parameter = NO_BREATH, NO_PARAMETER
    c.breaths[<int>CC2] = c.breaths[<int>CC11] = c.breaths[<int>AFTERTOUCH] = -1
    c.pedal = c.portamento = c.expression = False


cdef inline void channel_reset(Channel* c) noexcept nogil:
    channel_centre(c)
    c.portamento_time, c.volume = 0.25, -1
    c.data[BEND_RANGE] = c.data[FINE_TUNING] = c.data[COARSE_TUNING] = -1


cdef inline int channel_source(const Channel* c, int choice) noexcept nogil:
    if choice == ANY_BREATH:
        return c.breath_source
    return choice if choice != NO_BREATH and c.breaths[choice] >= 0 else NO_BREATH


cdef inline double channel_offset(const Channel* c, double reach) noexcept nogil:
    """Semitones of bend and tuning. `reach` is the bend's, unless the channel has set its own."""
    cdef double offset = 0
    if c.data[BEND_RANGE] >= 0:
        reach = (c.data[BEND_RANGE] >> 7) + 0.01 * (c.data[BEND_RANGE] & 127)
    if c.data[FINE_TUNING] >= 0:
        offset += (c.data[FINE_TUNING] - 8192) / 8192.0
    if c.data[COARSE_TUNING] >= 0:
        offset += (c.data[COARSE_TUNING] >> 7) - 64
    return offset + c.bend * reach


cdef inline void channel_blow(Channel* c, int source, int value, bint sounding) noexcept nogil:
    cdef bint idle = False
    if source != c.breath_source and source == AFTERTOUCH:
        idle = not value  # keyboards send that around notes that nobody leaned on
    elif source != c.breath_source and source == CC11:
        # A file sets its expression once, and means the velocities to count.
        idle = value in (127, c.breaths[source]) or (value >= LOWEST_SETTING and not sounding)
        c.expression |= idle and value >= LOWEST_SETTING
    c.breaths[source] = value
    if not idle:
        c.breath_source = source


cdef inline int channel_control(Channel* c, int number, int value, bint sounding) noexcept nogil:
    """Returns the source of breath that has spoken, or NO_BREATH."""
    cdef int source = CC2 if number & 31 == 2 else CC11
    if number in (2, 11):
        channel_blow(c, source, value, sounding)
        return source
    if number in (34, 43) and c.breaths[source] >= 0:
        c.breaths[source] = <int>c.breaths[source] + value / 128.0
        return source
    if number == 1:
        c.modulation = value / 127.0
    elif number == 5:
        c.portamento_time = value / 127.0
    elif number == 7:
        c.volume = value
    elif number == 64:
        c.pedal = value >= 64
    elif number == 65:
        c.portamento = value >= 64
    elif number == 74:
        c.brightness = max(-1.0, (value - 64) / 63.0)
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
        channel_centre(c)
    return NO_BREATH
