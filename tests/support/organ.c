/* A CLAP instrument that takes only note events. It holds a steady level, which its presets set:
   one within it, and the files in the folder PRESETS. */
#include <clap/entry.h>
#include <clap/ext/audio-ports.h>
#include <clap/ext/note-ports.h>
#include <clap/plugin-factory.h>
#include <stdio.h>
#include <string.h>

static float level = 0.25f, held;
static const clap_plugin_descriptor_t descriptor = {CLAP_VERSION_INIT, "test.organ", "Organ"};

static bool yes(void) { return true; }
static uint32_t one(void) { return 1; }
static uint32_t outputs(const clap_plugin_t *p, bool input) { return !input; }
static bool audio(const clap_plugin_t *p, uint32_t k, bool input, clap_audio_port_info_t *info) {
    return info->flags = CLAP_AUDIO_PORT_IS_MAIN, info->channel_count = 1;
}
static bool notes(const clap_plugin_t *p, uint32_t k, bool input, clap_note_port_info_t *info) {
    return info->supported_dialects = CLAP_NOTE_DIALECT_CLAP;
}
static bool load(const clap_plugin_t *p, uint32_t kind, const char *path, const char *key) {
    return kind ? sscanf(key, "%f", &level) : fscanf(fopen(path, "r"), "%f", &level);
}
static const void *extension(const clap_plugin_t *p, const char *id) {
    static const void *tables[][2] = {{outputs, audio}, {one, notes}, {load}};
    const char *ids[] = {CLAP_EXT_AUDIO_PORTS, CLAP_EXT_NOTE_PORTS, "clap.preset-load/2"};
    for (int k = 0; k < 3; k++)
        if (!strcmp(id, ids[k])) return tables[k];
    return NULL;
}
static clap_process_status process(const clap_plugin_t *p, const clap_process_t *block) {
    for (uint32_t k = 0; k < block->in_events->size(block->in_events); k++) {
        const clap_event_note_t *note = (const void *)block->in_events->get(block->in_events, k);
        held = note->header.type == CLAP_EVENT_NOTE_ON && note->key == 60 ? note->velocity : 0;
    }
    for (uint32_t i = 0; i < block->frames_count; i++) block->audio_outputs->data32[0][i] = held * level;
    return CLAP_PROCESS_CONTINUE;
}
static const void *describe(void) { return &descriptor; }
static const void *create(void) {
    static const void *plugin[] = {&descriptor, NULL, yes, yes, yes, yes, yes, yes, yes, process, extension, yes};
    return plugin;
}

typedef struct { uint32_t flags; const char *name; uint32_t kind; const char *path; } Location;
typedef struct { clap_version_t version; const void *words[5]; bool (*filetype)(), (*location)(); } Indexer;
typedef struct { void *data, *error; bool (*begin)(); void (*add_plugin)(); } Receiver;
static const Indexer *indexer;

static bool declare(void) {
    indexer->filetype(indexer, (const char *[]){"Stops", NULL, "stop"});
    indexer->location(indexer, &(Location){1, "Built in", 1, NULL});
    return indexer->location(indexer, &(Location){2, "Yours", 0, PRESETS});
}
static bool read_presets(void *provider, uint32_t kind, const char *path, const Receiver *receiver) {
    receiver->begin(receiver, kind ? "Full" : NULL, kind ? "0.5" : NULL);
    receiver->add_plugin(receiver, (const char *[]){"clap", "test.organ"});
    receiver->begin(receiver, "Another plugin's", "0");
    receiver->add_plugin(receiver, (const char *[]){"clap", "test.other"});
    return true;
}
static const void *provide(void *factory, const Indexer *given) {
    static const void *provider[] = {&descriptor, NULL, declare, yes, read_presets};
    return indexer = given, provider;
}
static const void *factory(const char *id) {
    static const void *plugins[] = {one, describe, create}, *presets[] = {one, describe, provide};
    return strcmp(id, CLAP_PLUGIN_FACTORY_ID) ? presets : plugins;
}

const clap_plugin_entry_t clap_entry = {CLAP_VERSION_INIT, (void *)yes, (void *)yes, factory};
