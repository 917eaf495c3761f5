# Reads what was appended to the library, and makes a rack from it.

from libc.stdint cimport uint64_t
from libc.stdio cimport FILE, SEEK_END, fclose, fread, fseek
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy, memset

from embouchure.kernels.exporting.layout cimport LABEL_BYTES, Image, Manifest, Trailer
from embouchure.kernels.processor cimport Hooks, Node


cdef extern from "realtime.h" nogil:
    FILE* open_own_file "em_open_own_file"(const char* suffix)


cdef extern from * nogil:
    """
    #define EM_KERNELS(X) X(player) X(brass) X(real_bore) X(voice) X(conductor) X(loudspeaker) \\
        X(compensator) X(circuit) X(room) X(fader) X(limiter) X(mixer) X(strip)
    #define EM_DECLARE(name) void embouchure_##name(void *hooks);
    #define EM_FIND(name) if (!strcmp(kernel, #name)) return embouchure_##name(hooks), 1;
    #include <string.h>
    EM_KERNELS(EM_DECLARE)
    static int em_find_hooks(const char *kernel, void *hooks) { EM_KERNELS(EM_FIND) return 0; }
    """
    bint find_hooks "em_find_hooks"(const char* kernel, Hooks* hooks)


cdef struct Store:
    # It is read once, because the file may be exported again while a host has it open.
    Trailer trailer
    uint64_t* words
    Manifest* about  # a rack that never runs


cdef inline bint read_store(Store* store, FILE* file) noexcept nogil:
    cdef Trailer* trailer = &store.trailer
    if file == NULL:
        return False
    if (
        not fseek(file, -<long>sizeof(Trailer), SEEK_END)
        and fread(trailer, sizeof(Trailer), 1, file)
        and not memcmp(trailer.magic, b"EMBOUCH1", 8)
        and not fseek(file, -<long>(sizeof(Trailer) + 8 * trailer.words), SEEK_END)
    ):
        store.words = <uint64_t*>malloc(8 * trailer.words)
    if store.words != NULL and not fread(store.words, 8 * trailer.words, 1, file):
        free(store.words)
        store.words = NULL
    fclose(file)
    return store.words != NULL


cdef inline Manifest* unpack(const Store* store, const Image* image) noexcept nogil:
    cdef uint64_t* memory = <uint64_t*>malloc(8 * image.words)
    cdef const uint64_t* source = store.words + image.start
    cdef uint64_t k, _
    if memory == NULL:
        return NULL
    for k in range(image.words):  # unlike calloc, this touches every page before the audio thread
        (<volatile uint64_t*>memory)[k] = 0
    for _ in range(image.runs):
        memcpy(memory + source[0], source + 2, 8 * source[1])
        source += 2 + source[1]
    for k in range(image.pointers):
        memory[source[k]] += <size_t>memory
    return <Manifest*>memory


cdef inline const Manifest* store_open(Store* store) noexcept nogil:
    """NULL for a library with no plan."""
    if store.words == NULL and (
        read_store(store, open_own_file("")) or read_store(store, open_own_file(".plan"))
    ):
        store.about = unpack(store, &store.trailer.images[0])
    return store.about


cdef inline void store_close(Store* store) noexcept nogil:
    free(store.words)
    free(store.about)
    memset(store, 0, sizeof(Store))


cdef inline Manifest* store_rack(const Store* store, double rate) noexcept nogil:
    """From the image of this rate, or else of the next higher. `free` it. NULL if there is none."""
    cdef Manifest* rack = NULL
    cdef Hooks hooks
    cdef Node* node
    cdef int k = 0
    while k < <int>store.trailer.count and store.trailer.images[k].rate < rate:
        k += 1
    if k < <int>store.trailer.count and rate >= 8000:
        rack = unpack(store, &store.trailer.images[k])
    for k in range(rack.route.count if rack != NULL else 0):
        if not find_hooks(rack.kernels + k * LABEL_BYTES, &hooks):
            free(rack)
            return NULL
        node = rack.route.stops[k].node
        node.process, node.update, node.reset = hooks.process, hooks.update, hooks.reset
        node.listen = hooks.listen
        if hooks.set_rate != NULL:
            hooks.set_rate(node.state, rate)
    return rack
