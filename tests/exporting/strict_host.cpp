// Holds an instrument to the rules of CLAP or VST 3, through another project's headers for them.
#undef NDEBUG
#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstring>
#include <dlfcn.h>
#include <set>
#include <string>

#include "clap/entry.h"
#include "clap/ext/audio-ports.h"
#include "clap/ext/note-ports.h"
#include "clap/ext/params.h"
#include "clap/ext/state.h"
#include "clap/plugin-factory.h"
#include "travesty/audio_processor.h"
#include "travesty/component.h"
#include "travesty/edit_controller.h"
#include "travesty/factory.h"

static float left[256], right[256], *sides[] = {left, right};
static std::string saved;
static size_t cursor;
static const clap_event_header *pending;

static void clap(const clap_plugin_entry *entry, const char *path) {
    assert(entry->clap_version.major == 1 && entry->init(path) && !entry->get_factory("unknown"));
    auto factory = (const clap_plugin_factory *)entry->get_factory(CLAP_PLUGIN_FACTORY_ID);
    assert(factory->get_plugin_count(factory) == 1 && !factory->get_plugin_descriptor(factory, 1));
    auto about = factory->get_plugin_descriptor(factory, 0);
    assert(*about->name && *about->version && !strcmp(about->features[0], "instrument"));
    clap_host host = {CLAP_VERSION, nullptr, "strict", "", "", "1"};
    host.get_extension = [](auto, auto) -> const void * { return nullptr; };
    assert(!factory->create_plugin(factory, &host, "unknown"));
    auto p = factory->create_plugin(factory, &host, about->id), twin = factory->create_plugin(factory, &host, about->id);
    assert(p->init(p) && twin->init(twin) && !p->get_extension(p, "unknown"));
    auto audio = (const clap_plugin_audio_ports *)p->get_extension(p, CLAP_EXT_AUDIO_PORTS);
    auto notes = (const clap_plugin_note_ports *)p->get_extension(p, CLAP_EXT_NOTE_PORTS);
    auto params = (const clap_plugin_params *)p->get_extension(p, CLAP_EXT_PARAMS);
    auto state = (const clap_plugin_state *)p->get_extension(p, CLAP_EXT_STATE);
    clap_audio_port_info port;
    clap_note_port_info keys;
    assert(!audio->count(p, true) && audio->get(p, 0, false, &port) && port.channel_count == 2);
    assert(notes->get(p, 0, true, &keys) && keys.supported_dialects & keys.preferred_dialect);
    clap_input_events in = {nullptr, [](auto) -> uint32_t { return !!pending; }, [](auto, auto) { return pending; }};
    clap_output_events out = {nullptr, [](auto, auto) { return true; }};
    clap_param_info info;
    std::set<clap_id> ids;
    double value, other;
    for (uint32_t k = 0; params->get_info(p, k, &info); k++) {
        char text[64], again[64];
        assert(ids.insert(info.id).second && params->get_value(p, info.id, &value) && value == info.default_value);
        assert(info.min_value <= value && value <= info.max_value);
        for (double shown : {info.min_value, value, info.max_value}) {
            assert(params->value_to_text(p, info.id, shown, text, 64) && params->text_to_value(p, info.id, text, &other));
            assert(params->value_to_text(p, info.id, other, again, 64) && !strcmp(text, again));
        }
        clap_event_param_value change = {{sizeof change, 0, 0, CLAP_EVENT_PARAM_VALUE}, info.id, nullptr, -1, -1, -1, -1, info.max_value};
        pending = &change.header;
        params->flush(twin, &in, &out);
    }
    assert(ids.size() == params->count(p) && p->activate(p, 12345.678, 1, 256) && p->start_processing(p));
    clap_audio_buffer buffer = {sides, nullptr, 2};
    clap_process block = {-1, 256, nullptr, nullptr, &buffer, 0, 1, &in, &out};
    clap_event_note note = {{sizeof note, 9, 0, CLAP_EVENT_NOTE_ON}, -1, 0, 0, 67, 0.8};
    pending = &note.header;
    for (int k = 0; k < 10; k++, pending = nullptr) assert(p->process(p, &block) != CLAP_PROCESS_ERROR);
    assert(*std::max_element(left, left + 256) > 0.01);

    // Streams may move one byte at a time.
    clap_ostream sink = {nullptr, [](auto, auto data, auto) -> int64_t { return saved += *(const char *)data, 1; }};
    clap_istream source = {nullptr, [](auto, auto data, auto) -> int64_t {
        return cursor < saved.size() && (*(char *)data = saved[cursor++], true);
    }};
    assert(!state->load(p, &source) && state->save(twin, &sink) && state->load(p, &source));
    for (uint32_t k = 0; params->get_info(p, k, &info); k++)
        assert(params->get_value(p, info.id, &value) && value == info.max_value);
    for (int k = 0; k < 10; k++) assert(p->process(p, &block) && std::isfinite(left[255]));
    p->reset(p), p->stop_processing(p), p->deactivate(p), p->destroy(p), twin->destroy(twin);
    entry->deinit();
}

