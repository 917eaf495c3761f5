# What a VST 3 plugin tells its host, and the ids and texts in which it does so.

from libc.stdint cimport int32_t, uint16_t, uint32_t
from libc.string cimport memcmp


cdef extern from *:
    """
    #ifdef _WIN32
    enum { EM_COM = 1, EM_NO_INTERFACE = (int)0x80004002, EM_INVALID = (int)0x80070057 };
    #else
    enum { EM_COM = 0, EM_NO_INTERFACE = -1, EM_INVALID = 2 };
    #endif
    """
    enum:
        IS_COM "EM_COM"
        NO_INTERFACE "EM_NO_INTERFACE"
        INVALID "EM_INVALID"


cdef struct FactoryInfo:
    char vendor[64]
    char unused[384]
    int32_t flags


cdef struct ClassInfo:
    unsigned char id[16]
    int32_t cardinality
    char category[32]
    char name[64]


cdef struct ClassInfo2:
    ClassInfo first
    uint32_t flags
    char kinds[128]
    char vendor[64]
    char version[64]
    char sdk[64]


cdef struct ClassInfoWide:
    unsigned char id[16]
    int32_t cardinality
    char category[32]
    uint16_t name[64]
    uint32_t flags
    char kinds[128]
    uint16_t vendor[64]
    uint16_t version[64]
    uint16_t sdk[64]


cdef struct BusInfo:
    int32_t medium
    int32_t way
    int32_t channels
    uint16_t name[128]
    int32_t type
    uint32_t flags


cdef struct ParameterInfo:
    uint32_t id
    uint16_t title[128]
    uint16_t short_title[128]
    uint16_t unit[128]
    int32_t steps
    double default
    int32_t group
    int32_t flags


cdef struct ProcessSetup:
    int32_t mode
    int32_t sample_size
    int32_t block
    double rate


cdef struct StreamMethods:
    void* unknown[3]
    int32_t (*read)(void* stream, void* data, int32_t size, int32_t* done) noexcept nogil
    int32_t (*write)(void* stream, void* data, int32_t size, int32_t* done) noexcept nogil


cdef inline void write_id(unsigned char* id, const uint32_t* words) noexcept nogil:
    """Windows stores its first three fields, of four, two and two bytes, backwards."""
    cdef int k, at
    for k in range(16):
        at = k ^ (3 if k < 4 else 1 if k < 8 else 0) if IS_COM else k
        id[at] = words[k // 4] >> (24 - 8 * (k % 4)) & 255


cdef inline bint is_id(const void* id, uint32_t a, uint32_t b, uint32_t c, uint32_t d) noexcept nogil:
    cdef unsigned char wanted[16]
    cdef uint32_t words[4]
    words[:] = [a, b, c, d]
    write_id(wanted, words)
    return not memcmp(id, wanted, 16)


cdef inline bint is_unknown(const void* id) noexcept nogil:
    return is_id(id, 0, 0, 0xC0000000u, 0x46)


cdef inline void widen(uint16_t* wide, int size, const char* text) noexcept nogil:
    """From UTF-8. What needs two units becomes a question mark."""
    cdef const unsigned char* at = <const unsigned char*>text
    cdef int count = 0, more
    cdef uint32_t code
    while at[0] and count < size - 1:
        more = (at[0] >= 0xC0) + (at[0] >= 0xE0) + (at[0] >= 0xF0)
        code = at[0] & (0x3F >> more if more else 0x7F)
        at += 1
        while at[0] & 0xC0 == 0x80:
            code, at = code << 6 | at[0] & 0x3F, at + 1
        wide[count] = code if code < 0x10000 else 63
        count += 1
    wide[count] = 0
