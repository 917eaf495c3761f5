/* Preloaded into Python. It runs a PortAudio callback on a new thread, while its caller keeps the
   GIL, and counts what that thread asks of the allocator. */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

extern void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
extern void *__libc_memalign(size_t, size_t), __libc_free(void *);

static __thread int watched __attribute__((tls_model("initial-exec")));
static long calls;

static void note(void) {
    if (watched) calls++;
}

void *malloc(size_t size) { return note(), __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return note(), __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return note(), __libc_realloc(old, size); }
void free(void *old) { note(), __libc_free(old); }
int posix_memalign(void **out, size_t to, size_t size) {
    return note(), !(*out = __libc_memalign(to, size));
}

typedef int Callback(const float *, float *, unsigned long, const void *, unsigned long, void *);
static Callback *callback;
static float input[2 * 700], output[2 * 700];

static void *work(void *userdata) {
    for (int i = 0; i < 2 * 700; i++) input[i] = (i / 2 % 100) / 200.0f - 0.25f;
    watched = 1;
    for (int block = 0; block < 40; block++) callback(input, output, 700, NULL, 0, userdata);
    watched = 0;
    return NULL;
}

/* The number of allocator calls, or -1 if the callback was still waiting after `seconds`. */
long watch(Callback *function, void *userdata, int seconds) {
    pthread_t thread;
    struct timespec deadline;
    callback = function;
    calls = 0;
    pthread_create(&thread, NULL, work, userdata);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += seconds;
    return pthread_timedjoin_np(thread, NULL, &deadline) ? -1 : calls;
}

int allocating(const float *a, float *b, unsigned long c, const void *d, unsigned long e, void *f) {
    void *volatile memory = malloc(8);
    free(memory);
    return 0;
}
