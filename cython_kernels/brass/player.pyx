"""The player: notes and breath in, the gestures that drive the instrument out."""

from libc.math cimport M_PI, expm1, fabs, sin

from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP, gesture_places,
)
from embouchure.kernels.brass.midi_channel cimport NO_BREATH
from embouchure.kernels.brass.midi_controller cimport (
    NEW_BREATH, NEW_NOTE, NO_NOTE, SILENCE, Controller, controller_blown,
    controller_hear, controller_inherit, controller_offset, controller_reset, controller_review,
)
from embouchure.kernels.brass.note_table cimport (
    LEVELS, NoteTable, Setting, table_bind, table_breath, table_height, table_hertz, table_nearest,
    table_pitch, table_pressure, table_setting,
)
from embouchure.kernels.dsp.air cimport sound_speed
from embouchure.kernels.processor cimport (
    TICK, Block, Message, Processor, clamp, fill, next_tick, on_tick,
)
from embouchure.kernels.ramp cimport Ramp, ramp_fill, ramp_to
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order

BREATH_LEVELS = LEVELS

cdef enum:
    FOLLOWED_PITCH, FOLLOWED_PRESSURE, INPUT_COUNT

cdef enum:
    NOTE = GESTURE_COUNT
    HUSH, BRASSINESS, TAP_COUNT


cdef struct State:
    NoteTable table
    Controller keys
    double rate
    # Bound values.
    double mouth_pressure
    double omega
    double alpha
    double length
    double drone
    double follow
    double free
    double tension
    double vibrato
    double vibrato_depth
    double vibrato_rate
    double accent
    double travel_slope
    double travel_growth
    double inherit  # set to take over `former`
    const Controller* former
    double folded  # notes that were out of range
    # The last values seen, to notice a change.
    double known_pressure
    double known_drone
    bint stale
    bint droning
    bint slider_wins  # the pressure slider moved after the last note or breath
    bint gate  # breath is above the jitter near zero
    bint struck
    bint sounding
    bint slurred
    int note  # the one fingered, or NO_NOTE for the preset's own lips and pipe
    double age  # s since the attack, the slur or the release
    double faint  # s for which the breath has been near zero
    double pause  # s for which the tongue still stops the air
    double pitch
    double phase
    double damping
    double hush  # the share by which the voice is turned down
    double brassiness  # by what share the wave steepens more than at the reference pitch and half breath
    double wanted_brassiness
    Setting setting
    Ramp pressure


cdef struct Intent:
    bint blowing
    int note
    double offset  # semitones
    double breath  # negative where `pressure` says it instead
    double pressure


cdef inline int fold(const NoteTable* table, int note) noexcept nogil:
    while note > table.highest:
        note -= 12
    while note < table.lowest:
        note += 12
    return min(note, <int>table.highest)


cdef inline Intent from_keys(State* s) noexcept nogil:
    cdef Controller* keys = &s.keys
    cdef Intent intent = Intent(
        s.droning or keys.note != NO_NOTE, NO_NOTE, controller_offset(keys), -1, s.mouth_pressure
    )
    if keys.note != NO_NOTE:
        intent.note = fold(&s.table, keys.note)
    if s.slider_wins:
        return intent
    if keys.breath_source != NO_BREATH:
        s.gate = controller_blown(keys) or (s.gate and s.faint < 0.04)
        intent.blowing = intent.blowing and s.gate
        intent.breath = keys.breath
    elif keys.note != NO_NOTE and keys.velocity <= 127:
        intent.breath = keys.velocity / 127.0
    return intent


cdef inline Intent from_sound(State* s, double hertz, double pressure) noexcept nogil:
    cdef Intent intent = Intent(hertz > 0, s.note, 0, -1, clamp(pressure, 0, 25e3))
    cdef double pitch, softest
    if intent.blowing:
        pitch = table_pitch(&s.table, clamp(hertz, 10, 5000))
        if not s.sounding or fabs(pitch - s.note) > 0.7:
            intent.note = table_nearest(&s.table, pitch)
        intent.offset = pitch - intent.note
        # A real note dies away below what the model can sound, so there the voice fades instead.
        softest = table_pressure(&s.table, pitch, 0.05)
        s.hush += 0.02 * (1 - min(1.0, intent.pressure / softest) - s.hush)
        intent.pressure = max(intent.pressure, softest)
    return intent


