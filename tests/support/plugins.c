/* LV2 plugins that misbehave, and one that uses every feature of the host. */
#include <lv2/atom/atom.h>
#include <lv2/buf-size/buf-size.h>
#include <lv2/core/lv2_util.h>
#include <lv2/options/options.h>
#include <lv2/urid/urid.h>
#include <lv2/worker/worker.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    const char *name;
    void *ports[8];
    LV2_Worker_Schedule *schedule;
    pthread_t audio_thread;
    LV2_URID sequence, chunk;
    float asked, gain, pressed;
    uint32_t largest;
} Plugin;

static LV2_Handle instantiate(const LV2_Descriptor *d, double rate, const char *path, const LV2_Feature *const *features) {
    Plugin *p = calloc(1, sizeof *p);
    LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    p->name = d->URI + 9;
    if (!strcmp(p->name, "crash")) raise(SIGSEGV);
    if (!strcmp(p->name, "quit")) exit(0);
    p->schedule = lv2_features_data(features, LV2_WORKER__schedule);
    p->sequence = map->map(map->handle, LV2_ATOM__Sequence);
    p->chunk = map->map(map->handle, LV2_ATOM__Chunk);
    for (const LV2_Options_Option *o = lv2_features_data(features, LV2_OPTIONS__options); o->key; o++)
        if (o->key == map->map(map->handle, LV2_BUF_SIZE__maxBlockLength)) p->largest = *(int32_t *)o->value;
    return p;
}

static void connect_port(LV2_Handle h, uint32_t port, void *data) { ((Plugin *)h)->ports[port] = data; }

static void run(LV2_Handle h, uint32_t frames) {
    Plugin *p = h;
    float *in = p->ports[0], *out = p->ports[1], amount = *(float *)p->ports[2];
    LV2_Atom *events = p->ports[4], *replies = p->ports[5];
    if (frames != p->largest || frames & (frames - 1) || events->type != p->sequence || replies->type != p->chunk) abort();
    while (!strcmp(p->name, "hang") || *(float *)p->ports[7] == 7) sleep(1);
    if (*(float *)p->ports[7] == 3) raise(SIGSEGV);
    p->audio_thread = pthread_self();
    if (amount != p->asked) p->schedule->schedule_work(p->schedule->handle, sizeof amount, &amount);
    p->asked = amount;
    for (uint32_t i = 0; i < frames; i++) out[i] = p->gain * in[i];
    if (!strcmp(p->name, "nan") || amount > 1.5) out[frames / 2] = NAN;
    *(float *)p->ports[3] = p->pressed += *(float *)p->ports[6];
}

static LV2_Worker_Status work(LV2_Handle h, LV2_Worker_Respond_Function respond, LV2_Worker_Respond_Handle to, uint32_t size, const void *data) {
    if (pthread_equal(pthread_self(), ((Plugin *)h)->audio_thread)) abort();
    usleep(20000);
    return respond(to, size, data);
}

static LV2_Worker_Status work_response(LV2_Handle h, uint32_t size, const void *data) {
    if (!pthread_equal(pthread_self(), ((Plugin *)h)->audio_thread)) abort();
    ((Plugin *)h)->gain = *(const float *)data;
    return LV2_WORKER_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, work_response, NULL};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

#define PLUGIN(name) {"urn:test:" name, instantiate, connect_port, NULL, run, NULL, free, extension_data}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor all[] = {
        PLUGIN("good"), PLUGIN("crash"), PLUGIN("quit"), PLUGIN("hang"), PLUGIN("nan"), PLUGIN("needy"),
    };
    return index < sizeof all / sizeof *all ? &all[index] : NULL;
}
