/* A wait-free ring of frames between one writing and one reading thread. It is plain C so that
   ThreadSanitizer can run it without an interpreter. */
#ifndef EMBOUCHURE_RING_H
#define EMBOUCHURE_RING_H

#include <string.h>

#include "realtime.h"

typedef struct {
    char *data; /* `columns` runs of `capacity` items, one after the other */
    size_t item_size;
    size_t columns;
    size_t capacity;
    em_counter written;
    em_counter read;
} em_ring;

static inline size_t em_ring_waiting(em_ring *ring) {
    return em_acquire(&ring->written) - em_acquire(&ring->read);
}

/* Writes as many of the frames as fit, from one pointer per column, and returns their number. */
static inline size_t em_ring_write(em_ring *ring, const void *columns, size_t frames) {
    size_t size = ring->item_size, room = ring->capacity - em_ring_waiting(ring);
    size_t at = em_acquire(&ring->written) % ring->capacity;
    if (frames > room) frames = room;
    size_t before_wrap = frames < ring->capacity - at ? frames : ring->capacity - at;
    for (size_t c = 0; c < ring->columns; c++) {
        char *run = ring->data + c * ring->capacity * size;
        const char *source;
        memcpy(&source, (const char *)columns + c * sizeof source, sizeof source);
        memcpy(run + at * size, source, before_wrap * size);
        if (frames > before_wrap)
            memcpy(run, source + before_wrap * size, (frames - before_wrap) * size);
    }
    em_count(&ring->written, frames);
    return frames;
}

/* Reads as many of the frames as are waiting, and returns their number. */
static inline size_t em_ring_read(em_ring *ring, const void *columns, size_t frames) {
    size_t size = ring->item_size, waiting = em_ring_waiting(ring);
    size_t at = em_acquire(&ring->read) % ring->capacity;
    if (frames > waiting) frames = waiting;
    if (!frames) return 0;
    size_t before_wrap = frames < ring->capacity - at ? frames : ring->capacity - at;
    for (size_t c = 0; c < ring->columns; c++) {
        const char *run = ring->data + c * ring->capacity * size;
        char *target;
        memcpy(&target, (const char *)columns + c * sizeof target, sizeof target);
        memcpy(target, run + at * size, before_wrap * size);
        memcpy(target + before_wrap * size, run, (frames - before_wrap) * size);
    }
    em_count(&ring->read, frames);
    return frames;
}

#endif
