# The structures of VST 3 that the audio thread uses. An object begins with its table of methods.

from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t, uint32_t, uint64_t


cdef enum:
    OK = 0
    FALSE = 1

cdef enum:
    NOTE_ON = 0
    NOTE_OFF = 1
    POLY_PRESSURE = 3

cdef enum:
    # What IMidiMapping calls the messages that are no controllers.
    AFTERTOUCH = 128
    PITCH_BEND = 129
    CONTROLLERS = 130


cdef struct NoteOn:
    int16_t channel
    int16_t pitch
    float tuning
    float velocity
    int32_t length
    int32_t id


cdef struct NoteOff:
    # Pressure on a key begins alike.
    int16_t channel
    int16_t pitch
    float velocity
    int32_t id
    float tuning


cdef union Payload:
    NoteOn on
    NoteOff off
    int64_t largest[3]


cdef struct NoteEvent:
    int32_t bus
    int32_t frame
    double beat
    uint16_t flags
    uint16_t type
    Payload payload


cdef struct Context:
    uint32_t flags
    double rate
    int64_t frame
    int64_t system_time
    int64_t steady_frame
    double beat
    double bar_start
    double loop[2]
    double tempo
    int32_t numerator
    int32_t denominator
    int32_t unused[5]


cdef struct Bus:
    int32_t count
    uint64_t silent
    float** channels


cdef struct QueueMethods:
    void* unknown[3]
    uint32_t (*id)(void* queue) noexcept nogil
    int32_t (*count)(void* queue) noexcept nogil
    int32_t (*get)(void* queue, int32_t index, int32_t* frame, double* value) noexcept nogil
    int32_t (*add)(void* queue, int32_t frame, double value, int32_t* index) noexcept nogil


cdef struct ChangesMethods:
    void* unknown[3]
    int32_t (*count)(void* changes) noexcept nogil
    QueueMethods** (*get)(void* changes, int32_t index) noexcept nogil
    QueueMethods** (*add)(void* changes, const uint32_t* id, int32_t* index) noexcept nogil


cdef struct EventsMethods:
    void* unknown[3]
    int32_t (*count)(void* events) noexcept nogil
    int32_t (*get)(void* events, int32_t index, NoteEvent* event) noexcept nogil
    int32_t (*add)(void* events, NoteEvent* event) noexcept nogil


cdef struct ProcessData:
    int32_t mode
    int32_t sample_size
    int32_t frames
    int32_t input_count
    int32_t output_count
    Bus* inputs
    Bus* outputs
    ChangesMethods** changes
    ChangesMethods** changes_out
    EventsMethods** events
    EventsMethods** events_out
    Context* context


cdef struct ProcessorMethods:
    void* earlier[9]
    int32_t (*process)(void* processor, ProcessData* data) noexcept nogil
