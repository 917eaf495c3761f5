/* Lets a thread be cancelled that has switched cancellation off. Only Linux needs it. */
#ifndef EMBOUCHURE_CANCEL_H
#define EMBOUCHURE_CANCEL_H

#ifdef __linux__
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The kernel's number, which unlike a pthread_t is safe to use after the thread has ended. */
static inline long em_thread_number(void) { return syscall(SYS_gettid); }

static void em_enable_cancel(int number) {
    (void)number;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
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

#endif
