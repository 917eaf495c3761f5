"""Runs an LV2 plugin that lilv has made. The structures are those of the LV2 specification."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport strcmp, strdup

from embouchure.kernels.plugins.lv2_worker cimport (
    Worker, WorkerInterface, worker_deliver, worker_open, worker_start, worker_stop,
)
from embouchure.kernels.processor cimport LARGEST_BLOCK, Block, Message, Node, Processor, fill
from embouchure.kernels.realtime cimport Wide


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


cdef struct Descriptor:
    const char* uri
    void* instantiate
    void (*connect_port)(void* plugin, uint32_t port, void* data) noexcept nogil
    void (*activate)(void* plugin) noexcept nogil
    void (*run)(void* plugin, uint32_t frames) noexcept nogil
    void (*deactivate)(void* plugin) noexcept nogil
    void* cleanup
    const void* (*extension_data)(const char* uri) noexcept nogil


cdef struct Sequence:
    uint32_t size
    uint32_t type
    uint32_t unit
    uint32_t pad


cdef struct MidiEvent:
    int64_t frame
    uint32_t size
    uint32_t type
    unsigned char data[8]


cdef struct AtomPort:
    Sequence* buffer
    uint32_t capacity
    bint is_input
    bint takes_midi


cdef struct State:
    const Descriptor* descriptor
    void* plugin
    Node* node
    int* latency
    int inputs
    int outputs
    int control_count
    int meter_count
    int atom_count
    float* audio  # the inputs' blocks and then the outputs'
    double* settings
    float* controls
    float* meters
    const float* reported_latency  # may be NULL
    AtomPort* atoms
    uint32_t sequence_type
    uint32_t chunk_type
    uint32_t midi_type
    double live
    Worker* worker


cdef inline void clear_atoms(State* s) noexcept nogil:
    cdef AtomPort* port
    cdef int k
    for k in range(s.atom_count):
        port = &s.atoms[k]
        if port.is_input:
            port.buffer[0] = Sequence(8, s.sequence_type, 0, 0)
        else:
            port.buffer[0] = Sequence(port.capacity - 8, s.chunk_type, 0, 0)


cdef inline bint is_sane(float sample) noexcept nogil:
    return fabsf(sample) < <float>1e30


cdef Wide process(void* state, const Block* block) noexcept nogil:
    """The taps are the sound, and then the plugin's control outputs."""
    cdef State* s = <State*>state
    cdef const double* source
    cdef double* target
    cdef float* samples = s.audio
    cdef int frames = block.frames, broken = 0, k, i
    cdef float sample
    for k in range(s.inputs):
        source = block.inputs[k]
        for i in range(frames):
            sample = <float>source[i]
            samples[i] = sample if is_sane(sample) else 0
        samples += LARGEST_BLOCK
    s.descriptor.run(s.plugin, frames)
    worker_deliver(s.worker, not s.live)
    clear_atoms(s)
    for k in range(s.outputs):
        target = block.taps[k]
        for i in range(frames):
            target[i] = samples[i]
            broken |= not is_sane(samples[i])
        for i in range(frames if broken else 0):
            target[i] = samples[i] if is_sane(samples[i]) else 0
        samples += LARGEST_BLOCK
    s.node.faults += broken
    for k in range(s.meter_count):
        fill(block.taps[s.outputs + k], 0, frames, s.meters[k] if is_sane(s.meters[k]) else 0)
    if s.reported_latency != NULL and 0 <= s.reported_latency[0] < 1e9:
        s.latency[0] = <int>s.reported_latency[0]


cdef void update(void* state) noexcept nogil:
    cdef State* s = <State*>state
    cdef int k
    for k in range(s.control_count):
        s.controls[k] = s.settings[k]


cdef void listen(void* state, Message message) noexcept nogil:
    cdef State* s = <State*>state
    cdef AtomPort* port
    cdef MidiEvent* event
    cdef int k
    for k in range(s.atom_count):
        port = &s.atoms[k]
        if port.takes_midi and port.buffer.size + 8 + sizeof(MidiEvent) <= port.capacity:
            event = <MidiEvent*>(<char*>port.buffer + 8 + port.buffer.size)
            event.frame, event.type = 0, s.midi_type
            event.size = 2 if message.status & 0xE0 == 0xC0 else 3
            event.data[0], event.data[1] = message.status, message.first
            event.data[2] = message.second if message.second < 128 else 80
            port.buffer.size += sizeof(MidiEvent)


