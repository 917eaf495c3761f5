// The peer: STK's Brass, holding one note. Built as a library, so that its timing can alternate
// with ours in one process.
#include <stk/Brass.h>

extern "C" double run(long frames) {
    static stk::Brass *brass = [] {
        stk::Stk::setSampleRate(48000);
        return new stk::Brass;
    }();
    // Struck anew each time: left alone it decays into denormals, and costs ten times as much.
    brass->clear();
    brass->noteOn(392, 0.8);
    double sum = 0;
    for (long i = 0; i < frames; i++) sum += brass->tick();
    return sum;
}