static void vst3(void *library) {
    assert(((bool (*)(void *))dlsym(library, "ModuleEntry"))(library));
    auto factory = ((v3_plugin_factory **(*)())dlsym(library, "GetPluginFactory"))();
    v3_class_info about;
    assert(v3_cpp_obj(factory)->num_classes(factory) == 1 && !v3_cpp_obj(factory)->get_class_info(factory, 0, &about));
    v3_component **part;
    v3_audio_processor **audio;
    v3_edit_controller **controller;
    v3_midi_mapping **mapping;
    assert(!v3_cpp_obj(factory)->create_instance(factory, about.class_id, v3_component_iid, (void **)&part));
    assert(!v3_cpp_obj_initialize(part, nullptr) && !v3_cpp_obj_query_interface(part, v3_audio_processor_iid, &audio));
    assert(!v3_cpp_obj_query_interface(audio, v3_edit_controller_iid, &controller));
    assert(!v3_cpp_obj_query_interface(controller, v3_midi_mapping_iid, &mapping));
    v3_param_info info;
    std::set<v3_param_id> ids;
    auto c = v3_cpp_obj(controller);
    for (int k = 0; !c->get_parameter_info(controller, k, &info); k++) {
        assert(ids.insert(info.param_id).second && info.param_id < 1u << 31 && *info.title);
        assert(c->get_parameter_normalised(controller, info.param_id) == info.default_normalised_value);
        v3_str_128 text;
        double share;
        assert(!c->get_parameter_string_for_value(controller, info.param_id, 1, text));
        assert(!c->get_parameter_value_for_string(controller, info.param_id, text, &share) && fabs(share - 1) < 1e-4);
    }
    assert((int)ids.size() == c->get_parameter_count(controller));
    v3_param_id id;
    for (int k = 0; k < 16 * 131; k++)
        assert(v3_cpp_obj(mapping)->get_midi_controller_assignment(mapping, 0, k % 16, k / 16, &id) || ids.count(id));
    for (double rate : {44100.0, 1234567.8, 22050.0}) {
        v3_process_setup setup = {0, 0, 256, rate};
        bool refused = v3_cpp_obj(audio)->setup_processing(audio, &setup);
        assert(refused == (rate > 192000) && refused == !!v3_cpp_obj(part)->set_active(part, true));
        v3_audio_bus_buffers bus = {2, 0, {sides}};
        v3_process_data flush = {}, block = {0, 0, 256, 0, 1, nullptr, &bus};
        left[7] = 1;
        assert(!v3_cpp_obj(audio)->process(audio, &flush) && !v3_cpp_obj(audio)->process(audio, &block));
        assert(fabs(left[7]) < 1e-6 && !v3_cpp_obj(part)->set_active(part, false));
    }
    v3_cpp_obj_unref(mapping), v3_cpp_obj_unref(controller), v3_cpp_obj_unref(audio);
    assert(!v3_cpp_obj_terminate(part) && !v3_cpp_obj_unref(part));
    assert(((bool (*)())dlsym(library, "ModuleExit"))());
}

int main(int, char **words) {
    void *library = dlopen(words[1], RTLD_NOW);
    for (int again = 0; again < 2; again++)
        if (strstr(words[1], ".clap")) clap((const clap_plugin_entry *)dlsym(library, "clap_entry"), words[1]);
        else vst3(library);
    return dlclose(library);
}
