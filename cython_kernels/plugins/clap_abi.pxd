# The structures of CLAP 1 that the audio thread uses. C's bool is an unsigned char here.

from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t, uint32_t, uint64_t


cdef enum:
    NOTE_ON = 0
    NOTE_OFF = 1
    NOTE_CHOKE = 2
    PARAM_VALUE = 5
    TRANSPORT = 9
    MIDI_MESSAGE = 10


cdef struct Header:
    uint32_t size
    uint32_t time
    uint16_t space
    uint16_t type
    uint32_t flags


cdef struct NoteEvent:
    Header header
    int32_t note
    int16_t port
    int16_t channel
    int16_t key
    double velocity


cdef struct ValueEvent:
    Header header
    uint32_t id
    void* cookie
    int32_t note
    int16_t port
    int16_t channel
    int16_t key
    double value


cdef struct MidiEvent:
    Header header
    uint16_t port
    unsigned char data[3]


cdef union AnyEvent:
    Header header
    NoteEvent note
    ValueEvent value
    MidiEvent midi


cdef struct TransportEvent:
    # Beats and seconds have 31 bits after the point.
    Header header
    uint32_t flags
    int64_t beats
    int64_t seconds
    double tempo
    double tempo_step
    int64_t loop[4]
    int64_t bar_start
    int32_t bar
    uint16_t numerator
    uint16_t denominator


cdef struct InputEvents:
    void* context
    uint32_t (*size)(const InputEvents* events) noexcept nogil
    const AnyEvent* (*get)(const InputEvents* events, uint32_t index) noexcept nogil


cdef struct OutputEvents:
    void* context
    unsigned char (*push)(const OutputEvents* events, const AnyEvent* event) noexcept nogil


cdef struct AudioBuffer:
    float** channels
    double** wide_channels
    uint32_t count
    uint32_t latency
    uint64_t constant


cdef struct Process:
    int64_t steady_time
    uint32_t frames
    const TransportEvent* transport
    AudioBuffer* inputs
    AudioBuffer* outputs
    uint32_t input_count
    uint32_t output_count
    const InputEvents* events
    const OutputEvents* replies


cdef struct Plugin:
    const void* descriptor
    void* data
    void* init
    void* destroy
    void* activate
    void* deactivate
    unsigned char (*start_processing)(const Plugin* plugin) noexcept nogil
    void (*stop_processing)(const Plugin* plugin) noexcept nogil
    void* reset
    int32_t (*process)(const Plugin* plugin, const Process* process) noexcept nogil
    void* get_extension
    void* on_main_thread
