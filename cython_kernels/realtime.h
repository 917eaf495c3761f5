/* What Cython cannot say by itself: atomics, the denormal mode, the clock and wide vectors. */
#ifndef EMBOUCHURE_REALTIME_H
#define EMBOUCHURE_REALTIME_H

#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

typedef _Atomic uint64_t em_counter;

static inline uint64_t em_acquire(em_counter *c) {
    return atomic_load_explicit(c, memory_order_acquire);
}
static inline void em_release(em_counter *c, uint64_t value) {
    atomic_store_explicit(c, value, memory_order_release);
}
static inline uint64_t em_exchange(em_counter *c, uint64_t value) {
    return atomic_exchange_explicit(c, value, memory_order_acq_rel);
}
/* For one that several write. Returns the sum. */
static inline uint64_t em_add(em_counter *c, int64_t more) {
    return atomic_fetch_add_explicit(c, (uint64_t)more, memory_order_acq_rel) + (uint64_t)more;
}
/* For a counter that one thread alone writes. */
static inline void em_count(em_counter *c, uint64_t more) { em_release(c, em_acquire(c) + more); }

#if defined(__x86_64__)
#include <xmmintrin.h>
static inline uint64_t em_flush_denormals(void) {
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
static inline void em_restore_denormals(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#elif defined(__aarch64__)
static inline void em_restore_denormals(uint64_t mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
static inline uint64_t em_flush_denormals(void) {
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    em_restore_denormals(mode | (1u << 24));
    return mode;
}
#else
static inline uint64_t em_flush_denormals(void) { return 0; }
static inline void em_restore_denormals(uint64_t mode) { (void)mode; }
#endif

static inline uint64_t em_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}
static inline void em_sleep(uint64_t nanoseconds) {
    struct timespec span = {nanoseconds / 1000000000u, nanoseconds % 1000000000u};
    nanosleep(&span, NULL);
}

/* Sleeps until a counter, which may be shared with another process, has left `seen` and `em_wake`
   is called, or for at most this long. It may return sooner. */
#if defined(__linux__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>
static inline void em_wait(em_counter *c, uint64_t seen, uint64_t nanoseconds) {
    struct timespec span = {nanoseconds / 1000000000u, nanoseconds % 1000000000u};
    syscall(SYS_futex, c, FUTEX_WAIT, (uint32_t)seen, &span, NULL, 0);
}
static inline void em_wake(em_counter *c) { syscall(SYS_futex, c, FUTEX_WAKE, 1, NULL, NULL, 0); }
#else
static inline void em_wait(em_counter *c, uint64_t seen, uint64_t nanoseconds) {
    if (em_acquire(c) == seen) em_sleep(nanoseconds < 100000 ? nanoseconds : 100000);
}
static inline void em_wake(em_counter *c) { (void)c; }
#endif

#ifdef EM_LIBRARY
/* For an exported plugin: the file of its own library, with this suffix added. NULL if there is none. */
#include <stdio.h>
#include <dlfcn.h>
static inline FILE *em_open_own_file(const char *suffix) {
    char path[4096];
    Dl_info found;
    if (!dladdr((void *)em_open_own_file, &found)) return NULL;
    if (snprintf(path, sizeof path, "%s%s", found.dli_fname, suffix) >= (int)sizeof path) return NULL;
    return fopen(path, "rb");
}
#endif

/* Compiles a function twice, once with wide vectors and fused multiply-add. The loader picks. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#if __GNUC__ >= 12
#define EM_WIDE __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#else
#define EM_WIDE __attribute__((flatten, target_clones("fma", "default")))
#endif
#else
#define EM_WIDE
#endif

#endif
