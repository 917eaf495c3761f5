/* See real_driver.py, whose dictionaries give the order of the values. */
#include <math.h>

enum { RE, LE, BL, MMS, KMS, RMS, BL1, BL2, K1, K2, SWING, EDDY_R, EDDY_L, CREEP_K, CREEP_R, BOX, VENT };
enum { FLUX, X, V, EDDY, CREEP, AIR, FLOW, STATES };

static double rates(const double *p, const double *s, double volts, double *d) {
    double x = s[X], bend = tanh((x - 1e-3) / 5e-3), omega = 2 * M_PI * p[VENT];
    double le = p[LE] * (1 - p[SWING] * bend), le_slope = -p[LE] * p[SWING] * (1 - bend * bend) / 5e-3;
    double i = s[FLUX] / le, bl = p[BL] * exp(p[BL1] * x - p[BL2] * x * x);
    double eddy = p[EDDY_R] * (i - s[EDDY]), box = p[BOX] * (x - s[AIR]);
    double spring = p[KMS] * x * (1 + p[K1] * x + p[K2] * x * x) + p[CREEP_K] * s[CREEP];
    d[FLUX] = volts - p[RE] * i - bl * s[V] - eddy;
    d[X] = s[V];
    d[V] = (bl * i + le_slope * i * i / 2 - p[RMS] * s[V] - spring - box) / p[MMS];
    d[EDDY] = p[EDDY_L] ? eddy / p[EDDY_L] : 0;
    d[CREEP] = p[CREEP_R] ? s[V] - p[CREEP_K] * s[CREEP] / p[CREEP_R] : 0;
    d[AIR] = s[FLOW];
    d[FLOW] = omega * omega * (x - s[AIR]) - omega * s[FLOW] / 9;
    return i;
}

/* The volts are at eight times the rate of the results. */
void run(const double *p, const double *volts, double *results, int count) {
    double s[STATES] = {0}, t[STATES], k[4][STATES], h = 1 / (4 * 48000.0);
    for (int n = 0; n < 4 * count; n++) {
        double i = rates(p, s, volts[2 * n], k[0]);
        if (n % 4 == 0) results[n / 4] = i, results[count + n / 4] = k[0][V] - k[0][FLOW];
        for (int stage = 1; stage < 4; stage++) {
            for (int j = 0; j < STATES; j++) t[j] = s[j] + (stage == 3 ? h : h / 2) * k[stage - 1][j];
            rates(p, t, volts[2 * n + 1 + (stage == 3)], k[stage]);
        }
        for (int j = 0; j < STATES; j++) s[j] += h / 6 * (k[0][j] + 2 * k[1][j] + 2 * k[2][j] + k[3][j]);
    }
}
