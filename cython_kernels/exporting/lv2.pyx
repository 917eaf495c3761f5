"""An exported preset as an LV2 plugin. Its ports are two outputs, MIDI or two inputs, and the controls."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport atexit, calloc, free
from libc.string cimport strcmp

from embouchure.kernels.exporting.image cimport Store, store_close, store_open
from embouchure.kernels.exporting.performance cimport (
    Performance, performance_close, performance_hear, performance_open, performance_reset,
    performance_run, performance_set, performance_start,
)
from embouchure.kernels.plugins.lv2_abi cimport Atom, AtomEvent, Descriptor, Sequence
from embouchure.kernels.realtime cimport Counter, add


cdef struct Feature:
    const char* uri
    void* data


cdef struct Map:
    void* handle
    uint32_t (*map)(void* handle, const char* uri) noexcept nogil


cdef struct Port:
    const float* data
    float seen


cdef struct Plugin:
    Performance performance
    uint32_t midi_type
    bint fresh
    float* outputs[2]
    float* inputs[2]
    const Sequence* events
    Port* controls


cdef Store store
cdef Descriptor descriptor
cdef Counter instances


cdef void unload() noexcept nogil:
    """LV2 has no call for this. A host that exits may leave instances running."""
    if not add(&instances, 0):
        store_close(&store)


cdef void cleanup(void* handle) noexcept nogil:
    performance_close(&(<Plugin*>handle).performance)
    free(handle)
    add(&instances, -1)


cdef void* instantiate(
    void* kind, double rate, const char* bundle, const Feature** features
) noexcept nogil:
    cdef Plugin* p = <Plugin*>calloc(1, sizeof(Plugin) + store.about.control_count * sizeof(Port))
    cdef Map* urids
    cdef int k
    if p == NULL:
        return NULL
    add(&instances, 1)
    if not (
        performance_open(&p.performance, store.about) and performance_start(&p.performance, &store, rate)
    ):
        cleanup(p)
        return NULL
    p.controls = <Port*>(p + 1)
    for k in range(store.about.control_count):
        p.controls[k].seen = <float>store.about.controls[k].value
    while features != NULL and features[0] != NULL:
        if not strcmp(features[0].uri, "http://lv2plug.in/ns/ext/urid#map"):
            urids = <Map*>features[0].data
            p.midi_type = urids.map(urids.handle, "http://lv2plug.in/ns/ext/midi#MidiEvent")
        features += 1
    return p


cdef void connect_port(void* handle, uint32_t port, void* data) noexcept nogil:
    cdef Plugin* p = <Plugin*>handle
    cdef uint32_t first_control = 3 if store.about.is_instrument else 4
    if port < 2:
        p.outputs[port] = <float*>data
    elif port < first_control and store.about.is_instrument:
        p.events = <const Sequence*>data
    elif port < first_control:
        p.inputs[port - 2] = <float*>data
    elif port - first_control < <uint32_t>store.about.control_count:
        p.controls[port - first_control].data = <const float*>data


cdef void activate(void* handle) noexcept nogil:
    (<Plugin*>handle).fresh = True


cdef void run(void* handle, uint32_t frames) noexcept nogil:
    cdef Plugin* p = <Plugin*>handle
    cdef const AtomEvent* event
    cdef const unsigned char* data
    cdef size_t at = sizeof(Sequence), end = sizeof(Atom) + p.events.atom.size if p.events != NULL else 0
    cdef int done = 0, due, k
    for k in range(store.about.control_count):
        # A port holds a float, so the preset's own double stands until the port changes.
        if p.controls[k].data != NULL and p.controls[k].data[0] != p.controls[k].seen:
            p.controls[k].seen = p.controls[k].data[0]
            performance_set(&p.performance, k, p.controls[k].seen)
    if p.fresh:
        performance_reset(&p.performance)
        p.fresh = False
    while at + sizeof(AtomEvent) <= end:
        event = <const AtomEvent*>(<const char*>p.events + at)
        data = <const unsigned char*>(event + 1)
        at += sizeof(AtomEvent) + (event.atom.size + 7) // 8 * 8
        if event.atom.type == p.midi_type and event.atom.size:
            due = min(max(event.frame, done), frames)
            performance_run(&p.performance, p.inputs, 2, p.outputs, 2, done, due)
            performance_hear(&p.performance, data[0], data[1], data[2] if event.atom.size > 2 else 0)
            done = due
    performance_run(&p.performance, p.inputs, 2, p.outputs, 2, done, frames)


cdef const void* extension_data(const char* uri) noexcept nogil:
    return NULL


cdef public const void* lv2_descriptor(uint32_t index) noexcept nogil:
    global descriptor
    if index or store_open(&store) == NULL:
        return NULL
    if descriptor.uri == NULL:
        atexit(unload)  # which also runs when the library is closed
    descriptor = Descriptor(
        &store.about.id[0], <void*>instantiate, connect_port, activate, run, NULL, <void*>cleanup,
        extension_data,
    )
    return &descriptor
