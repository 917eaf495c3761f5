# The player's technique: from what is asked of it to tongue, fingers, lips and breath, tick by tick.

from libc.math cimport M_PI, exp, expm1, fabs, log, sin

from embouchure.kernels.brass.articulation cimport (
    Articulation, articulation_air, buzz_push, dying_away,
)
from embouchure.kernels.brass.life cimport Life, life_advance, life_attack, life_confine, life_course
from embouchure.kernels.brass.midi_channel cimport NO_BREATH
from embouchure.kernels.brass.midi_controller cimport NO_NOTE, Controller, controller_blown
from embouchure.kernels.brass.note_table cimport (
    Fingering, NoteTable, Setting, table_breath, table_height, table_hertz, table_nearest,
    table_pitch, table_pressure, table_setting,
)
from embouchure.kernels.brass.portamento cimport (
    NATURAL, SLIDE, Glide, glide_advance, glide_start, slide_fingering,
)
from embouchure.kernels.dsp.air cimport sound_speed
from embouchure.kernels.processor cimport TICK, clamp
from embouchure.kernels.ramp cimport Ramp, ramp_to


cdef enum:
    DRIFT_TICKS = 8  # between steps of the lips' drift, each of which retunes the plant


cdef struct State:
    NoteTable table
    Controller keys
    Life life
    Articulation articulation
    Glide glide
    double rate
    # Bound values.
    double mouth_pressure
    double omega
    double alpha
    double length
    double fingering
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
    int note  # the one played, or NO_NOTE for the preset's own lips and pipe
    int fingered  # the row of the table; another note's only during or after a slide's glide
    int drift_wait  # ticks
    double held  # s since the attack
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
    Ramp air  # these three multiply the pressure, ω and β
    double grip
    double push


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
        s.droning or keys.note != NO_NOTE, NO_NOTE, keys.offset, -1, s.mouth_pressure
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


cdef inline bint own_breath(const State* s) noexcept nogil:
    """Whether a controller or a followed sound supplies the breath, which is then left as it comes."""
    return s.keys.breath_source != NO_BREATH or s.follow


cdef inline double attack_lift(const State* s) noexcept nogil:
    """The logarithm of the pressure early in a note, over the pressure that it settles at."""
    cdef const Articulation* it = &s.articulation
    cdef double lift = s.life.force * dying_away(s.held / 0.45)
    if it.swell:
        lift += log(1 - it.swell) * dying_away(s.held * s.life.haste / it.swell_time)
    # The lowest notes need all of their air to speak in time.
    return lift * min(1.0, table_hertz(&s.table, s.pitch) / 90) if lift else 0


cdef inline double finger(State* s, const Intent* intent) noexcept nogil:
    """Set lips and pipe, and return the mouth pressure that goes with them."""
    cdef double timbre  # MPE's third dimension
    cdef double sway = max(s.vibrato, s.keys.modulation)
    cdef double breath = intent.breath, pressure = intent.pressure, tension = 0, lift, reach
    if sway:
        sway *= sin(2 * M_PI * s.phase)
    if s.note == NO_NOTE:
        s.setting = Setting(s.omega, s.alpha, s.table.beta, 2 * s.length / sound_speed())
        s.pitch = table_pitch(&s.table, s.table.reference)
    else:
        s.pitch = s.note + clamp(intent.offset, -24, 24) + 0.01 * s.vibrato_depth * sway
        s.pitch += s.glide.left
    if breath < 0:
        breath = table_breath(&s.table, s.pitch, pressure)
    else:
        pressure = table_pressure(&s.table, s.pitch, breath)
        if s.keys.breath_source != NO_BREATH:
            pressure *= min(1.0, breath * 20)  # so that a controller can fade to nothing
    if s.note != NO_NOTE:
        lift = 0 if own_breath(s) else attack_lift(s)
        if lift or (s.life.amount and not own_breath(s)):
            # As a change of breath it stays in tune, and between the softest and the loudest.
            reach = log(s.table.loud / s.table.soft)
            lift = min(lift, (1 - breath) * reach)
            lift -= life_confine(&s.life, breath * reach, (1 - breath) * reach)
            lift = clamp(lift / reach, -breath, 1 - breath) if lift else 0
            breath += lift
            pressure *= exp(lift * reach)
        if s.free:
            tension = s.tension + 12 * s.keys.brightness
        s.setting = table_setting(&s.table, s.fingered, s.pitch, breath, tension)
    timbre = 1.5 * s.keys.brightness if s.keys.in_zone and not s.free else 0
    if s.travel_slope or s.travel_growth or timbre or s.wanted_brassiness:
        s.wanted_brassiness = expm1(
            s.travel_growth * (breath - 0.5) - s.travel_slope * table_height(&s.table, s.pitch) + timbre
        )
    return pressure * (1 + 0.05 * sway)


cdef inline bint take_note(State* s, int note, bint joined) noexcept nogil:
    """Go to a note, by a glide if it is `joined` to the last and CC65 is on. Say if it glides."""
    cdef bint glides = (
        joined and s.keys.portamento and s.fingering != NATURAL and not s.follow
        and note != NO_NOTE and s.note != NO_NOTE
    )
    if glides:
        glide_start(&s.glide, s.note - note, s.keys.portamento_time, s.setting.round_trip)
    else:
        s.glide.left = 0
        s.fingered = note
    s.note = note
    return glides


