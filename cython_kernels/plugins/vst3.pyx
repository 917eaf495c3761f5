"""Runs a VST 3 plugin, and is the lists of events and of changes that it reads and writes."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from embouchure.kernels.plugins.exchange cimport BLOCK, EVENTS, MIDI, Event, Position, bar_start
from embouchure.kernels.plugins.guest cimport Guest, Seat
from embouchure.kernels.plugins.vst3_abi cimport (
    AFTERTOUCH, CONTROLLERS, FALSE, NOTE_OFF, NOTE_ON, OK, PITCH_BEND, POLY_PRESSURE, Bus,
    ChangesMethods, Context, EventsMethods, NoteEvent, NoteOff, NoteOn, ProcessData,
    ProcessorMethods, QueueMethods,
)


cdef enum:
    POINTS = 8  # of one parameter in one block; a further one replaces the last
    ROLLING = 0x2E02  # it is playing, and has a beat, a tempo, a bar and a metre


cdef struct Curve:
    # A parameter's plain values at even steps of its normalised one.
    uint32_t id
    int count
    double* plain


cdef struct Queue:
    QueueMethods* methods
    uint32_t id
    int count
    int32_t frames[POINTS]
    double values[POINTS]


cdef struct Changes:
    ChangesMethods* methods
    int count
    int capacity
    Queue* queues


cdef struct Events:
    EventsMethods* methods
    int count
    int capacity
    NoteEvent* events


cdef struct State:
    ProcessorMethods** processor
    Seat* seat
    int control_count
    Curve* curves  # the controls' and then the meters'
    int64_t controllers[16][CONTROLLERS]  # the parameter that each moves, or -1
    Changes changes
    Changes changes_out
    Events events
    Events events_out
    Context context
    ProcessData data


cdef int32_t no_interface(void* self, const void* interface, void** found) noexcept nogil:
    found[0] = NULL
    return -1


cdef uint32_t stay(void* self) noexcept nogil:
    return 1


cdef uint32_t queue_id(void* self) noexcept nogil:
    return (<Queue*>self).id


cdef int32_t count_points(void* self) noexcept nogil:
    return (<Queue*>self).count


cdef int32_t get_point(void* self, int32_t index, int32_t* frame, double* value) noexcept nogil:
    cdef Queue* queue = <Queue*>self
    if not 0 <= index < queue.count:
        return FALSE
    frame[0], value[0] = queue.frames[index], queue.values[index]
    return OK


cdef int32_t add_point(void* self, int32_t frame, double value, int32_t* index) noexcept nogil:
    cdef Queue* queue = <Queue*>self
    if not queue.count or (queue.count < POINTS and queue.frames[queue.count - 1] != frame):
        queue.count += 1
    queue.frames[queue.count - 1], queue.values[queue.count - 1] = frame, value
    if index != NULL:
        index[0] = queue.count - 1
    return OK


cdef int32_t count_queues(void* self) noexcept nogil:
    return (<Changes*>self).count


cdef QueueMethods** get_queue(void* self, int32_t index) noexcept nogil:
    cdef Changes* changes = <Changes*>self
    return &changes.queues[index].methods if 0 <= index < changes.count else NULL


cdef QueueMethods** add_queue(void* self, const uint32_t* id, int32_t* index) noexcept nogil:
    cdef Changes* changes = <Changes*>self
    cdef int at = 0
    while at < changes.count and changes.queues[at].id != id[0]:
        at += 1
    if at == changes.count and at < changes.capacity:
        changes.queues[at].methods, changes.queues[at].id = &queue_methods, id[0]
        changes.queues[at].count = 0
        changes.count += 1
    if index != NULL:
        index[0] = at
    return get_queue(self, at)


cdef int32_t count_events(void* self) noexcept nogil:
    return (<Events*>self).count


cdef int32_t get_event(void* self, int32_t index, NoteEvent* event) noexcept nogil:
    if not 0 <= index < (<Events*>self).count:
        return FALSE
    event[0] = (<Events*>self).events[index]
    return OK


cdef int32_t add_event(void* self, NoteEvent* event) noexcept nogil:
    cdef Events* events = <Events*>self
    if events.count < events.capacity:
        events.events[events.count] = event[0]
        events.count += 1
    return OK


cdef QueueMethods queue_methods
cdef ChangesMethods changes_methods
cdef EventsMethods events_methods
queue_methods.unknown[:] = [<void*>no_interface, <void*>stay, <void*>stay]
changes_methods.unknown[:] = [<void*>no_interface, <void*>stay, <void*>stay]
events_methods.unknown[:] = [<void*>no_interface, <void*>stay, <void*>stay]
queue_methods.id, queue_methods.count = queue_id, count_points
queue_methods.get, queue_methods.add = get_point, add_point
changes_methods.count, changes_methods.get, changes_methods.add = count_queues, get_queue, add_queue
events_methods.count, events_methods.get, events_methods.add = count_events, get_event, add_event


cdef inline double normalised(const Curve* curve, double plain) noexcept nogil:
    cdef const double* points = curve.plain
    cdef int low = 0, high = curve.count - 1, middle
    cdef bint rising = points[high] > points[0]
    cdef double share = 0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if (points[middle] <= plain) == rising else (low, middle)
    if points[high] != points[low]:
        share = min(max((plain - points[low]) / (points[high] - points[low]), 0), 1)
    return (low + share) / (curve.count - 1)


cdef inline double plain(const Curve* curve, double normalised) noexcept nogil:
    cdef double place = (min(normalised, 1) if normalised > 0 else 0) * (curve.count - 1)
    cdef int low = min(<int>place, curve.count - 2)
    return curve.plain[low] + (place - low) * (curve.plain[low + 1] - curve.plain[low])


cdef inline void change(State* s, uint32_t id, int frame, double value) noexcept nogil:
    cdef void* queue = add_queue(&s.changes, &id, NULL)
    if queue != NULL:
        add_point(queue, frame, value, NULL)


cdef inline void queue_midi(State* s, int frame, const unsigned char* message) noexcept nogil:
    """Notes are events, and everything else moves whichever parameter the plugin has named."""
    cdef int kind = message[0] & 0xF0, channel = message[0] & 15, controller = message[1]
    cdef double value = message[2] / 127.0
    cdef NoteEvent event
    if kind <= 0xA0:
        memset(&event, 0, sizeof(NoteEvent))
        event.frame = frame
        if kind == 0x90 and message[2]:
            event.type, event.payload.on = NOTE_ON, NoteOn(channel, message[1], 0, value, 0, -1)
        else:
            event.type = POLY_PRESSURE if kind == 0xA0 else NOTE_OFF
            event.payload.off = NoteOff(channel, message[1], value, -1, 0)
        add_event(&s.events, &event)
        return
    if kind == 0xD0:
        controller, value = AFTERTOUCH, message[1] / 127.0
    elif kind == 0xE0:
        controller, value = PITCH_BEND, (message[1] + 128 * message[2]) / 16384.0
    if kind != 0xC0 and s.controllers[channel][controller] >= 0:
        change(s, s.controllers[channel][controller], frame, value)


cdef inline void call(State* s, int frames) noexcept nogil:
    cdef Queue* queue
    cdef int k, i
    s.data.frames = frames
    s.processor[0].process(s.processor, &s.data)
    for i in range(s.changes_out.count):
        queue = &s.changes_out.queues[i]
        for k in range(s.seat.meter_count if queue.count else 0):
            if s.curves[s.control_count + k].id == queue.id:
                s.seat.meters[k] = plain(&s.curves[s.control_count + k], queue.values[queue.count - 1])
    s.changes.count = s.changes_out.count = s.events.count = 0


cdef void run(void* state, const Event* events, int count, const Position* position) noexcept nogil:
    cdef State* s = <State*>state
    cdef Context* context = &s.context
    cdef const Curve* curve
    cdef int i
    for i in range(count):
        if events[i].control == MIDI:
            queue_midi(s, events[i].frame, &events[i].message[0])
        else:
            curve = &s.curves[events[i].control]
            change(s, curve.id, events[i].frame, normalised(curve, events[i].value))
    context.flags = ROLLING if position.rolling else 0
    if position.rolling:
        context.frame, context.beat, context.tempo = position.frame, position.beat, position.per_minute
        context.bar_start = bar_start(position)
        context.numerator, context.denominator = position.numerator, position.denominator
    call(s, BLOCK)
    context.steady_frame += BLOCK


cdef class Vst3Guest(Guest):
    """A bus is (its channels, whether it is heard). A control or a meter is (its id, its curve).

    `controllers` gives the id that a (channel, controller) moves.
    """

    cdef State state

    def __init__(
        self, size_t processor, double rate, bint live, inputs, outputs, controls, meters, dict controllers
    ):
        cdef State* s = &self.state
        cdef int queues = len(controls) + len(meters) + 256
        self.attach(s, run, len(meters))
        s.processor, s.seat, s.control_count = <ProcessorMethods**>processor, &self.seat, len(controls)
        s.curves = <Curve*>self.allocate(queues * sizeof(Curve))
        for index, (number, points) in enumerate(controls + meters):
            s.curves[index] = Curve(number, len(points), <double*>self.allocate(8 * len(points)))
            for step, point in enumerate(points):
                s.curves[index].plain[step] = point
        memset(&s.controllers[0][0], 0xFF, sizeof(s.controllers))
        for (channel, controller), number in controllers.items():
            s.controllers[channel][controller] = number
        s.changes = Changes(&changes_methods, 0, queues, <Queue*>self.allocate(queues * sizeof(Queue)))
        s.changes_out = Changes(&changes_methods, 0, queues, <Queue*>self.allocate(queues * sizeof(Queue)))
        s.events = Events(&events_methods, 0, EVENTS, <NoteEvent*>self.allocate(EVENTS * sizeof(NoteEvent)))
        s.events_out = Events(&events_methods, 0, 0, NULL)
        s.context.rate, s.context.tempo, s.context.numerator, s.context.denominator = rate, 120, 4, 4
        s.data = ProcessData(
            0 if live else 2, 0, BLOCK, len(inputs), len(outputs),
            self.buses(inputs, True), self.buses(outputs, False), &s.changes.methods,
            &s.changes_out.methods, &s.events.methods, &s.events_out.methods, &s.context,
        )

    cdef Bus* buses(self, buses, bint is_input) except NULL:
        cdef Bus* made = <Bus*>self.allocate(len(buses) * sizeof(Bus))
        for index, (channels, heard) in enumerate(buses):
            made[index] = Bus(channels, 0, <float**>self.allocate(channels * sizeof(float*)))
            for channel in range(channels):
                made[index].channels[channel] = self.channel(is_input, heard)
        return made

    def flush(self, dict values):
        """Hand an active plugin these normalised values, by id, in a block of no frames."""
        for number, value in values.items():
            change(&self.state, number, 0, value)
        with nogil:
            call(&self.state, 0)

    def normalised(self, int control, double value):
        return normalised(&self.state.curves[control], value)