cdef class Lv2Plugin(Processor):
    """Make it, pass `schedule` to the plugin as a feature, `connect`, `prepare`, and at last `stop`."""

    cdef State state
    cdef bint active

    def __cinit__(self):
        self.state.worker = <Worker*>self.allocate(sizeof(Worker))
        worker_open(self.state.worker)

    @property
    def schedule(self):
        return <size_t>&self.state.worker.schedule

    def connect(self, size_t descriptor, size_t plugin, list ports):
        """`ports` are plugins.description.Port, in their order."""
        cdef State* s = &self.state
        cdef void* buffer
        cdef AtomPort* atom
        s.descriptor, s.plugin = <const Descriptor*>descriptor, <void*>plugin
        s.node, s.latency = &self.node, &self.latency
        s.sequence_type = urid("http://lv2plug.in/ns/ext/atom#Sequence")
        s.chunk_type = urid("http://lv2plug.in/ns/ext/atom#Chunk")
        s.midi_type = urid("http://lv2plug.in/ns/ext/midi#MidiEvent")
        heard = [port for port in ports if port.kind == "audio" and port.is_input][:2]
        sounded = [port for port in ports if port.kind == "audio" and not port.is_input][:2]
        s.inputs, s.outputs = len(heard), len(sounded)
        s.audio = <float*>self.allocate(4 * LARGEST_BLOCK * sizeof(float))
        s.settings = <double*>self.allocate(len(ports) * sizeof(double))
        s.controls = <float*>self.allocate(len(ports) * sizeof(float))
        s.meters = <float*>self.allocate(len(ports) * sizeof(float))
        s.atoms = <AtomPort*>self.allocate(len(ports) * sizeof(AtomPort))
        for index, port in enumerate(ports):
            buffer = NULL
            if port in heard + sounded:
                buffer = s.audio + <int>(heard + sounded).index(port) * LARGEST_BLOCK
            elif port.kind in ("audio", "cv"):
                buffer = self.allocate(LARGEST_BLOCK * sizeof(float))
            elif port.kind == "control" and port.is_input:
                self.bind(port.symbol, &s.settings[s.control_count])
                buffer = &s.controls[s.control_count]
                s.control_count += 1
            elif port.kind == "control":
                buffer = &s.meters[s.meter_count]
                s.meter_count += 1
                if "latency" in port.hints:
                    s.reported_latency = <float*>buffer
            elif port.kind == "atom":
                buffer = self.allocate(port.size)
                atom = &s.atoms[s.atom_count]
                atom[0] = AtomPort(<Sequence*>buffer, port.size, port.is_input, False)
                atom.takes_midi = port.is_input and "midi" in port.hints
                s.atom_count += 1
            s.descriptor.connect_port(s.plugin, index, buffer)
        clear_atoms(s)
        self.attach(s, process, update, NULL, s.inputs, s.outputs + s.meter_count)
        self.node.listen = listen
        self.bind("running live", &s.live)

    cdef int setup(self) except -1:
        cdef State* s = &self.state
        cdef const void* interface = NULL
        if self.active:
            return 0
        update(s)
        if s.descriptor.extension_data != NULL:
            interface = s.descriptor.extension_data("http://lv2plug.in/ns/ext/worker#interface")
        if s.descriptor.activate != NULL:
            with nogil:
                s.descriptor.activate(s.plugin)
        self.active = True
        if not worker_start(s.worker, <const WorkerInterface*>interface, s.plugin):
            raise OSError("the plugin's worker thread could not be started")
        return 0

    def stop(self):
        """Once no plan holds it, and before lilv frees the plugin."""
        with nogil:
            worker_stop(self.state.worker)
            if self.active and self.state.descriptor.deactivate != NULL:
                self.state.descriptor.deactivate(self.state.plugin)
        self.active = False