cdef inline double finger(State* s, const Intent* intent) noexcept nogil:
    """Set lips and pipe, and return the mouth pressure that goes with them."""
    cdef double sway = max(s.vibrato, s.keys.modulation)
    cdef double breath = intent.breath, pressure = intent.pressure, tension = 0
    if sway:
        sway *= sin(2 * M_PI * s.phase)
    if s.note == NO_NOTE:
        s.setting = Setting(s.omega, s.alpha, s.table.beta, 2 * s.length / sound_speed())
        s.pitch = table_pitch(&s.table, s.table.reference)
    else:
        s.pitch = s.note + clamp(intent.offset, -24, 24) + 0.01 * s.vibrato_depth * sway
    if breath < 0:
        breath = table_breath(&s.table, s.pitch, pressure)
    else:
        pressure = table_pressure(&s.table, s.pitch, breath)
        if s.keys.breath_source != NO_BREATH:
            pressure *= min(1.0, breath * 20)  # so that a controller can fade to nothing
    if s.note != NO_NOTE:
        if s.free:
            tension = s.tension + 12 * s.keys.brightness
        s.setting = table_setting(&s.table, s.note, s.pitch, breath, tension)
    if s.travel_slope or s.travel_growth:
        s.wanted_brassiness = expm1(
            s.travel_growth * (breath - 0.5) - s.travel_slope * table_height(&s.table, s.pitch)
        )
    return pressure * (1 + 0.05 * sway)


cdef inline void decide(State* s, Intent intent) noexcept nogil:
    cdef bint by_breath = s.keys.breath_source != NO_BREATH or s.follow
    cdef bint attack = False
    cdef double pressure, span
    if s.sounding and (not intent.blowing or (s.struck and intent.note == s.note)):
        s.sounding = False
        s.age = 0
        ramp_to(&s.pressure, 0, 0.025 * s.rate)
    s.struck = False
    if intent.blowing and not s.sounding:
        if (s.damping < 1 or s.pressure.value) and not s.pause:
            # The last note still rings: stop it with the tongue first.
            s.pause = 0.012
            s.pressure.target = -1
            ramp_to(&s.pressure, 0, 0.008 * s.rate)
        if s.pause <= 0:
            s.sounding = attack = True
            s.slurred = False
            s.age = s.pause = 0
            s.note = intent.note
    elif not intent.blowing:
        s.pause = 0
    if not s.sounding:
        return
    if intent.note != s.note:
        s.note = intent.note
        s.slurred = True
        s.age = 0
    pressure = finger(s, &intent)
    if s.note == NO_NOTE:
        s.damping = 0
        ramp_to(&s.pressure, pressure, 0.01 * s.rate)
        return
    # The wave of the last note would hold the lips on its partial. A slur lets it leak away, and
    # a tongued note hears nothing of it until its own start has come back.
    span = s.setting.round_trip
    if s.slurred:
        s.damping = 0.9 * sin(M_PI * s.age / (2 * span)) if s.age < 2 * span else 0
    else:
        s.damping = clamp(4 * (0.9 - s.age / span), 0, 1)
    if attack:
        # Air that arrives within half a period sets the lips ringing, and the note speaks at once.
        ramp_to(
            &s.pressure, min(25e3, pressure * (1 + s.accent)),
            0.5 * s.rate / table_hertz(&s.table, s.pitch),
        )
    elif s.slurred or s.age > 2 * span or pressure > s.pressure.target:
        span = 0.02 if s.slider_wins or (s.age < 4 * span and not by_breath) else 0.004
        if not (s.pressure.left and s.age < 0.5 / table_hertz(&s.table, s.pitch)):
            ramp_to(&s.pressure, pressure, span * s.rate)


cdef inline void pass_time(State* s) noexcept nogil:
    cdef double span = TICK / s.rate
    s.age += span
    s.brassiness += min(1.0, span / 0.015) * (s.wanted_brassiness - s.brassiness)
    s.faint = s.faint + span if s.keys.breath < 0.012 else 0
    s.phase += span * s.vibrato_rate
    s.phase -= <int>s.phase
    if s.pause > 0:
        s.pause = s.pause - span if s.pause > span else -1
    if not s.sounding:
        s.damping = min(1.0, s.damping + span / (0.012 if s.pause else 0.07))
    if s.age < 0.5 or s.pause or (s.faint and s.gate) or s.follow or s.vibrato or s.keys.modulation:
        s.stale = True


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double** taps = block.taps
    cdef int start = 0, end
    while start < block.frames:
        end = next_tick(block, start)
        if on_tick(block, start):
            pass_time(s)
        if s.stale:
            s.stale = False
            decide(s, from_sound(
                s, block.inputs[FOLLOWED_PITCH][start], block.inputs[FOLLOWED_PRESSURE][start]
            ) if s.follow else from_keys(s))
        ramp_fill(&s.pressure, taps[MOUTH_PRESSURE] + start, end - start)
        fill(taps[OMEGA], start, end, s.setting.omega)
        fill(taps[ALPHA], start, end, s.setting.alpha)
        fill(taps[BETA], start, end, s.setting.beta)
        fill(taps[ROUND_TRIP], start, end, s.setting.round_trip)
        fill(taps[DAMPING], start, end, s.damping)
        fill(taps[NOTE], start, end, max(s.note, 0) if s.sounding else 0)
        fill(taps[HUSH], start, end, s.hush)
        fill(taps[BRASSINESS], start, end, s.brassiness)
        start = end


