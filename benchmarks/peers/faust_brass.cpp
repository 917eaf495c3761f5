// A Faust architecture file: the model, holding one note, as a library like stk_brass.cpp.
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

<<includeIntrinsic>>
<<includeclass>>

extern "C" double run(long frames) {
    static mydsp *brass = [] {
        mydsp *made = new mydsp;
        made->init(48000);
        return made;
    }();
    AVOIDDENORMALS;
    FAUSTFLOAT block[256], *outputs[] = {block};
    double sum = 0;
    for (long done = 0; done < frames; done += 256) {
        brass->compute(256, nullptr, outputs);
        sum += block[255];
    }
    return sum;
}
