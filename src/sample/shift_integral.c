/* Tabulates G(d) as a broken line, and inverts it. */
#include "sample/shift_integral.h"

#include <stdlib.h>

#include "support/check.h"

#include "numerics/search.h"

/* An interval is refined if the kernel departs from a line by ROUGH of its integral there, and by
 * SLIGHT of that up to the reach. Choices: an interval holds under 1% of a smooth kernel. */
static const double ROUGH = 1e-3, SLIGHT = 1e-7;

/* Each piece on which the kernel is a polynomial is then cut into so many. A choice. */
enum { PARTS = 32 };

/* Two-point Gauss quadrature. */
static double mean_shift(const wpg_kernel *kernel, double lo, double hi) {
    const double middle = 0.5 * (lo + hi), offset = (hi - lo) / sqrt(12);
    return 0.5 *
           (wpg_kernel_shift(kernel, middle - offset) + wpg_kernel_shift(kernel, middle + offset));
}

/* The end, at most `hi`, of the piece that goes on from `lo`. */
static double end_of_piece(const wpg_panels *pieces, double lo, double hi) {
    const double end = pieces->edges[wpg_panels_find(pieces, lo) + 1];
    return end > lo ? fmin(end, hi) : hi;
}

typedef struct {
    double size, departure; /* integrals of |a|, and of its distance from the line */
    double tallest;
} roughness;

/* The line passes through the two points of mean_shift. */
static roughness roughness_of(const wpg_thermo *thermo, double lo, double hi) {
    const double middle = 0.5 * (lo + hi), offset = (hi - lo) / sqrt(12);
    const double left = wpg_kernel_shift(thermo->kernel, middle - offset);
    const double right = wpg_kernel_shift(thermo->kernel, middle + offset);
    roughness sum = {0};
    double from = lo;
    while (from < hi) {
        const double to = end_of_piece(&thermo->pieces, from, hi);
        for (size_t j = 0; j < WPG_ORDER; j++) {
            const double d = wpg_rule_node(from, to, j), a = wpg_kernel_shift(thermo->kernel, d);
            const double weight = (to - from) / 2 * wpg_gauss_rule()->weights[j];
            const double line = (left + right + (right - left) * (d - middle) / offset) / 2;
            sum = (roughness){sum.size + weight * fabs(a), sum.departure + weight * fabs(a - line),
                              fmax(sum.tallest, fabs(a))};
        }
        from = to;
    }
    return sum;
}

static bool add_knot(wpg_shift_integral *integral, double d, double value) {
    return wpg_places_add(&integral->fine_d, d) && wpg_places_add(&integral->fine_value, value);
}

/* Sets the interval's slope to the true mean. */
static bool refine(wpg_shift_integral *integral, const wpg_thermo *thermo, int i) {
    const double lo = integral->d[i], hi = integral->d[i + 1];
    const size_t first = integral->fine_d.count;
    double from = lo, area = 0;
    while (from < hi) {
        const double to = end_of_piece(&thermo->pieces, from, hi), step = (to - from) / PARTS;
        for (int k = 0; k < PARTS; k++) {
            const double d = from + k * step;
            if (d > integral->fine_d.at[integral->fine_d.count - 1] && d < to &&
                !add_knot(integral, d, integral->value[i] + area)) {
                return false;
            }
            area += step * mean_shift(thermo->kernel, d, d + step);
        }
        from = to;
    }
    integral->slope[i] = area / (hi - lo);
    const double *d = integral->fine_d.at, *value = integral->fine_value.at;
    for (size_t k = first; k < integral->fine_d.count; k++) {
        integral->blurred += fabs(value[k] - value[k - 1] - integral->slope[i] * (d[k] - d[k - 1]));
    }
    return true;
}

