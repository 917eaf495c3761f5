/* Four doubles as one vector. Left to itself, GCC does not keep a tile of sums in its registers. */
#ifndef EMBOUCHURE_FOUR_H
#define EMBOUCHURE_FOUR_H

#if defined(__GNUC__)
typedef double em_four __attribute__((vector_size(32), aligned(8), may_alias));
static inline void em_four_clear(em_four *sum) { *sum = (em_four){0, 0, 0, 0}; }
static inline void em_four_add(em_four *sum, double weight, const em_four *term) {
    *sum += weight * *term;
}
#else
typedef struct {
    double lanes[4];
} em_four;
static inline void em_four_clear(em_four *sum) {
    for (int k = 0; k < 4; k++) sum->lanes[k] = 0;
}
static inline void em_four_add(em_four *sum, double weight, const em_four *term) {
    for (int k = 0; k < 4; k++) sum->lanes[k] += weight * term->lanes[k];
}
#endif

#endif
