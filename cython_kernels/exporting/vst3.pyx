"""An exported preset as a VST 3 plugin: one object that is both its processor and its controller."""

from libc.stdint cimport int16_t, int32_t, uint16_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free, strtod
from libc.string cimport memcmp, memcpy, memset

from embouchure.kernels.exporting.image cimport Store, store_close, store_open
from embouchure.kernels.exporting.layout cimport Control
from embouchure.kernels.exporting.performance cimport (
    Performance, Saved, control_at, control_of, control_parse, control_share, control_text,
    performance_close, performance_load, performance_open, performance_save, performance_set,
    performance_start, performance_stop,
)
from embouchure.kernels.exporting.vst3_midi cimport (
    HEARD, MIDI_IDS, Cues, controller_rank, controller_rest, heard_controller, perform,
)
from embouchure.kernels.exporting.vst3_tables cimport (
    INVALID, NO_INTERFACE, BusInfo, ClassInfo, ClassInfo2, ClassInfoWide, FactoryInfo, ParameterInfo,
    ProcessSetup, StreamMethods, is_id, is_unknown, widen, write_id,
)
from embouchure.kernels.plugins.vst3_abi cimport CONTROLLERS, FALSE, OK, ProcessData
from embouchure.kernels.processor cimport clamp
from embouchure.kernels.realtime cimport Counter, add


cdef enum:
    COMPONENT, PROCESSOR, CONTROLLER, MAPPING, REQUIREMENTS, FACES

cdef enum:
    AUTOMATED = 1
    LIST = 1 << 3
    HIDDEN = 1 << 4
    MONO = 1 << 19
    STEREO = 3


cdef struct Face:
    # What the host holds for one interface.
    void** methods
    Instance* owner


cdef struct Instance:
    Face faces[<int>FACES]
    Counter references
    double rate
    uint64_t arrangement
    Performance performance
    Cues cues


cdef Store store
cdef int users
cdef void* methods[<int>FACES][18]
cdef void* factory_methods[10]
cdef void* factory


cdef uint32_t hold(Face* self) noexcept nogil:
    return add(&self.owner.references, 1)


cdef uint32_t let_go(Face* self) noexcept nogil:
    cdef uint32_t left = add(&self.owner.references, -1)
    if not left:
        performance_close(&self.owner.performance)
        free(self.owner)
    return left


cdef int32_t query(Face* self, const void* id, Face** found) noexcept nogil:
    cdef int face = -1
    if (
        is_unknown(id) or is_id(id, 0x22888DDBu, 0x156E45AEu, 0x8358B348u, 0x08190625u)
        or is_id(id, 0xE831FF31u, 0xF2D54301u, 0x928EBBEEu, 0x25697802u)
    ):
        face = COMPONENT
    elif is_id(id, 0x42043F99u, 0xB7DA453Cu, 0xA569E79Du, 0x9AAEC33Du):
        face = PROCESSOR
    elif is_id(id, 0xDCD7BBE3u, 0x7742448Du, 0xA874AACCu, 0x979C759Eu):
        face = CONTROLLER
    elif is_id(id, 0xDF0FF9F7u, 0x49B74669u, 0xB63AB732u, 0x7ADBF5E5u) and store.about.is_instrument:
        face = MAPPING
    elif is_id(id, 0x2A654303u, 0xEF764E3Du, 0x95B5FE83u, 0x730EF6D0u):
        face = REQUIREMENTS
    found[0] = &self.owner.faces[face] if face >= 0 else NULL
    return OK if face >= 0 and hold(self) else NO_INTERFACE


cdef int32_t zero(void* self) noexcept nogil:
    """Whatever its arguments: success, or none of what is counted."""
    return 0


cdef int32_t decline(void* self) noexcept nogil:
    return FALSE


cdef void* no_view(void* self) noexcept nogil:
    return NULL


cdef int32_t count_buses(Face* self, int32_t medium, int32_t way) noexcept nogil:
    return (medium != 0) == store.about.is_instrument if way == 0 else medium == 0


