"""The player: notes and breath in, the gestures that drive the instrument out."""

from embouchure.kernels.brass.articulation cimport articulation_bind
from embouchure.kernels.brass.instrument cimport (
    ALPHA, BETA, DAMPING, GESTURE_COUNT, MOUTH_PRESSURE, OMEGA, ROUND_TRIP, gesture_places,
)
from embouchure.kernels.brass.life cimport life_reset
from embouchure.kernels.brass.midi_channel cimport NO_BREATH
from embouchure.kernels.brass.midi_controller cimport (
    NEW_BREATH, NEW_NOTE, NO_NOTE, SILENCE, Controller, controller_blown,
    controller_hear, controller_inherit, controller_reset, controller_review,
)
from embouchure.kernels.brass.note_table cimport LEVELS, table_bind, table_breath, table_pressure
from embouchure.kernels.brass.technique cimport (
    Intent, State, decide, finger, fold, from_keys, from_sound, pass_time,
)
from embouchure.kernels.processor cimport Block, Hooks, Message, Processor, fill, next_tick, on_tick
from embouchure.kernels.ramp cimport Ramp, ramp_fill, ramp_next
from embouchure.kernels.realtime cimport Wide

from embouchure.kernels.processor import in_order

BREATH_LEVELS = LEVELS

cdef enum:
    FOLLOWED_PITCH, FOLLOWED_PRESSURE, INPUT_COUNT

cdef enum:
    NOTE = GESTURE_COUNT
    HUSH, BRASSINESS, TAP_COUNT


cdef Wide process(void* state, const Block* block) noexcept nogil:
    cdef State* s = <State*>state
    cdef double** taps = block.taps
    cdef int start = 0, end, i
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
        if s.air.left or s.air.value != 1:
            for i in range(start, end):
                taps[MOUTH_PRESSURE][i] *= ramp_next(&s.air)
        fill(taps[OMEGA], start, end, s.setting.omega * s.grip)
        fill(taps[ALPHA], start, end, s.setting.alpha)
        fill(taps[BETA], start, end, s.setting.beta * s.push)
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
    s.note = s.fingered = NO_NOTE
    s.held = s.glide.left = s.articulation.flutter_phase = s.articulation.growl_phase = 0
    s.drift_wait = 0
    life_reset(&s.life)
    s.damping = s.grip = s.push = 1
    s.air = Ramp(1, 1, 0, 0)
    s.pressure = Ramp(0, 0, 0, 0)
    finger(s, &rest)


cdef void set_rate(void* state, double rate) noexcept nogil:
    (<State*>state).rate = rate


cdef public void embouchure_player(Hooks* hooks) noexcept nogil:
    hooks[0] = Hooks(process, update, reset, listen, set_rate)


cdef class Player(Processor):
    INPUTS = in_order(followed_pitch=FOLLOWED_PITCH, followed_pressure=FOLLOWED_PRESSURE)
    TAPS = in_order(**gesture_places(), note=NOTE, hush=HUSH, brassiness=BRASSINESS)

    cdef State state

    def __cinit__(self, fingerings, trims):
        self.attach(&self.state, process, update, reset, INPUT_COUNT, TAP_COUNT)
        self.node.listen = listen
        table_bind(self, &self.state.table, fingerings, trims)
        articulation_bind(self, &self.state.articulation)
        self.bind("life", &self.state.life.amount)
        self.bind("seed", &self.state.life.seed)
        self.bind("fingering", &self.state.fingering)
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
        set_rate(&self.state, self.rate)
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
