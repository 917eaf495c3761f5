"""Runs an LV2 plugin that lilv has made."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, strcmp, strdup

from embouchure.kernels.plugins.exchange cimport BLOCK, MIDI, Event, Position
from embouchure.kernels.plugins.guest cimport Guest, Seat
from embouchure.kernels.plugins.lv2_abi cimport Atom, AtomEvent, Descriptor, Property, Sequence
from embouchure.kernels.plugins.lv2_worker cimport (
    Worker, WorkerInterface, worker_deliver, worker_open, worker_serve, worker_stop,
)

EXT = "http://lv2plug.in/ns/ext/"


cdef enum:
    MOST_URIS = 16384

cdef char* uris[MOST_URIS]
cdef uint32_t uri_count = 0
cdef PyThread_type_lock uri_lock = PyThread_allocate_lock()


cdef uint32_t map_uri(void* handle, const char* uri) noexcept nogil:
    """In C, because plugins call it from threads that must never wait for Python."""
    global uri_count
    cdef uint32_t found = 0
    PyThread_acquire_lock(uri_lock, WAIT_LOCK)
    while found < uri_count and strcmp(uris[found], uri):
        found += 1
    if found == uri_count and found < MOST_URIS:
        uris[found] = strdup(uri)
        uri_count += 1
    PyThread_release_lock(uri_lock)
    return found + 1 if found < MOST_URIS else 0


cdef const char* unmap_uri(void* handle, uint32_t number) noexcept nogil:
    return uris[number - 1] if 0 < number <= MOST_URIS else NULL


cdef void* map_feature[2]
cdef void* unmap_feature[2]
map_feature[1], unmap_feature[1] = <void*>map_uri, <void*>unmap_uri
MAP, UNMAP = <size_t>&map_feature[0], <size_t>&unmap_feature[0]


def urid(str uri):
    return map_uri(NULL, uri.encode())


def clear_allocation_cache():
    """Fill glibc's cache for this thread, seven chunks of each small size, with zeroed ones."""
    cdef volatile char* chunks[7]
    cdef size_t size, at
    cdef int k, _
    for size in range(24, 1033, 16):
        for _ in range(2):  # the first round fills it, so that the second meets all of it
            for k in range(7):
                chunks[k] = <volatile char*>malloc(size)
            for k in range(7):
                for at in range(size if chunks[k] != NULL else 0):
                    chunks[k][at] = 0
                free(<void*>chunks[k])


cdef struct AtomPort:
    Sequence* buffer
    uint32_t capacity
    bint is_input
    bint takes_midi
    bint takes_time


cdef enum:
    FRAME, SPEED, BAR, BAR_BEAT, BEAT_UNIT, BEATS_PER_BAR, BEATS_PER_MINUTE, TIME_FIELDS


cdef struct Time:
    # The body of a time:Position.
    uint32_t id
    uint32_t type
    Property fields[<int>TIME_FIELDS]


cdef struct State:
    const Descriptor* descriptor
    void* plugin
    Seat* seat
    float* controls
    float* resting  # the value to which a trigger returns, or NaN
    float* tempo  # a control that follows the score; may be NULL
    float* reported_latency  # may be NULL
    int atom_count
    AtomPort* atoms
    uint32_t sequence_type
    uint32_t chunk_type
    uint32_t midi_type
    uint32_t object_type
    Time time
    bint patient
    Worker* worker


cdef inline void clear_atoms(State* s) noexcept nogil:
    cdef AtomPort* port
    cdef int k
    for k in range(s.atom_count):
        port = &s.atoms[k]
        if port.is_input:
            port.buffer[0] = Sequence(Atom(8, s.sequence_type), 0, 0)
        else:
            port.buffer[0] = Sequence(Atom(port.capacity - 8, s.chunk_type), 0, 0)


cdef inline void append(AtomPort* port, int frame, Atom atom, const void* body) noexcept nogil:
    cdef AtomEvent* event = <AtomEvent*>(<char*>port.buffer + sizeof(Atom) + port.buffer.atom.size)
    cdef uint32_t size = sizeof(AtomEvent) + (atom.size + 7) // 8 * 8
    if sizeof(Atom) + port.buffer.atom.size + size <= port.capacity:
        event[0] = AtomEvent(frame, atom)
        memcpy(event + 1, body, atom.size)
        port.buffer.atom.size += size


cdef inline void tell_time(State* s, const Position* position) noexcept nogil:
    cdef Property* fields = &s.time.fields[0]
    cdef int k
    fields[<int>SPEED].value.real = position.rolling
    if position.rolling:
        fields[<int>FRAME].value.wide = position.frame
        fields[<int>BAR].value.wide = <int64_t>position.bar
        fields[<int>BAR_BEAT].value.real = (position.bar - <int64_t>position.bar) * position.numerator
        fields[<int>BEAT_UNIT].value.whole = position.denominator
        fields[<int>BEATS_PER_BAR].value.real = position.numerator
        # LV2 counts beats of the metre's own unit.
        fields[<int>BEATS_PER_MINUTE].value.real = position.per_minute * position.denominator / 4
        if s.tempo != NULL:
            s.tempo[0] = position.per_minute
    for k in range(s.atom_count):
        if s.atoms[k].takes_time:
            append(&s.atoms[k], 0, Atom(sizeof(Time), s.object_type), &s.time)