cdef int32_t bus_info(Face* self, int32_t medium, int32_t way, int32_t index, BusInfo* info) noexcept nogil:
    if not 0 <= index < count_buses(self, medium, way):
        return INVALID
    info.medium, info.way, info.type, info.flags = medium, way, 0, 1
    info.channels = 16 if medium else 1 + (self.owner.arrangement == STEREO)
    widen(info.name, 128, <const char*>"MIDI" if medium else <const char*>"Sound")
    return OK


cdef int32_t activate_bus(Face* self, int32_t medium, int32_t way, int32_t index) noexcept nogil:
    return OK if 0 <= index < count_buses(self, medium, way) else INVALID


cdef int32_t set_active(Face* self, unsigned char active) noexcept nogil:
    performance_stop(&self.owner.performance)
    return active != 0 and not performance_start(&self.owner.performance, &store, self.owner.rate)


cdef bint read(void* stream, Saved* entry) noexcept nogil:
    cdef int32_t done = 0
    (<StreamMethods**>stream)[0].read(stream, entry, sizeof(Saved), &done)
    return done == sizeof(Saved)


cdef bint write(void* stream, Saved* entry) noexcept nogil:
    cdef int32_t done = 0
    return (<StreamMethods**>stream)[0].write(stream, entry, sizeof(Saved), &done) == OK


cdef int32_t set_state(Face* self, void* stream) noexcept nogil:
    return stream == NULL or not performance_load(&self.owner.performance, stream, read)


cdef int32_t get_state(Face* self, void* stream) noexcept nogil:
    return stream == NULL or not performance_save(&self.owner.performance, stream, write)


cdef int32_t arrange(
    Face* self, uint64_t* ins, int32_t inputs, uint64_t* outs, int32_t outputs
) noexcept nogil:
    """Stereo, or mono on both sides."""
    if outputs != 1 or inputs != count_buses(self, 0, 0) or outs[0] not in (MONO, STEREO):
        return FALSE
    if inputs and ins[0] != outs[0]:
        return FALSE
    self.owner.arrangement = outs[0]
    return OK


cdef int32_t arrangement(Face* self, int32_t way, int32_t index, uint64_t* found) noexcept nogil:
    found[0] = self.owner.arrangement
    return activate_bus(self, 0, way, index)


cdef int32_t can_process(Face* self, int32_t sample_size) noexcept nogil:
    return sample_size != 0


cdef int32_t set_up(Face* self, const ProcessSetup* setup) noexcept nogil:
    """A rate that is refused is kept too: a host that carries on gets silence, and not a wrong pitch."""
    self.owner.rate = setup.rate
    if setup.sample_size or not 8000 <= setup.rate <= store.trailer.images[store.trailer.count - 1].rate:
        return FALSE
    return OK


cdef int32_t process(Face* self, ProcessData* data) noexcept nogil:
    perform(&self.owner.performance, &self.owner.cues, data)
    return OK


cdef uint32_t tail(Face* self) noexcept nogil:
    return <uint32_t>(8 * self.owner.rate)  # longer than the longest room


cdef int32_t count_parameters(Face* self) noexcept nogil:
    return store.about.control_count + 16 * HEARD * store.about.is_instrument


