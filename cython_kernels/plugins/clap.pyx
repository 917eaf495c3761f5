"""Runs a CLAP plugin."""

from libc.stdint cimport int64_t, uint32_t

from embouchure.kernels.plugins.clap_abi cimport (
    MIDI_MESSAGE, NOTE_OFF, NOTE_ON, PARAM_VALUE, TRANSPORT, AnyEvent, AudioBuffer, Header,
    InputEvents, MidiEvent, NoteEvent, OutputEvents, Plugin, Process, TransportEvent, ValueEvent,
)
from embouchure.kernels.plugins.exchange cimport BLOCK, EVENTS, MIDI, Event, Position, bar_start
from embouchure.kernels.plugins.guest cimport Guest, Seat


cdef enum:
    TAKES_NOTES = 1
    TAKES_MIDI = 2
    ROLLING = 31  # it has a tempo, beats, seconds and a metre, and is playing


cdef struct Parameter:
    uint32_t id
    void* cookie


cdef struct State:
    const Plugin* plugin
    Seat* seat
    double rate
    int dialects
    bint processing
    int control_count
    Parameter* parameters  # the controls and then the meters
    uint32_t count
    AnyEvent* queue
    InputEvents events
    OutputEvents replies
    TransportEvent transport
    Process process


cdef uint32_t count_events(const InputEvents* events) noexcept nogil:
    return (<State*>events.context).count


cdef const AnyEvent* get_event(const InputEvents* events, uint32_t index) noexcept nogil:
    return &(<State*>events.context).queue[index]


cdef unsigned char take_reply(const OutputEvents* events, const AnyEvent* event) noexcept nogil:
    cdef State* s = <State*>events.context
    cdef int k
    if event.header.type == PARAM_VALUE and not event.header.space:
        for k in range(s.seat.meter_count):
            if s.parameters[s.control_count + k].id == event.value.id:
                s.seat.meters[k] = event.value.value
    return True


cdef inline void queue_value(State* s, int frame, int control, double value) noexcept nogil:
    cdef Parameter parameter = s.parameters[control]
    s.queue[s.count].value = ValueEvent(
        Header(sizeof(ValueEvent), frame, 0, PARAM_VALUE, 0),
        parameter.id, parameter.cookie, -1, -1, -1, -1, value,
    )
    s.count += 1


cdef inline void queue_midi(State* s, int frame, const unsigned char* message) noexcept nogil:
    cdef AnyEvent* event = &s.queue[s.count]
    cdef int kind = message[0] & 0xF0
    cdef bint all_off = kind == 0xB0 and message[1] in (120, 123)
    if s.dialects & TAKES_MIDI:
        event.header = Header(sizeof(MidiEvent), frame, 0, MIDI_MESSAGE, 0)
        event.midi.port = 0
        event.midi.data[:] = [message[0], message[1], message[2]]
    elif s.dialects & TAKES_NOTES and (kind in (0x80, 0x90) or all_off):
        event.note = NoteEvent(
            Header(sizeof(NoteEvent), frame, 0, NOTE_ON if kind == 0x90 and message[2] else NOTE_OFF, 0),
            -1, 0, message[0] & 15, -1 if all_off else message[1], message[2] / 127.0,
        )
    else:
        return
    s.count += 1


cdef void run(void* state, const Event* events, int count, const Position* position) noexcept nogil:
    cdef State* s = <State*>state
    cdef TransportEvent* transport = &s.transport
    cdef double one = 2147483648.0
    cdef int i
    s.processing = s.processing or s.plugin.start_processing(s.plugin)
    for i in range(min(count, EVENTS - <int>s.count)):
        if events[i].control == MIDI:
            queue_midi(s, events[i].frame, &events[i].message[0])
        else:
            queue_value(s, events[i].frame, events[i].control, events[i].value)
    s.process.transport = transport if position.rolling else NULL
    if position.rolling:
        transport.beats = <int64_t>(one * position.beat)
        transport.seconds = <int64_t>(one * position.frame / s.rate)
        transport.tempo, transport.bar = position.per_minute, <int>position.bar
        transport.bar_start = <int64_t>(one * bar_start(position))
        transport.numerator, transport.denominator = position.numerator, position.denominator
    if s.processing:
        s.plugin.process(s.plugin, &s.process)
    s.process.steady_time += BLOCK
    s.count = 0


cdef class ClapGuest(Guest):
    """A port is (its channels, whether it is heard). A control or a meter is (its id, its cookie)."""

    cdef State state

    def __init__(self, size_t plugin, double rate, inputs, outputs, controls, meters, int dialects):
        cdef State* s = &self.state
        self.attach(s, run, len(meters))
        s.plugin, s.seat, s.rate, s.dialects = <const Plugin*>plugin, &self.seat, rate, dialects
        s.control_count = len(controls)
        s.parameters = <Parameter*>self.allocate(len(controls + meters) * sizeof(Parameter))
        for index, (number, cookie) in enumerate(controls + meters):
            s.parameters[index] = Parameter(number, <void*><size_t>cookie)
        s.queue = <AnyEvent*>self.allocate((EVENTS + len(controls)) * sizeof(AnyEvent))
        s.events, s.replies = InputEvents(s, count_events, get_event), OutputEvents(s, take_reply)
        s.transport.header = Header(sizeof(TransportEvent), 0, 0, TRANSPORT, 0)
        s.transport.flags = ROLLING
        s.process = Process(
            0, BLOCK, NULL, self.buffers(inputs, True), self.buffers(outputs, False),
            len(inputs), len(outputs), &s.events, &s.replies,
        )

    cdef AudioBuffer* buffers(self, ports, bint is_input) except NULL:
        cdef AudioBuffer* made = <AudioBuffer*>self.allocate(len(ports) * sizeof(AudioBuffer))
        for index, (channels, heard) in enumerate(ports):
            made[index].count = channels
            made[index].channels = <float**>self.allocate(channels * sizeof(float*))
            for channel in range(channels):
                made[index].channels[channel] = self.channel(is_input, heard)
        return made

    def with_values(self, dict values, flush):
        """Call `flush` with the addresses of events that set these controls, and of the replies."""
        for control, value in values.items():
            queue_value(&self.state, 0, control, value)
        flush(<size_t>&self.state.events, <size_t>&self.state.replies)
        self.state.count = 0

    def stop_processing(self):
        if self.state.processing:
            with nogil:
                self.state.plugin.stop_processing(self.state.plugin)
        self.state.processing = False
