/* Two threads push numbered frames through a small ring, for ThreadSanitizer to watch. */
#include <pthread.h>
#include <stdio.h>

#include "rack/ring.h"

enum { FRAMES = 2000000, CAPACITY = 61, MOST = 37 };
static double storage[2 * CAPACITY];
static em_ring ring = {(char *)storage, sizeof(double), 2, CAPACITY, 0, 0};

static void *write_all(void *unused) {
    double left[MOST], right[MOST], *columns[] = {left, right};
    for (size_t done = 0, turn = 0; done < FRAMES; turn++) {
        for (size_t i = 0; i < MOST; i++) right[i] = -(left[i] = done + i);
        done += em_ring_write(&ring, columns, 1 + turn % MOST);
    }
    return unused;
}

int main(void) {
    double left[MOST], right[MOST], *columns[] = {left, right};
    size_t wrong = 0;
    pthread_t writer;
    pthread_create(&writer, NULL, write_all, NULL);
    for (size_t done = 0, turn = 0; done < FRAMES; turn++) {
        size_t got = em_ring_read(&ring, columns, 1 + 7 * turn % MOST);
        for (size_t i = 0; i < got; i++, done++) wrong += left[i] != done || right[i] != -left[i];
    }
    pthread_join(writer, NULL);
    printf("%zu of %d frames through the ring were wrong\n", wrong, FRAMES);
    return wrong != 0;
}
