/* A stereo plugin that does nothing. */
#include <lv2/core/lv2.h>
#include <stdlib.h>

static LV2_Handle instantiate(const LV2_Descriptor *d, double rate, const char *path, const LV2_Feature *const *f) {
    return malloc(1);
}
static void connect_port(LV2_Handle plugin, uint32_t port, void *data) {}
static void run(LV2_Handle plugin, uint32_t frames) {}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor idle = {"urn:embouchure:idle", instantiate, connect_port, NULL, run, NULL, free};
    return index ? NULL : &idle;
}
