/* The paper's instrument by Runge-Kutta at a fine step, written from the paper and sharing nothing
   with the kernels. Rows of `out`: opening, its rate, p+, y. */
#include <math.h>
#include <stdlib.h>

static const double ALPHA = 150, OMEGA = 535, BETA = 0.05, REST = 0.5e-3, LAMBDA = -0.8;
static const double C = 340, RHO = 1.2, RADIUS = 8e-3, WIDTH = 12e-3, LENGTH = 1;

/* Bernoulli's relation as a quadratic in the jet's speed. */
static double outgoing(double opening, double back, double mouth) {
    double drop = mouth - 2 * back;
    if (opening <= 0 || drop <= 0) return back;
    double z = RHO * C / (M_PI * RADIUS * RADIUS) * WIDTH * opening;
    return back + z * (sqrt(z * z + 2 * RHO * drop) - z) / RHO;
}

static double acceleration(double x, double v, double back, double mouth) {
    double force = BETA * (mouth - outgoing(x, back, mouth) - back);
    if (x > 0) return force - ALPHA * v - OMEGA * OMEGA * (x - REST);
    return (force - 5 * ALPHA * v - 4 * OMEGA * OMEGA * (x - REST)) / 2;
}

void simulate(const double *mouth, long frames, double rate, long over, double *out) {
    double h = 1 / (rate * over), x = REST, v = 0;
    long delay = lround(2 * LENGTH / C / h), steps = frames * over;
    double *sent = calloc(steps + delay + 1, sizeof(double));
    for (long n = 0; n < steps; n++) {
        long k = n / over, next = k + 1 < frames ? k + 1 : k;
        double pm = mouth[k] + (mouth[next] - mouth[k]) * (n % over + 0.5) / over;
        double now = LAMBDA * sent[n], then = LAMBDA * sent[n + 1], middle = (now + then) / 2;
        double p = sent[n + delay] = outgoing(x, now, pm);
        if (n % over == 0) {
            out[k] = x, out[frames + k] = v;
            out[2 * frames + k] = p, out[3 * frames + k] = (1 + LAMBDA) * p;
        }
        double a1 = acceleration(x, v, now, pm), v2 = v + h / 2 * a1;
        double a2 = acceleration(x + h / 2 * v, v2, middle, pm), v3 = v + h / 2 * a2;
        double a3 = acceleration(x + h / 2 * v2, v3, middle, pm), v4 = v + h * a3;
        double a4 = acceleration(x + h * v3, v4, then, pm);
        x += h / 6 * (v + 2 * v2 + 2 * v3 + v4);
        v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
    }
    free(sent);
}