static bool fill(wpg_shift_integral *integral, const wpg_thermo *thermo, double reach,
                 double tiny) {
    const bool probed = thermo->integrals && thermo->pieces.count > 0;
    const double whole =
        probed ? thermo->integrals[wpg_panels_find(&thermo->pieces, reach) + 1].size : 0;
    integral->per_tiny = 1 / tiny;
    const int per_octave = 1 << WPG_INTEGRAL_BITS;
    bool done = !probed || add_knot(integral, 0, 0);
    for (int i = 1; done && i <= (int)integral->intervals; i++) {
        const double mantissa = 1 + (double)(i % per_octave) / per_octave;
        const double lo = integral->d[i - 1];
        const double hi = tiny * (ldexp(mantissa, i / per_octave) - 1);
        integral->d[i] = hi;
        integral->slope[i - 1] = mean_shift(thermo->kernel, lo, hi);
        const roughness rough = probed ? roughness_of(thermo, lo, hi) : (roughness){0};
        if (probed && rough.departure > ROUGH * rough.size + SLIGHT * whole) {
            integral->tallest = fmax(integral->tallest, rough.tallest);
            done = refine(integral, thermo, i - 1);
        }
        integral->value[i] = integral->value[i - 1] + integral->slope[i - 1] * (hi - lo);
        done = done && (!probed || add_knot(integral, hi, integral->value[i]));
    }
    if (integral->blurred == 0) {
        integral->fine_d.count = integral->fine_value.count = 0;
    }
    return done;
}

wpg_shift_integral *wpg_shift_integral_new(const wpg_thermo *thermo, double reach) {
    const double period = thermo->kernel->period;
    const int octaves =
        period > 0 ? (int)fmin(ceil(log2(1 + period / thermo->kernel->width)), WPG_INTEGRAL_OCTAVES)
                   : WPG_INTEGRAL_OCTAVES;
    const double tiny = period > 0 ? 0.5 * period / (exp2(octaves) - 1) : ldexp(reach, -octaves);
    const size_t intervals = (size_t)octaves << WPG_INTEGRAL_BITS;
    wpg_shift_integral *integral = calloc(1, sizeof *integral);
    double *table = integral ? calloc(3 * (intervals + 1), sizeof *table) : NULL;
    if (table) {
        *integral = (wpg_shift_integral){.intervals = intervals,
                                         .d = table,
                                         .value = table + intervals + 1,
                                         .slope = table + 2 * (intervals + 1)};
    }
    if (!table || !fill(integral, thermo, reach, tiny)) {
        wpg_shift_integral_free(integral);
        return NULL;
    }
    if (period > 0) {
        integral->period = period;
        integral->per_period = 1 / period;
        integral->per_turn = 2 * integral->value[intervals];
    }
    return integral;
}

void wpg_shift_integral_free(wpg_shift_integral *integral) {
    if (integral) {
        free(integral->d);
        free(integral->fine_d.at);
        free(integral->fine_value.at);
        free(integral);
    }
}

double wpg_shift_integral_fine(const wpg_shift_integral *integral, double d) {
    return integral->fine_d.count == 0
               ? wpg_shift_integral_at(integral, d)
               : copysign(1, d) * wpg_interpolate(integral->fine_d.at, integral->fine_value.at,
                                                  integral->fine_d.count - 1, fabs(d));
}

double wpg_shift_integral_inverse(const wpg_shift_integral *integral, double value) {
    if (integral->fine_d.count > 0) {
        const double *d = integral->fine_d.at, *at = integral->fine_value.at;
        const size_t i = wpg_interval_of(at, integral->fine_d.count - 1, fabs(value));
        const double share = fmin((fabs(value) - at[i]) / (at[i + 1] - at[i]), 1);
        return copysign(d[i] + share * (d[i + 1] - d[i]), value);
    }
    enum { INTERVALS = WPG_INTEGRAL_OCTAVES << WPG_INTEGRAL_BITS }; /* so the search unrolls */
    WPG_ASSERT(integral->intervals == INTERVALS);
    const size_t i = wpg_interval_of(integral->value, INTERVALS, fabs(value));
    const double d = integral->d[i] + (fabs(value) - integral->value[i]) / integral->slope[i];
    return copysign(fmin(d, integral->d[i + 1]), value);
}
