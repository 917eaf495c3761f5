/* Lips on a bore, by finite differences in time and along the bore. It shares nothing with the
   product, which works with transfer matrices and modes. */
#include <math.h>
#include <stdlib.h>

enum { TERMS = 9 };

typedef struct { double hertz, quality, mass, width, swept, rest, contact; } Lips;

/* The walls' losses are half-derivatives, which a row of high-pass filters stands in for. */
static double corner[TERMS], weight[TERMS], share[TERMS];

static inline double half_derivative(double *slow, double value) {
    double total = 0;
    for (int k = 0; k < TERMS; k++) {
        slow[k] += share[k] * (value - slow[k]);
        total += weight[k] * (value - slow[k]);
    }
    return total;
}

/* `radius` is given at every half cell. `out` gets p, u, the opening and the bell's flow. */
void blow(const double *radius, long cells, double dx, double dt, double celsius, const Lips *lips,
          const double *mouth, long steps, double *out) {
    double kelvin = 273.15 + celsius, c = 332.1 * sqrt(kelvin / 273.15), rho = 353.0 / kelvin;
    double viscous = 2 * sqrt(1.83e-5 / rho), thermal = 0.4 * viscous / sqrt(0.71);
    double *p = calloc(cells + 1, 8), *u = calloc(cells + 1, 8);
    double *slow_p = calloc((cells + 1) * TERMS, 8), *slow_u = calloc(cells * TERMS, 8);
    double h = lips->rest, v = 0, omega = 2 * M_PI * lips->hertz, mass_flow = 0;
    double bell = radius[2 * cells], tail = rho * 0.6133 / (M_PI * bell);
    double leak = 1.5045 * rho * c / (M_PI * bell * bell);
    for (int k = 0; k < TERMS; k++) {
        corner[k] = 10 * pow(4, k);
        weight[k] = log(4) / M_PI * sqrt(corner[k]);
        share[k] = corner[k] * dt / (1 + corner[k] * dt);
    }
    for (long n = 0; n < steps; n++) {
        for (long j = 0; j < cells; j++) {
            double r = radius[2 * j + 1];
            u[j] -= dt * (M_PI * r * r / (rho * dx) * (p[j + 1] - p[j])
                          + viscous / r * half_derivative(slow_u + j * TERMS, u[j]));
        }
        double drop = mouth[n] - p[0], before = h, stiff = h < 0 ? lips->contact * h : 0;
        v += dt * (drop / lips->mass - omega * omega * (h - lips->rest + stiff));
        v /= 1 + dt * omega / lips->quality;
        h += dt * v;
        double open = fmax(0.5 * (h + before), 0), flow, last = p[0], end = p[cells];
        double cup = rho * c * c * dt / (0.5 * dx * M_PI * radius[0] * radius[0]);
        /* The jet and the first cell's mean pressure over the step, solved together. */
        double jet = lips->width * open * sqrt(2 / rho), half = 0.25 * cup * jet;
        drop = mouth[n] - last - 0.5 * cup * (lips->swept * v - u[0]);
        flow = jet * copysign(sqrt(half * half + fabs(drop)) - half, drop) + lips->swept * v;
        p[0] = last + cup * (flow - u[0]);
        for (long j = 1; j < cells; j++) {
            double r = radius[2 * j];
            p[j] -= dt * (rho * c * c / (M_PI * r * r * dx) * (u[j] - u[j - 1])
                          + thermal / r * half_derivative(slow_p + j * TERMS, p[j]));
        }
        double give = rho * c * c * dt / (0.5 * dx * M_PI * bell * bell);
        mass_flow += dt * end / tail;
        p[cells] = (end + give * (u[cells - 1] - mass_flow - 0.5 * end / leak)) / (1 + 0.5 * give / leak);
        out[4 * n] = 0.5 * (last + p[0]);
        out[4 * n + 1] = flow;
        out[4 * n + 2] = 0.5 * (h + before);
        out[4 * n + 3] = mass_flow + 0.5 * (end + p[cells]) / leak;
    }
    free(p), free(u), free(slow_p), free(slow_u);
}
