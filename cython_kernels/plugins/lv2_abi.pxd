# The structures of the LV2 specification that a host and a plugin both use.

from libc.stdint cimport int32_t, int64_t, uint32_t


cdef struct Descriptor:
    const char* uri
    void* instantiate
    void (*connect_port)(void* plugin, uint32_t port, void* data) noexcept nogil
    void (*activate)(void* plugin) noexcept nogil
    void (*run)(void* plugin, uint32_t frames) noexcept nogil
    void (*deactivate)(void* plugin) noexcept nogil
    void* cleanup
    const void* (*extension_data)(const char* uri) noexcept nogil


cdef struct Atom:
    uint32_t size
    uint32_t type


cdef struct Sequence:
    Atom atom
    uint32_t unit
    uint32_t pad


cdef struct AtomEvent:
    int64_t frame
    Atom atom


cdef union Number:
    int64_t wide
    int32_t whole
    float real


cdef struct Property:
    uint32_t key
    uint32_t context
    Atom atom
    Number value
