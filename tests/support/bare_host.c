/* Plays a note on an LV2 instrument, moves its controls, and counts the allocations meanwhile. */
#include <dlfcn.h>
#include <lv2/atom/atom.h>
#include <lv2/core/lv2.h>
#include <lv2/urid/urid.h>
#include <malloc.h>
#include <stdio.h>

static int running, allocations;
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *malloc(size_t size) { return allocations += running, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations += running, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations += running, __libc_realloc(old, size); }

static LV2_URID map(LV2_URID_Map_Handle handle, const char *uri) { return 1; }

int main(int count, char **words) {
    void *library = dlopen(words[1], RTLD_NOW);
    const LV2_Descriptor *d = ((LV2_Descriptor_Function)dlsym(library, "lv2_descriptor"))(0);
    LV2_Feature feature = {LV2_URID__map, &(LV2_URID_Map){NULL, map}};
    LV2_Handle plugin = d->instantiate(d, 48000, "", (const LV2_Feature *[]){&feature, NULL});
    struct { LV2_Atom_Sequence head; LV2_Atom_Event event; unsigned char data[8]; } midi = {
        {{32}}, {{0}, {3, 1}}, {0x90, 67, 100}};
    static float left[300], right[300], controls[3], peak;
    void *ports[] = {left, right, &midi, controls, controls + 1, controls + 2};
    for (int k = 0; k < 6; k++) d->connect_port(plugin, k, ports[k]);
    d->activate(plugin);
    running = 1;
    for (int block = 0; block < 200; block++) {
        controls[1] = block / 50, controls[2] = block / 400.0;
        d->run(plugin, 1 + block * 37 % 300);
        midi.head.atom.size = 8;
        peak = left[0] > peak ? left[0] : peak;
    }
    running = 0;
    d->cleanup(plugin);
    dlclose(library);
    struct mallinfo2 heap = mallinfo2();
    printf("%d %f %zu\n", allocations, peak, heap.uordblks + heap.hblkhd);
}
