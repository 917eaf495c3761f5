# VST 3 has no MIDI: notes come as events, and controllers as changes of hidden parameters.

from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memset

from embouchure.kernels.exporting.performance cimport (
    Performance, control_at, control_of, performance_hear, performance_run, performance_set,
)
from embouchure.kernels.plugins.vst3_abi cimport (
    AFTERTOUCH, CONTROLLERS, NOTE_OFF, NOTE_ON, OK, PITCH_BEND, POLY_PRESSURE, Bus, NoteEvent,
    ProcessData, QueueMethods,
)
from embouchure.kernels.processor cimport clamp


cdef enum:
    HEARD = 22  # controllers a channel
    MIDI_IDS = 16 * CONTROLLERS  # the ids below this are theirs
    MOST_CUES = 8192
    DATA_END = 7  # the rank that follows an RPN's data
    TURN = 2 * HEARD  # what a controller's rank gains each time that it comes again on one frame
    NOTES = 1 << 30


cdef struct Cue:
    int32_t frame
    int rank  # its order within one frame
    int place  # of a control; or else negative
    double value
    int message[3]


cdef struct Cues:
    int count
    Cue cues[MOST_CUES]
    double controllers[MIDI_IDS]
    bint moved[MIDI_IDS]
    bint restoring  # this block changes more parameters than a player could


cdef inline int heard_controller(int rank) noexcept nogil:
    """Changes of different parameters arrive in no order, so they are given the one that MIDI needs."""
    cdef int order[HEARD]
    order[:] = [
        121, 99, 98, 101, 100, 6, 38, 120, 123, 1, 2, 34, 5, 7, 10, 11, 43, 64, 65, 74,
        AFTERTOUCH, PITCH_BEND,
    ]
    return order[rank]


cdef inline int controller_rank(int controller) noexcept nogil:
    cdef int rank
    for rank in range(HEARD):
        if heard_controller(rank) == controller:
            return rank
    return -1


cdef inline double controller_rest(int controller) noexcept nogil:
    if controller in (10, 74, PITCH_BEND):
        return 0.5
    if controller == 11 or 98 <= controller <= 101:
        return 1
    return 100 / 127.0 if controller == 7 else 0.25 if controller == 5 else 0


cdef inline void add(Cues* list, Cue cue) noexcept nogil:
    cdef int at = list.count
    if at == MOST_CUES:
        return
    while at and (
        list.cues[at - 1].frame > cue.frame
        or (list.cues[at - 1].frame == cue.frame and list.cues[at - 1].rank > cue.rank)
    ):
        list.cues[at] = list.cues[at - 1]
        at -= 1
    list.cues[at] = cue
    list.count += 1


cdef inline void add_message(
    Cues* list, int frame, int rank, int status, int first, int second
) noexcept nogil:
    cdef Cue cue
    cue.frame, cue.rank, cue.place, cue.value = frame, rank, -1, 0
    cue.message[:] = [status, first, second]
    add(list, cue)


cdef inline int add_controller(Cues* list, int frame, int turn, uint32_t id, double value) noexcept nogil:
    """`turn` counts its earlier changes on this frame. Returns the next."""
    cdef int channel = id // CONTROLLERS, controller = id % CONTROLLERS
    cdef int rank = controller_rank(controller), amount = <int>(127 * clamp(value, 0, 1) + 0.5)
    # A host that restores every parameter must not be taken for a player with no breath.
    list.moved[id] |= not list.restoring or controller != 2 or value != 0
    if rank < 0 or not list.moved[id]:
        return turn
    if controller in (100, 101) and amount == 127:  # the null RPN closes a turn, and takes none
        rank = max(turn - 1, 0) * TURN + 2 * DATA_END - 1
    else:
        rank, turn = turn * TURN + 2 * rank, min(turn + 1, <int>MOST_CUES)
    if controller == PITCH_BEND:
        amount = <int>(16383 * clamp(value, 0, 1) + 0.5)
        add_message(list, frame, rank, 0xE0 | channel, amount & 127, amount >> 7)
    elif controller == AFTERTOUCH:
        add_message(list, frame, rank, 0xD0 | channel, amount, 0)
    else:
        add_message(list, frame, rank, 0xB0 | channel, controller, amount)
    return turn


cdef inline void add_changes(Cues* list, const Performance* p, QueueMethods** queue) noexcept nogil:
    cdef uint32_t id = queue[0].id(queue)
    cdef Cue cue
    cdef int32_t k, turn = 0, last = -1
    cue.rank, cue.place = -1, control_of(p.about, id)
    for k in range(queue[0].count(queue)):
        if queue[0].get(queue, k, &cue.frame, &cue.value) != OK:
            continue
        if id < MIDI_IDS:
            turn = add_controller(list, cue.frame, turn if cue.frame == last else 0, id, cue.value)
            last = cue.frame
        elif cue.place >= 0:
            cue.value = control_at(&p.about.controls[cue.place], cue.value)
            add(list, cue)


cdef inline void add_note(Cues* list, const NoteEvent* event) noexcept nogil:
    cdef int channel = event.payload.on.channel & 15, key = event.payload.on.pitch
    cdef double force = event.payload.on.velocity if event.type == NOTE_ON else event.payload.off.velocity
    cdef int amount = <int>(127 * clamp(force, 0, 1) + 0.5)
    if event.type == NOTE_ON:
        add_message(list, event.frame, NOTES, 0x90 | channel, key, max(amount, <int>(force > 0)))
    elif event.type in (NOTE_OFF, POLY_PRESSURE):
        add_message(
            list, event.frame, NOTES, (0x80 if event.type == NOTE_OFF else 0xA0) | channel, key, amount
        )


cdef inline void perform(Performance* p, Cues* list, ProcessData* data) noexcept nogil:
    cdef Bus none = Bus(0, 0, NULL)
    cdef Bus* source = data.inputs if data.input_count and data.inputs.channels != NULL else &none
    cdef Bus* target = data.outputs if data.output_count and data.outputs.channels != NULL else &none
    cdef QueueMethods** queue
    cdef NoteEvent event
    cdef Cue* cue
    cdef int done = 0, due, k
    cdef int changed = data.changes[0].count(data.changes) if data.changes != NULL else 0
    list.count, list.restoring = 0, changed >= 8 * HEARD
    for k in range(changed):
        queue = data.changes[0].get(data.changes, k)
        if queue != NULL:
            add_changes(list, p, queue)
    for k in range(data.events[0].count(data.events) if data.events != NULL else 0):
        if data.events[0].get(data.events, k, &event) == OK:
            add_note(list, &event)
    for k in range(list.count + 1):
        cue = &list.cues[min(k, MOST_CUES - 1)]
        due = min(max(cue.frame, done), data.frames) if k < list.count else data.frames
        if p.rack != NULL and due > done:
            performance_run(p, source.channels, source.count, target.channels, target.count, done, due)
        done = due
        if k < list.count and cue.place >= 0:
            performance_set(p, cue.place, cue.value)
        elif k < list.count and p.rack != NULL:
            performance_hear(p, cue.message[0], cue.message[1], cue.message[2])
    for k in range(target.count if p.rack == NULL else 0):
        memset(target.channels[k], 0, data.frames * sizeof(float))
    target.silent = 0
