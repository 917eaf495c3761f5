"""An exported preset as a CLAP plugin."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memset, strcmp

from embouchure.kernels.exporting.image cimport Store, store_close, store_open
from embouchure.kernels.exporting.layout cimport Control
from embouchure.kernels.exporting.performance cimport (
    Performance, Saved, control_of, control_parse, control_text, performance_close, performance_hear,
    performance_load, performance_open, performance_reset, performance_run, performance_save,
    performance_set, performance_start, performance_stop,
)
from embouchure.kernels.plugins.clap_abi cimport (
    MIDI_MESSAGE, NOTE_CHOKE, NOTE_ON, PARAM_VALUE, AnyEvent, AudioBuffer, InputEvents, Plugin, Process,
)
from embouchure.kernels.processor cimport clamp


cdef extern from *:
    """
    #include <stdint.h>
    unsigned char embouchure_clap_init(const char *path);
    void embouchure_clap_deinit(void);
    void *embouchure_clap_factory(const char *id);
    const struct { uint32_t version[3]; void *functions[3]; } clap_entry = {
        {1, 2, 0},
        {(void *)embouchure_clap_init, (void *)embouchure_clap_deinit, (void *)embouchure_clap_factory}
    };
    """


ctypedef unsigned char Bool


cdef enum:
    STEPPED = 1
    AUTOMATABLE = 1 << 5
    ENUMERATION = 1 << 16
    EVERY_DIALECT = 7  # notes, MIDI and MPE
    MIDI_DIALECT = 2


cdef struct Descriptor:
    uint32_t version[3]
    const char* texts[8]
    const char** features


cdef struct AudioPort:
    uint32_t id
    char name[256]
    uint32_t flags
    uint32_t channels
    const char* type
    uint32_t pair


cdef struct NotePort:
    uint32_t id
    uint32_t dialects
    uint32_t best
    char name[256]


cdef struct ParameterInfo:
    uint32_t id
    uint32_t flags
    void* cookie
    char name[256]
    char module[1024]
    double low
    double high
    double default


cdef struct Stream:
    void* context
    int64_t (*transfer)(const Stream* stream, void* data, uint64_t size) noexcept nogil


cdef struct Host:
    uint32_t version[3]
    void* words[5]
    const void* (*extension)(const Host* host, const char* id) noexcept nogil


ctypedef void (*Rescan)(const Host* host, uint32_t flags) noexcept nogil


cdef struct Instance:
    Plugin plugin
    const Host* host
    Performance performance


cdef Store store
cdef int users
cdef Descriptor descriptor
cdef const char* features[4]
cdef void* factory[3]
cdef void* audio_ports[2]
cdef void* note_ports[2]
cdef void* parameters[6]
cdef void* states[2]


cdef Bool agree(const Plugin* plugin) noexcept nogil:
    return True


cdef void rest(const Plugin* plugin) noexcept nogil:
    pass


cdef void destroy(Instance* self) noexcept nogil:
    performance_close(&self.performance)
    free(self)


cdef Bool activate(Instance* self, double rate, uint32_t least, uint32_t most) noexcept nogil:
    return performance_start(&self.performance, &store, rate)


cdef void deactivate(Instance* self) noexcept nogil:
    performance_stop(&self.performance)


cdef void reset(Instance* self) noexcept nogil:
    if self.performance.rack != NULL:
        performance_reset(&self.performance)


cdef inline void take(Performance* p, const AnyEvent* event) noexcept nogil:
    cdef int kind = -1 if event.header.space else event.header.type, channel
    if kind == PARAM_VALUE:
        performance_set(p, control_of(p.about, event.value.id), event.value.value)
    elif p.rack == NULL:
        return
    elif kind == MIDI_MESSAGE:
        performance_hear(p, event.midi.data[0], event.midi.data[1], event.midi.data[2])
    elif kind == NOTE_ON:
        channel = max(event.note.channel, 0) & 15
        performance_hear(
            p, 0x90 | channel, event.note.key, <int>clamp(127 * event.note.velocity + 0.5, 1, 127)
        )
    elif 0 <= kind <= NOTE_CHOKE:
        for channel in range(16):  # −1 is any channel, or any key
            if event.note.channel in (channel, -1) and event.note.key < 0:
                performance_hear(p, 0xB0 | channel, 123, 0)
            elif event.note.channel in (channel, -1):
                performance_hear(p, 0x80 | channel, event.note.key, 0)


cdef int32_t process(const Plugin* plugin, const Process* block) noexcept nogil:
    cdef Performance* p = &(<Instance*>plugin).performance
    cdef AudioBuffer none = AudioBuffer(NULL, NULL, 0, 0, 0)
    cdef AudioBuffer* source = block.inputs if block.input_count else &none
    cdef AudioBuffer* target = block.outputs if block.output_count else &none
    cdef const AnyEvent* event
    cdef uint32_t count = block.events.size(block.events), done = 0, due, k
    if p.rack == NULL:
        return 0
    for k in range(count + 1):
        event = block.events.get(block.events, k) if k < count else NULL
        due = min(max(event.header.time, done), block.frames) if k < count else block.frames
        performance_run(p, source.channels, source.count, target.channels, target.count, done, due)
        done = due
        if k < count:
            take(p, event)
    target.constant = 0
    return 1


cdef uint32_t count_audio(Instance* self, Bool is_input) noexcept nogil:
    return not (is_input and store.about.is_instrument)


cdef Bool get_audio(Instance* self, uint32_t index, Bool is_input, AudioPort* port) noexcept nogil:
    port.id, port.flags, port.channels, port.type, port.pair = 0, 1, 2, "stereo", 0xFFFFFFFFu
    snprintf(port.name, sizeof(port.name), "Sound")
    return index < count_audio(self, is_input)


cdef uint32_t count_notes(Instance* self, Bool is_input) noexcept nogil:
    return is_input != 0 and store.about.is_instrument


cdef Bool get_notes(Instance* self, uint32_t index, Bool is_input, NotePort* port) noexcept nogil:
    port.id, port.dialects, port.best = 0, EVERY_DIALECT, MIDI_DIALECT
    snprintf(port.name, sizeof(port.name), "MIDI")
    return index < count_notes(self, is_input)


cdef uint32_t count_parameters(Instance* self) noexcept nogil:
    return store.about.control_count


cdef Bool get_info(Instance* self, uint32_t index, ParameterInfo* info) noexcept nogil:
    cdef const Control* c = &store.about.controls[index]
    if index >= count_parameters(self):
        return False
    memset(info, 0, sizeof(ParameterInfo))
    info.id, info.low, info.high, info.default = c.id, c.low, c.high, c.value
    info.flags = AUTOMATABLE | (STEPPED if c.steps else 0) | (ENUMERATION if c.labels != NULL else 0)
    snprintf(info.name, sizeof(info.name), "%s", c.name)
    return True


cdef Bool get_value(Instance* self, uint32_t id, double* value) noexcept nogil:
    cdef int place = control_of(store.about, id)
    value[0] = self.performance.values[max(place, 0)]
    return place >= 0


cdef Bool to_text(Instance* self, uint32_t id, double value, char* text, uint32_t size) noexcept nogil:
    cdef int place = control_of(store.about, id)
    cdef const Control* c = &store.about.controls[max(place, 0)]
    cdef char number[64]
    if place >= 0:
        control_text(c, value, number, sizeof(number))
        snprintf(text, size, "%s%.*s%s", number, <int>(c.unit[0] != 0), <const char*>" ", c.unit)
    return place >= 0


cdef Bool from_text(Instance* self, uint32_t id, const char* text, double* value) noexcept nogil:
    cdef int place = control_of(store.about, id)
    return place >= 0 and control_parse(&store.about.controls[place], text, value)


cdef void flush(Instance* self, const InputEvents* events, void* replies) noexcept nogil:
    cdef uint32_t k
    for k in range(events.size(events)):
        take(&self.performance, events.get(events, k))


cdef bint transfer(void* stream, Saved* entry) noexcept nogil:
    """A stream may move fewer bytes than it was asked to."""
    cdef int64_t done = 0, more = 1
    while done < <int64_t>sizeof(Saved) and more > 0:
        more = (<Stream*>stream).transfer(<Stream*>stream, <char*>entry + done, sizeof(Saved) - done)
        done += more
    return more > 0


cdef Bool save(Instance* self, Stream* stream) noexcept nogil:
    return performance_save(&self.performance, stream, transfer)


cdef Bool load(Instance* self, Stream* stream) noexcept nogil:
    cdef bint loaded = performance_load(&self.performance, stream, transfer)
    cdef const Rescan* rescan = <const Rescan*>self.host.extension(self.host, "clap.params")
    if rescan != NULL:
        rescan[0](self.host, 1)  # the values
    return loaded


cdef void* extension(Instance* self, const char* id) noexcept nogil:
    if not strcmp(id, "clap.audio-ports"):
        return audio_ports
    if not strcmp(id, "clap.note-ports") and store.about.is_instrument:
        return note_ports
    if not strcmp(id, "clap.params"):
        return parameters
    return NULL if strcmp(id, "clap.state") else <void*>states


cdef uint32_t count_plugins(void* self) noexcept nogil:
    return 1


cdef Descriptor* describe(void* self, uint32_t index) noexcept nogil:
    return NULL if index else &descriptor


cdef Instance* create(void* self, const Host* host, const char* id) noexcept nogil:
    cdef Instance* made = NULL if strcmp(id, store.about.id) else <Instance*>calloc(1, sizeof(Instance))
    if made == NULL or not performance_open(&made.performance, store.about):
        free(made)
        return NULL
    made.host = host
    made.plugin = Plugin(
        &descriptor, NULL, <void*>agree, <void*>destroy, <void*>activate, <void*>deactivate, agree, rest,
        <void*>reset, process, <void*>extension, <void*>rest,
    )
    return made


cdef public unsigned char embouchure_clap_init(const char* path) noexcept nogil:
    """Module-level code never runs here, so the tables are filled now."""
    global users
    if store_open(&store) == NULL:
        return False
    users += 1
    if store.about.is_instrument:
        features[:] = ["instrument", "synthesizer", "stereo", NULL]
    else:
        features[:] = ["audio-effect", "distortion", "stereo", NULL]
    descriptor.version[:] = [1, 2, 0]
    descriptor.texts[:] = [
        &store.about.id[0], &store.about.name[0], "Embouchure", "", "", "", &store.about.version[0], "",
    ]
    descriptor.features = features
    factory[:] = [<void*>count_plugins, <void*>describe, <void*>create]
    audio_ports[:] = [<void*>count_audio, <void*>get_audio]
    note_ports[:] = [<void*>count_notes, <void*>get_notes]
    parameters[:] = [
        <void*>count_parameters, <void*>get_info, <void*>get_value, <void*>to_text, <void*>from_text,
        <void*>flush,
    ]
    states[:] = [<void*>save, <void*>load]
    return True


cdef public void embouchure_clap_deinit() noexcept nogil:
    global users
    users -= 1
    if not users:
        store_close(&store)


cdef public void* embouchure_clap_factory(const char* id) noexcept nogil:
    return NULL if store.about == NULL or strcmp(id, "clap.plugin-factory") else <void*>factory