cdef inline bint follow_glide(State* s) noexcept nogil:
    """Finger where the glide has got to, and say if that is on another partial."""
    cdef double partial = s.table.fingerings[s.fingered].partial
    s.fingered = s.note if s.fingering != SLIDE else slide_fingering(
        &s.table, s.fingered, s.note + s.glide.left, 2 * s.length / sound_speed()
    )
    return s.table.fingerings[s.fingered].partial != partial


cdef inline void decide(State* s, Intent intent) noexcept nogil:
    cdef bint attack = False, slur = False
    cdef double pressure, span
    if s.sounding and (not intent.blowing or (s.struck and intent.note == s.note)):
        s.sounding = False
        s.age = 0
        ramp_to(&s.pressure, 0, 0.025 * s.rate)
    s.struck = False
    s.push = 1
    if intent.blowing and not s.sounding:
        if (s.damping < 1 or s.pressure.value) and not s.pause:
            # The last note still rings: stop it with the tongue first.
            s.pause = 0.012
            s.pressure.target = -1
            ramp_to(&s.pressure, 0, 0.008 * s.rate)
        if s.pause <= 0:
            s.sounding = attack = True
            s.slurred = False
            take_note(s, intent.note, s.age < 0.25 or s.pause)
            s.age = s.held = s.pause = 0
            life_attack(&s.life)
    elif not intent.blowing:
        s.pause = 0
    if not s.sounding:
        return
    if intent.note != s.note:
        slur = not take_note(s, intent.note, True)
    if s.glide.left or s.fingered != s.note:
        slur = follow_glide(s) and not attack
    if slur:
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
        if s.articulation.buzz and s.age < 3 * span and not s.follow:
            s.push = buzz_push(s.articulation.buzz, s.age, span, table_hertz(&s.table, s.pitch))
    if attack:
        # Air that arrives within half a period sets the lips ringing, and the note speaks at once.
        ramp_to(
            &s.pressure, min(25e3, pressure * (1 + s.accent)),
            0.5 * s.rate / table_hertz(&s.table, s.pitch),
        )
    elif s.slurred or s.age > 2 * span or pressure > s.pressure.target:
        span = 0.02 if s.slider_wins or (s.age < 4 * span and not own_breath(s)) else 0.004
        if not (s.pressure.left and s.age < 0.5 / table_hertz(&s.table, s.pitch)):
            ramp_to(&s.pressure, pressure, span * s.rate)


cdef inline void animate(State* s, double span) noexcept nogil:
    """Everything that moves within a note and needs no new look at the table."""
    cdef const Fingering* row = &s.table.fingerings[max(s.fingered, 0)]
    cdef double air, stiffness
    cdef bint coloured = s.articulation.flutter or s.articulation.growl
    s.drift_wait -= 1
    if s.drift_wait <= 0:
        s.drift_wait = DRIFT_TICKS
        life_advance(&s.life, DRIFT_TICKS * span)
        # The pitch yields less to the lips on a high partial, and more to lips that are selective.
        stiffness = (row.partial + 1) / (0.4 + 0.6 * row.lip_quality)
        stiffness *= clamp(1 - 0.12 * (s.pitch - 84), 0.4, 1)
        s.grip = 1 if s.follow else 1 + 2.5e-4 * stiffness * s.life.cents
        s.life.stray = 0 if own_breath(s) else life_course(&s.life, s.held, s.length)
        # On the very highest notes the pitch follows the breath closely, so it is held steadier.
        s.life.stray *= clamp(1 - 0.08 * (s.pitch - 84), 0.65, 1)
    elif not coloured:
        return
    air = articulation_air(&s.articulation, span) * (1 + s.life.stray)
    ramp_to(&s.air, air, TICK if coloured else DRIFT_TICKS * TICK)


cdef inline void pass_time(State* s) noexcept nogil:
    cdef double span = TICK / s.rate
    # A wave near a shock turns more breath into edge and none into level, so the steepening follows
    # only a part of the drift.
    cdef double brassiness = s.wanted_brassiness - 0.6 * s.life.stray * (1 + s.wanted_brassiness)
    s.age += span
    s.held += span
    s.brassiness += min(1.0, span / 0.015) * (brassiness - s.brassiness)
    s.faint = s.faint + span if s.keys.breath < 0.012 else 0
    s.phase += span * s.vibrato_rate
    s.phase -= <int>s.phase
    if s.pause > 0:
        s.pause = s.pause - span if s.pause > span else -1
    if s.glide.left:
        glide_advance(&s.glide, span)
        s.stale = True
    if s.sounding:
        animate(s, span)
    else:
        s.damping = min(1.0, s.damping + span / (0.012 if s.pause else 0.07))
    if s.age < 0.5 or s.pause or (s.faint and s.gate) or s.follow or s.vibrato or s.keys.modulation:
        s.stale = True