cdef void run(void* state, const Event* events, int count, const Position* position) noexcept nogil:
    cdef State* s = <State*>state
    cdef const Event* event
    cdef int size, k, i
    if position.changed:
        tell_time(s, position)
    for i in range(count):
        event = &events[i]
        if event.control != MIDI:
            s.controls[event.control] = event.value
            continue
        size = 2 if event.message[0] & 0xE0 == 0xC0 else 3
        for k in range(s.atom_count):
            if s.atoms[k].takes_midi:
                append(&s.atoms[k], event.frame, Atom(size, s.midi_type), &event.message[0])
    s.descriptor.run(s.plugin, BLOCK)
    worker_deliver(s.worker, s.patient)
    clear_atoms(s)
    for i in range(count):
        k = events[i].control
        if k != MIDI and not isnan(s.resting[k]):
            s.controls[k] = s.resting[k]
    if s.reported_latency != NULL and 0 <= s.reported_latency[0] < 1e9:
        s.seat.latency = <int>s.reported_latency[0]


cdef class Lv2Guest(Guest):
    """Make it, pass `schedule` to the plugin as a feature, and `connect`."""

    cdef State state

    def __cinit__(self):
        cdef State* s = &self.state
        cdef Property* entry
        s.seat, s.patient = &self.seat, True
        s.worker = <Worker*>self.allocate(sizeof(Worker))
        worker_open(s.worker)
        s.sequence_type, s.chunk_type = urid(f"{EXT}atom#Sequence"), urid(f"{EXT}atom#Chunk")
        s.midi_type, s.object_type = urid(f"{EXT}midi#MidiEvent"), urid(f"{EXT}atom#Object")
        s.time.type = urid(f"{EXT}time#Position")
        for field, key, kind in (
            (FRAME, "frame", "Long"), (SPEED, "speed", "Float"), (BAR, "bar", "Long"),
            (BAR_BEAT, "barBeat", "Float"), (BEAT_UNIT, "beatUnit", "Int"),
            (BEATS_PER_BAR, "beatsPerBar", "Float"), (BEATS_PER_MINUTE, "beatsPerMinute", "Float"),
        ):
            entry = &s.time.fields[field]
            entry.key = urid(f"{EXT}time#{key}")
            entry.atom.size, entry.atom.type = 8 if kind == "Long" else 4, urid(f"{EXT}atom#{kind}")

    @property
    def schedule(self):
        return <size_t>&self.state.worker.schedule

    def connect(self, size_t descriptor, size_t plugin, list ports):
        """`ports` are plugins.description.Port, in their order. True if it has a worker to `serve`."""
        cdef State* s = &self.state
        cdef void* buffer
        cdef int controls = 0, meters = 0
        s.descriptor, s.plugin = <const Descriptor*>descriptor, <void*>plugin
        self.attach(s, run, sum([port.kind == "control" and not port.is_input for port in ports]))
        s.controls = <float*>self.allocate(len(ports) * sizeof(float))
        s.resting = <float*>self.allocate(len(ports) * sizeof(float))
        s.atoms = <AtomPort*>self.allocate(len(ports) * sizeof(AtomPort))
        for index, port in enumerate(ports):
            buffer, hints = NULL, port.hints
            if port.kind in ("audio", "cv"):
                buffer = self.channel(port.is_input, port.is_channel)
            elif port.kind == "control" and port.is_input:
                buffer = &s.controls[controls]
                s.resting[controls] = port.default if "trigger" in hints else NAN
                s.tempo = <float*>buffer if "tempo" in hints else s.tempo
                controls += 1
            elif port.kind == "control":
                buffer = &self.seat.meters[meters]
                s.reported_latency = <float*>buffer if "latency" in hints else s.reported_latency
                meters += 1
            elif port.kind == "atom":
                buffer = self.allocate(port.size)
                s.atoms[s.atom_count] = AtomPort(
                    <Sequence*>buffer, port.size, port.is_input,
                    port.is_input and "midi" in hints, port.is_input and "time" in hints,
                )
                s.atom_count += 1
            s.descriptor.connect_port(s.plugin, index, buffer)
        clear_atoms(s)
        s.worker.plugin = s.plugin
        s.worker.interface = <const WorkerInterface*><size_t>self.extension(f"{EXT}worker#interface")
        return s.worker.interface != NULL

    def extension(self, str uri):
        cdef const Descriptor* descriptor = self.state.descriptor
        return <size_t>descriptor.extension_data(uri.encode()) if descriptor.extension_data != NULL else 0

    def control(self, int index):
        return self.state.controls[index]

    def set_control(self, int index, float value):
        self.state.controls[index] = value

    def post(self, int port, bytes body):
        """The body of an atom:Object, for the next block. `port` counts the atom ports."""
        append(&self.state.atoms[port], 0, Atom(len(body), self.state.object_type), <char*>body)

    def go_live(self):
        """From now on a block does not wait for the worker."""
        self.state.patient = False

    def serve(self):
        """The worker's thread, until `stop_serving`."""
        with nogil:
            worker_serve(self.state.worker)

    def stop_serving(self):
        worker_stop(self.state.worker)

    def set_active(self, bint active):
        cdef const Descriptor* descriptor = self.state.descriptor
        with nogil:
            if active and descriptor.activate != NULL:
                descriptor.activate(self.state.plugin)
            elif not active and descriptor.deactivate != NULL:
                descriptor.deactivate(self.state.plugin)
