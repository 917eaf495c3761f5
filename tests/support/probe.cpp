// A plugin that DPF, another project's framework, builds as LV2, CLAP and VST3.
// Left: its input, 100 frames late, plus the velocity of the held note and the breath.
// Right: the tempo in thousands. Its state is the last note that it heard.
#include "DistrhoPlugin.hpp"

START_NAMESPACE_DISTRHO

class Probe : public Plugin {
    static const uint32_t LATENCY = 100;
    float gain = 1, level = 0, breath = 0, line[LATENCY] = {};
    uint32_t at = 0;
    int last = 0;

public:
    Probe() : Plugin(2, 2, 1) { setLatency(LATENCY); }

protected:
    const char *getLabel() const override { return "Probe"; }
    const char *getMaker() const override { return "Tests"; }
    const char *getLicense() const override { return "MIT"; }
    uint32_t getVersion() const override { return 1; }
    int64_t getUniqueId() const override { return d_cconst('p', 'r', 'o', 'b'); }

    void initParameter(uint32_t index, Parameter &p) override {
        p.hints = kParameterIsAutomatable | (index ? kParameterIsOutput : 0);
        p.name = index ? "Last" : "Gain";
        p.symbol = index ? "last" : "gain";
        p.ranges = ParameterRanges(index ? 0 : 1, 0, index ? 128 : 4);
    }
    void initProgramName(uint32_t index, String &name) override { name = index ? "Loud" : "Plain"; }
    void loadProgram(uint32_t index) override { gain = index ? 2 : 1; }
    float getParameterValue(uint32_t index) const override { return index ? last : gain; }
    void setParameterValue(uint32_t, float value) override { gain = value; }
    void initState(uint32_t, State &state) override { state.key = "note", state.defaultValue = "0"; }
    String getState(const char *) const override { return String(last); }
    void setState(const char *, const char *value) override { last = atoi(value); }

    void run(const float **in, float **out, uint32_t frames, const MidiEvent *midi, uint32_t count) override {
        const TimePosition &time = getTimePosition();
        for (uint32_t i = 0, next = 0; i < frames; i++) {
            for (; next < count && midi[next].frame <= i; next++) {
                const uint8_t *data = midi[next].data, kind = data[0] & 0xF0;
                if (kind == 0x90) last = data[1];
                if (kind == 0x90 || kind == 0x80) level = kind == 0x90 ? data[2] / 127.0f : 0;
                if (kind == 0xB0 && data[1] == 2) breath = data[2] / 1270.0f;
            }
            float sample = gain * in[0][i] + level + breath;
            out[0][i] = line[at];
            out[1][i] = time.playing && time.bbt.valid ? time.bbt.beatsPerMinute / 1000 : 0;
            line[at] = sample;
            at = (at + 1) % LATENCY;
        }
    }
};

Plugin *createPlugin() { return new Probe(); }

END_NAMESPACE_DISTRHO

#include "DistrhoPluginMain.cpp"
