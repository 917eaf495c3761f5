/* All that the kernels need from the system, the processor or the compiler, and that differs
   between them: atomics, the denormal mode, the clock, threads and wide vectors. */
#ifndef EMBOUCHURE_REALTIME_H
#define EMBOUCHURE_REALTIME_H

#include <stddef.h>
#include <stdint.h>

#if defined(_MSC_VER)
/* MSVC has C11's atomics only as an experiment. */
#include <intrin.h>
typedef volatile __int64 em_counter;

static inline uint64_t em_exchange(em_counter *c, uint64_t value) {
    return (uint64_t)_InterlockedExchange64(c, (__int64)value);
}
static inline uint64_t em_add(em_counter *c, int64_t more) {
    return (uint64_t)_InterlockedExchangeAdd64(c, more) + (uint64_t)more;
}
#if defined(_M_X64) && !defined(_M_ARM64EC)
/* This processor keeps the order by itself, so only the compiler must be held to it. */
static inline uint64_t em_acquire(em_counter *c) {
    uint64_t value = (uint64_t)*c;
    _ReadWriteBarrier();
    return value;
}
static inline void em_release(em_counter *c, uint64_t value) {
    _ReadWriteBarrier();
    *c = (__int64)value;
}
#else
static inline uint64_t em_acquire(em_counter *c) {
    return (uint64_t)_InterlockedCompareExchange64(c, 0, 0);
}
static inline void em_release(em_counter *c, uint64_t value) { em_exchange(c, value); }
#endif
#else
#include <stdatomic.h>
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
#endif
/* For a counter that one thread alone writes. */
static inline void em_count(em_counter *c, uint64_t more) { em_release(c, em_acquire(c) + more); }

#if defined(__x86_64__) || defined(_M_X64)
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

#if defined(_WIN32)
/* Declared here because the macros of windows.h, such as `near`, would rename the kernels' fields. */
union _LARGE_INTEGER;
struct _SECURITY_ATTRIBUTES;
#define EM_WINDOWS(type) __declspec(dllimport) type __stdcall
EM_WINDOWS(int) QueryPerformanceCounter(union _LARGE_INTEGER *);
EM_WINDOWS(int) QueryPerformanceFrequency(union _LARGE_INTEGER *);
EM_WINDOWS(void *) CreateWaitableTimerExW(struct _SECURITY_ATTRIBUTES *, const wchar_t *,
                                          unsigned long, unsigned long);
EM_WINDOWS(int) SetWaitableTimer(void *, const union _LARGE_INTEGER *, long,
                                 void(__stdcall *)(void *, unsigned long, unsigned long), void *, int);
EM_WINDOWS(unsigned long) WaitForSingleObject(void *, unsigned long);
EM_WINDOWS(int) CloseHandle(void *);
EM_WINDOWS(void) Sleep(unsigned long);

static inline uint64_t em_nanoseconds(void) {
    uint64_t ticks, rate;
    QueryPerformanceCounter((union _LARGE_INTEGER *)&ticks);
    QueryPerformanceFrequency((union _LARGE_INTEGER *)&rate);
    return ticks / rate * 1000000000u + ticks % rate * 1000000000u / rate;
}
/* Sleep alone, which is all that Windows had before 2018, wakes only 64 times a second. */
static inline void em_sleep(uint64_t nanoseconds) {
    const unsigned long high_resolution = 2, all_access = 0x1F0003, for_ever = 0xFFFFFFFF;
    int64_t from_now = -(int64_t)((nanoseconds + 99) / 100);
    void *timer = CreateWaitableTimerExW(NULL, NULL, high_resolution, all_access);
    if (timer && SetWaitableTimer(timer, (union _LARGE_INTEGER *)&from_now, 0, NULL, NULL, 0))
        WaitForSingleObject(timer, for_ever);
    else
        Sleep((unsigned long)((nanoseconds + 999999) / 1000000));
    if (timer) CloseHandle(timer);
}
#else
#include <time.h>
static inline uint64_t em_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}
static inline void em_sleep(uint64_t nanoseconds) {
    struct timespec span = {nanoseconds / 1000000000u, nanoseconds % 1000000000u};
    nanosleep(&span, NULL);
}
#endif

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
#if defined(_WIN32)
struct HINSTANCE__;
EM_WINDOWS(int) GetModuleHandleExW(unsigned long, const wchar_t *, struct HINSTANCE__ **);
EM_WINDOWS(unsigned long) GetModuleFileNameW(struct HINSTANCE__ *, wchar_t *, unsigned long);

static inline FILE *em_open_own_file(const char *suffix) {
    enum { ROOM = 4096, BY_ADDRESS_AND_UNCOUNTED = 6 };
    static const wchar_t within = 0;
    wchar_t path[ROOM];
    struct HINSTANCE__ *library;
    if (!GetModuleHandleExW(BY_ADDRESS_AND_UNCOUNTED, &within, &library)) return NULL;
    unsigned long end = GetModuleFileNameW(library, path, ROOM);
    if (!end) return NULL;
    while (*suffix && end < ROOM) path[end++] = (wchar_t)*suffix++;
    if (end >= ROOM) return NULL;
    path[end] = 0;
    return _wfopen(path, L"rb");
}
#else
#include <dlfcn.h>
static inline FILE *em_open_own_file(const char *suffix) {
    char path[4096];
    Dl_info found;
    if (!dladdr((void *)em_open_own_file, &found)) return NULL;
    if (snprintf(path, sizeof path, "%s%s", found.dli_fname, suffix) >= (int)sizeof path) return NULL;
    return fopen(path, "rb");
}
#endif
#endif

/* Lets a thread be cancelled that has switched cancellation off. Only Linux needs it. */
#ifdef __linux__
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's number, which unlike a pthread_t is safe to use after the thread has ended. */
static inline long em_thread_number(void) { return syscall(SYS_gettid); }

/* Inside a system call, glibc would end the thread in pthread_setcancelstate and leave its result
   unset. PortAudio would then free the result of an earlier thread. */
static inline void em_enable_cancel(int number) {
    int type;
    (void)number;
    pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type);
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    if (type == PTHREAD_CANCEL_ASYNCHRONOUS) pthread_testcancel();
    pthread_setcanceltype(type, NULL);
}
/* SIGURG is otherwise ignored, so the handler may stay. */
static inline void em_allow_cancel(long thread) {
    struct sigaction action = {.sa_handler = em_enable_cancel, .sa_flags = SA_RESTART};
    sigaction(SIGURG, &action, NULL);
    syscall(SYS_tgkill, getpid(), thread, SIGURG);
}
#else
static inline long em_thread_number(void) { return 1; }
static inline void em_allow_cancel(long thread) { (void)thread; }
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