cdef int32_t parameter_info(Face* self, int32_t index, ParameterInfo* info) noexcept nogil:
    cdef const Control* c = &store.about.controls[index]
    cdef int rank = index - store.about.control_count
    cdef char name[64]
    if not 0 <= index < count_parameters(self):
        return INVALID
    memset(info, 0, sizeof(ParameterInfo))
    if rank < 0:
        info.id, info.steps, info.default = c.id, c.steps, control_share(c, c.value)
        info.flags = AUTOMATED | (LIST if c.labels != NULL else 0)
        widen(info.title, 128, c.name)
        widen(info.unit, 128, c.unit)
    else:
        info.id, info.flags = rank // HEARD * CONTROLLERS + heard_controller(rank % HEARD), HIDDEN
        info.default = controller_rest(info.id % CONTROLLERS)
        snprintf(name, sizeof(name), "MIDI CC %d|%d", rank // HEARD + 1, <int>(info.id % CONTROLLERS))
        widen(info.title, 128, name)
    memcpy(info.short_title, info.title, sizeof(info.title))
    return OK


cdef inline const Control* control(uint32_t id) noexcept nogil:
    cdef int place = control_of(store.about, id)
    return &store.about.controls[place] if place >= 0 else NULL


cdef double to_plain(Face* self, uint32_t id, double share) noexcept nogil:
    return control_at(control(id), share) if control(id) != NULL else share


cdef double to_share(Face* self, uint32_t id, double plain) noexcept nogil:
    return control_share(control(id), plain) if control(id) != NULL else plain


cdef int32_t to_text(Face* self, uint32_t id, double share, uint16_t* text) noexcept nogil:
    cdef char narrow[64]
    snprintf(narrow, sizeof(narrow), "%.6g", share)
    if control(id) != NULL:
        control_text(control(id), to_plain(self, id, share), narrow, sizeof(narrow))
    widen(text, 128, narrow)
    return OK


cdef int32_t from_text(Face* self, uint32_t id, const uint16_t* text, double* share) noexcept nogil:
    cdef char narrow[64]
    cdef char* end
    cdef int k = 0
    while k < 63 and text[k]:
        narrow[k] = <char>min(text[k], 127)
        k += 1
    narrow[k] = 0
    if id < MIDI_IDS:
        share[0] = clamp(strtod(narrow, &end), 0, 1)
        return FALSE if end == narrow else OK
    if control(id) == NULL or not control_parse(control(id), narrow, share):
        return FALSE
    share[0] = to_share(self, id, share[0])
    return OK


cdef double get_parameter(Face* self, uint32_t id) noexcept nogil:
    if id < MIDI_IDS:
        return self.owner.cues.controllers[id]
    return to_share(self, id, self.owner.performance.values[max(control_of(store.about, id), 0)])


cdef int32_t set_parameter(Face* self, uint32_t id, double share) noexcept nogil:
    if id < MIDI_IDS:
        self.owner.cues.controllers[id] = share
    elif <float>share != <float>get_parameter(self, id):  # hosts hand back what they read, as floats
        performance_set(&self.owner.performance, control_of(store.about, id), to_plain(self, id, share))
    return OK if id < MIDI_IDS or control(id) != NULL else INVALID


cdef int32_t assignment(
    Face* self, int32_t bus, int16_t channel, int16_t number, uint32_t* id
) noexcept nogil:
    if bus or not 0 <= channel < 16 or controller_rank(number) < 0:
        return FALSE
    id[0] = channel * CONTROLLERS + number
    return OK


cdef int32_t factory_query(void* self, const void* id, void** found) noexcept nogil:
    cdef bint known = (
        is_unknown(id) or is_id(id, 0x7A4D811Cu, 0x52114A1Fu, 0xAED9D2EEu, 0x0B43BF9Fu)
        or is_id(id, 0x0007B650u, 0xF24B4C0Bu, 0xA464EDB9u, 0xF00B2ABBu)
        or is_id(id, 0x4555A2ABu, 0xC1234E57u, 0x9B122910u, 0x36878931u)
    )
    found[0] = self if known else NULL
    return OK if known else NO_INTERFACE


cdef int32_t factory_info(void* self, FactoryInfo* info) noexcept nogil:
    memset(info, 0, sizeof(FactoryInfo))
    snprintf(info.vendor, sizeof(info.vendor), "Embouchure")
    info.flags = 16  # it has wide texts
    return OK


cdef int32_t class_info_2(void* self, int32_t index, ClassInfo2* info) noexcept nogil:
    memset(info, 0, sizeof(ClassInfo2))
    write_id(info.first.id, store.about.class_id)
    info.first.cardinality = 0x7FFFFFFF
    snprintf(info.first.category, 32, "Audio Module Class")
    snprintf(info.first.name, 64, "%s", store.about.name)
    snprintf(info.kinds, 128, "Fx")
    if store.about.is_instrument:
        snprintf(info.kinds, 128, "Instrument|Synth")
    snprintf(info.vendor, 64, "Embouchure")
    snprintf(info.version, 64, "%s", store.about.version)
    snprintf(info.sdk, 64, "VST 3.7.0")
    return INVALID if index else OK


cdef int32_t class_info(void* self, int32_t index, ClassInfo* info) noexcept nogil:
    cdef ClassInfo2 whole
    cdef int32_t result = class_info_2(self, index, &whole)
    info[0] = whole.first
    return result


cdef int32_t class_info_wide(void* self, int32_t index, ClassInfoWide* info) noexcept nogil:
    cdef ClassInfo2 whole
    cdef int32_t result = class_info_2(self, index, &whole)
    memset(info, 0, sizeof(ClassInfoWide))
    memcpy(info, &whole, 16 + 4 + 32)
    memcpy(info.kinds, whole.kinds, sizeof(info.kinds))
    widen(info.name, 64, whole.first.name)
    widen(info.vendor, 64, whole.vendor)
    widen(info.version, 64, whole.version)
    widen(info.sdk, 64, whole.sdk)
    return result


cdef int32_t create(void* self, const void* class_id, const void* id, Face** found) noexcept nogil:
    cdef unsigned char own[16]
    cdef Instance* made
    cdef int32_t result
    cdef int k
    write_id(own, store.about.class_id)
    made, found[0] = NULL if memcmp(own, class_id, 16) else <Instance*>calloc(1, sizeof(Instance)), NULL
    if made == NULL or not performance_open(&made.performance, store.about):
        free(made)
        return NO_INTERFACE
    made.rate, made.arrangement = 44100, STEREO
    for k in range(FACES):
        made.faces[k] = Face(&methods[k][0], made)
    for k in range(MIDI_IDS):
        made.cues.controllers[k] = controller_rest(k % CONTROLLERS)
    hold(made.faces)
    result = query(made.faces, id, found)
    let_go(made.faces)
    return result


cdef inline void fill_tables() noexcept nogil:
    """Module-level code never runs here."""
    cdef void* none = <void*>zero
    cdef void* no = <void*>decline
    cdef int k
    for k in range(FACES):
        methods[k][:3] = [<void*>query, <void*>hold, <void*>let_go]
    methods[<int>COMPONENT][3:14] = [
        none, none, no, none, <void*>count_buses, <void*>bus_info, no, <void*>activate_bus,
        <void*>set_active, <void*>set_state, <void*>get_state,
    ]
    methods[<int>PROCESSOR][3:11] = [
        <void*>arrange, <void*>arrangement, <void*>can_process, none, <void*>set_up, none, <void*>process,
        <void*>tail,
    ]
    methods[<int>CONTROLLER][3:18] = [
        none, none, none, none, none, <void*>count_parameters, <void*>parameter_info, <void*>to_text,
        <void*>from_text, <void*>to_plain, <void*>to_share, <void*>get_parameter, <void*>set_parameter,
        none, <void*>no_view,
    ]
    methods[<int>MAPPING][3], methods[<int>REQUIREMENTS][3] = <void*>assignment, none
    # The factory is never freed and holds one class, so its counts are all 1, as `decline` gives.
    factory_methods[:] = [
        <void*>factory_query, no, no, <void*>factory_info, no, <void*>class_info, <void*>create,
        <void*>class_info_2, <void*>class_info_wide, none,
    ]


cdef public void* GetPluginFactory() noexcept nogil:
    global factory
    fill_tables()
    factory = factory_methods
    return &factory if store_open(&store) != NULL else NULL


cdef public unsigned char ModuleEntry(void* library) noexcept nogil:
    global users
    users += 1
    return True


cdef public unsigned char ModuleExit() noexcept nogil:
    global users
    users -= 1
    if not users:
        store_close(&store)
    return True