cdef void listen(void* state, Message message) noexcept nogil:
    cdef State* s = <State*>state
    cdef bint held = s.keys.key_count > 0
    cdef int asked = controller_hear(&s.keys, message)
    s.stale = True
    if asked == NEW_NOTE:
        s.folded += fold(&s.table, s.keys.note) != s.keys.note
        s.struck = True
        if not held and s.sounding and s.keys.breath_source == NO_BREATH:
            s.sounding = False  # released and struck at one instant, or under the pedal
    if asked in (NEW_NOTE, NEW_BREATH):
        # A wind controller at rest must not silence the window's own keys.
        s.slider_wins = asked == NEW_NOTE and s.keys.velocity > 127 and not controller_blown(&s.keys)
    if asked in (NEW_NOTE, SILENCE):
        s.droning = False


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    s.stale = True
    s.slider_wins |= s.mouth_pressure != s.known_pressure
    s.known_pressure = s.mouth_pressure
    if s.drone != s.known_drone:
        s.droning = s.drone != 0
    s.known_drone = s.drone
    if s.inherit and s.former != NULL:
        controller_inherit(&s.keys, s.former)
        s.droning &= s.keys.note == NO_NOTE
        s.slider_wins = not controller_blown(&s.keys) and (s.droning or s.keys.velocity > 127)
        s.inherit, s.former = 0, NULL
    controller_review(&s.keys)


cdef void reset(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef Intent rest = Intent(False, NO_NOTE, 0, -1, 0)
    controller_reset(&s.keys)
    s.droning = s.drone != 0
    s.slider_wins = s.gate = s.struck = s.sounding = s.slurred = False
    s.age = s.faint = s.pause = s.phase = s.hush = s.brassiness = s.wanted_brassiness = 0
    s.note = NO_NOTE
    s.damping = 1
    s.pressure = Ramp(0, 0, 0, 0)
    finger(s, &rest)


cdef class Player(Processor):
    INPUTS = in_order(followed_pitch=FOLLOWED_PITCH, followed_pressure=FOLLOWED_PRESSURE)
    TAPS = in_order(**gesture_places(), note=NOTE, hush=HUSH, brassiness=BRASSINESS)

    cdef State state

    def __cinit__(self, fingerings, trims):
        self.attach(&self.state, process, update, reset, INPUT_COUNT, TAP_COUNT)
        self.node.listen = listen
        table_bind(self, &self.state.table, fingerings, trims)
        self.bind("channel", &self.state.keys.channel)
        self.bind("breath", &self.state.keys.breath_choice)
        self.bind("bend_range", &self.state.keys.bend_range)
        self.bind("mouth_pressure", &self.state.mouth_pressure)
        self.bind("omega", &self.state.omega)
        self.bind("alpha", &self.state.alpha)
        self.bind("length", &self.state.length)
        self.bind("drone", &self.state.drone)
        self.bind("follow", &self.state.follow)
        self.bind("free", &self.state.free)
        self.bind("tension", &self.state.tension)
        self.bind("vibrato", &self.state.vibrato)
        self.bind("vibrato_depth", &self.state.vibrato_depth)
        self.bind("vibrato_rate", &self.state.vibrato_rate)
        self.bind("accent", &self.state.accent)
        self.bind("travel_slope", &self.state.travel_slope)
        self.bind("travel_growth", &self.state.travel_growth)
        self.bind("inherit", &self.state.inherit)
        self.bind("folded", &self.state.folded)

    cdef int setup(self) except -1:
        self.state.rate = self.rate
        return 0

    def succeed(self, size_t memory):
        """The change that takes over the notes and controllers in a conductor's `memory`."""
        self.state.former = <const Controller*>memory
        return self, "inherit", 1.0

    def pressure_for(self, double pitch, double breath):
        """The mouth pressure of a MIDI pitch, at a breath from 0 to 1."""
        return table_pressure(&self.state.table, pitch, breath)

    def breath_for(self, double pitch, double pressure):
        return table_breath(&self.state.table, pitch, pressure)
