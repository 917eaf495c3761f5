// The peer: STK's Brass, holding one note. Prints the median nanoseconds a sample.
#include <stk/Brass.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

int main() {
    const int frames = 4096;
#ifdef __x86_64__
    // Without this a note that fails to speak decays into denormals, and costs ten times as much.
    _mm_setcsr(_mm_getcsr() | 0x8040);
#endif
    stk::Stk::setSampleRate(48000);
    stk::Brass brass;
    brass.noteOn(392, 0.8);
    std::vector<double> costs;
    volatile double sink = 0;
    for (int round = 0; round < 200; round++) {
        double sum = 0;
        auto start = std::chrono::steady_clock::now();
        for (int i = 0; i < frames; i++) sum += brass.tick();
        std::chrono::duration<double, std::nano> spent = std::chrono::steady_clock::now() - start;
        sink = sink + sum;
        costs.push_back(spent.count() / frames);
    }
    std::nth_element(costs.begin(), costs.begin() + 100, costs.end());
    std::printf("%f\n", costs[100]);
}
