/* G(d), the integral of the kernel from 0 to d, on a grid with equal steps in log(|d| + tiny).
 * That resolves a narrow peak or a logarithm at 0, and the bits of that give the index. A
 * formula with narrow features elsewhere gets a second, finer grid. */
#ifndef WPG_SAMPLE_SHIFT_INTEGRAL_H
#define WPG_SAMPLE_SHIFT_INTEGRAL_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "thermo/convolution.h"

/* Choices, for a table of 96 KiB: it resolves a peak 2^-32 of the reach wide, and beyond that an
 * interval spans under 1% of its d. A periodic kernel, of which there may be thousands, gets only
 * the octaves that its width needs. */
enum {
    WPG_INTEGRAL_OCTAVES = 32,
    WPG_INTEGRAL_BITS = 7 /* of the mantissa: 128 intervals an octave */
};

typedef struct {
    double per_tiny;
    uint64_t intervals;
    double *d, *value, *slope;
    double period, per_period, per_turn; /* of a periodic kernel, and what G gains in one; else 0 */
    wpg_places fine_d, fine_value;       /* empty unless the grid above blurs the kernel */
    double blurred;                      /* the integral over d > 0 of what it blurs */
    double tallest;                      /* the largest |a| there */
} wpg_shift_integral;

/* Accurate for |d| up to `reach`, which is positive. NULL when memory runs out. */
wpg_shift_integral *wpg_shift_integral_new(const wpg_thermo *thermo, double reach);
void wpg_shift_integral_free(wpg_shift_integral *integral);

/* G(d) on the finer grid, if there is one. */
double wpg_shift_integral_fine(const wpg_shift_integral *integral, double d);

/* The inverse of that, for a kernel that is nowhere negative and has no period. */
double wpg_shift_integral_inverse(const wpg_shift_integral *integral, double value);

static inline uint64_t wpg_shift_integral_index(double positive) {
    uint64_t bits;
    memcpy(&bits, &positive, sizeof bits);
    return bits >> (52 - WPG_INTEGRAL_BITS);
}

static inline double wpg_shift_integral_at(const wpg_shift_integral *integral, double d) {
    uint64_t i =
        wpg_shift_integral_index(fabs(d) * integral->per_tiny + 1) - wpg_shift_integral_index(1);
    i = i < integral->intervals ? i : integral->intervals - 1;
    return copysign(1, d) * (integral->value[i] + integral->slope[i] * (fabs(d) - integral->d[i]));
}

/* The same for a kernel that may be periodic, and whose table then ends at half a period. */
static inline double wpg_shift_integral_around(const wpg_shift_integral *integral, double d) {
    const double turns = rint(d * integral->per_period);
    return wpg_shift_integral_at(integral, d - turns * integral->period) +
           turns * integral->per_turn;
}

#endif
