/* Ends a thread that waits with cancellation off, as PortAudio's does when its device has gone.
   PortAudio frees whatever else than PTHREAD_CANCELED the thread returns. */
#define _GNU_SOURCE
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "realtime.h"

static _Atomic long number;

static void *fails(void *error) { return error; }

static void *waits(void *unused) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    number = em_thread_number();
    for (;;) poll(NULL, 0, 1000);
    return unused;
}

int main(void) {
    pthread_t thread;
    void *result;
    int error;
    pthread_create(&thread, NULL, fails, &error); /* the next thread inherits its memory */
    pthread_join(thread, NULL);
    pthread_create(&thread, NULL, waits, NULL);
    while (!number) usleep(1000);
    usleep(50000);
    pthread_cancel(thread);
    em_allow_cancel(number);
    pthread_join(thread, &result);
    puts(result == PTHREAD_CANCELED ? "cancelled" : result == &error ? "stale" : "nothing");
}
