/* Preloaded into Python. While there is a file called "busy", another program holds every card. */
#include <dlfcn.h>
#include <errno.h>
#include <unistd.h>

int snd_pcm_open(void **pcm, const char *name, int stream, int mode) {
    int (*real)(void **, const char *, int, int) =
        dlsym(dlopen("libasound.so.2", RTLD_NOW), "snd_pcm_open");
    return access("busy", F_OK) ? real(pcm, name, stream, mode) : -EBUSY;
}
