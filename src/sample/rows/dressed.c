/* Tabulates 1^dr = 1 + int a rho, by which rows of cells place their candidates. See "Fermi cells"
 * in docs/initial-states.md. */
#include "sample/rows/dressed.h"

#include <float.h>
#include <stdlib.h>

#include "support/check.h"
#include "support/memory.h"

/* Choices of accuracy against set-up time, as each sum over rho visits every bin. */
enum {
    OVERHANG = 24,  /* intervals beyond each end of the envelope, wider the further out */
    MOST_SUMS = 256 /* within the envelope, in each of several slabs */
};

/* Below this n, rho / n is too near underflow to trust. */
static const double LEAST_OCCUPATION = 1e-200;
/* A floor on 1^dr, so that its integral increases and can be inverted. */
static const double LEAST_DRESSED = 1e-9;

/* Simpson's rule in each bin. */
void wpg_dressed_weigh(const wpg_envelope *envelope, size_t slab, double length, double *weights) {
    const wpg_profile *profile = envelope->rate.profile;
    const double x = 0.5 * (envelope->x[slab] + envelope->x[slab + 1]), *edges = envelope->theta;
    double left = wpg_profile_rho(profile, x, edges[0]);
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        const double middle = wpg_profile_rho(profile, x, 0.5 * (edges[bin] + edges[bin + 1]));
        const double right = wpg_profile_rho(profile, x, edges[bin + 1]);
        weights[bin] += length * (left + 4 * middle + right) / 6;
        left = right;
    }
}

double wpg_dressed_shift(const wpg_envelope *envelope, const wpg_shift_integral *integral,
                         const double *weights, double theta) {
    double sum = 0, left = wpg_shift_integral_fine(integral, envelope->theta[0] - theta);
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        const double right = wpg_shift_integral_fine(integral, envelope->theta[bin + 1] - theta);
        sum += weights[bin] * (right - left);
        left = right;
    }
    return sum;
}

/* The profile knows 1^dr only where there are packets; elsewhere it is summed, at fewer points. */
static void fill_slab(wpg_dressed *dressed, const wpg_envelope *envelope,
                      const wpg_shift_integral *integral, size_t slab, double *weights) {
    memset(weights, 0, envelope->bins * sizeof *weights);
    wpg_dressed_weigh(envelope, slab, 1, weights);
    const wpg_profile *profile = envelope->rate.profile;
    const double x = 0.5 * (envelope->x[slab] + envelope->x[slab + 1]), *edges = dressed->theta;
    const size_t stride = envelope->slabs > 1 ? 1 + envelope->bins / MOST_SUMS : 1;
    double *before = dressed->before + slab * (dressed->intervals + 1), one = 1;
    for (size_t i = 0; i < dressed->intervals; i++) {
        const double theta = 0.5 * (edges[i] + edges[i + 1]);
        const bool inside = i >= OVERHANG && i < OVERHANG + envelope->bins;
        const double n = inside ? wpg_profile_occupation(profile, x, theta) : 0;
        if (n > LEAST_OCCUPATION) {
            one = wpg_profile_cell_area(profile) * wpg_profile_rho(profile, x, theta) / n;
        } else if (!inside || i % stride == 0) {
            one = 1 + wpg_dressed_shift(envelope, integral, weights, theta);
        }
        before[i + 1] = before[i] + fmax(one, LEAST_DRESSED) * (edges[i + 1] - edges[i]);
    }
}

static bool allocate(wpg_dressed *dressed, size_t edges, size_t slabs) {
    WPG_ASSERT(!dressed->theta && !dressed->before);
    dressed->intervals = edges - 1;
    dressed->theta = wpg_allocate(edges, sizeof *dressed->theta);
    dressed->before = wpg_allocate(edges * slabs, sizeof *dressed->before);
    return dressed->theta && dressed->before;
}

wpg_status wpg_dressed_set(wpg_dressed *dressed, const wpg_envelope *envelope,
                           const wpg_shift_integral *integral, wpg_error *error) {
    const size_t bins = envelope->bins;
    double *weights = wpg_allocate(bins, sizeof *weights);
    if (!allocate(dressed, bins + 2 * (size_t)OVERHANG + 1, envelope->slabs) || !weights) {
        free(weights);
        return wpg_fail_memory(error);
    }
    memcpy(dressed->theta + OVERHANG, envelope->theta, (bins + 1) * sizeof *dressed->theta);
    for (size_t i = 1; i <= OVERHANG; i++) {
        const double distance = wpg_envelope_span(envelope) * pow((double)i / OVERHANG, 2);
        dressed->theta[OVERHANG - i] = envelope->theta[0] - distance;
        dressed->theta[OVERHANG + bins + i] = envelope->theta[bins] + distance;
    }
    for (size_t slab = 0; slab < envelope->slabs; slab++) {
        fill_slab(dressed, envelope, integral, slab, weights);
    }
    free(weights);
    return WPG_OK;
}

wpg_status wpg_dressed_set_general(wpg_dressed *dressed, const wpg_envelope *envelope,
                                   double period, wpg_error *error) {
    const size_t bins = envelope->bins, first = period > 0 ? bins : 0, s = envelope->rate.species;
    if (!allocate(dressed, first + bins + 1, envelope->slabs)) {
        return wpg_fail_memory(error);
    }
    double *edges = dressed->theta;
    memcpy(edges + first, envelope->theta, (bins + 1) * sizeof *edges);
    for (size_t i = 0; i < first; i++) {
        edges[i] = envelope->theta[i] - period;
    }
    for (size_t slab = 0; slab < envelope->slabs; slab++) {
        const double x = 0.5 * (envelope->x[slab] + envelope->x[slab + 1]);
        double *before = dressed->before + slab * (dressed->intervals + 1);
        for (size_t i = 0; i < bins; i++) {
            const double theta = 0.5 * (edges[first + i] + edges[first + i + 1]);
            const double value = wpg_profile_dressed_weight(envelope->rate.profile, s, x, theta);
            before[i + 1] = before[i] + fmax(value, DBL_MIN) * (edges[i + 1] - edges[i]);
        }
        for (size_t i = 1; i <= first; i++) {
            before[bins + i] = before[bins] + before[i];
        }
    }
    return WPG_OK;
}

void wpg_dressed_release(wpg_dressed *dressed) {
    free(dressed->theta);
    free(dressed->before);
}

double wpg_dressed_mean(const wpg_dressed *dressed, size_t slab, double lo, double hi) {
    const double *before = dressed->before + slab * (dressed->intervals + 1);
    return (wpg_interpolate(dressed->theta, before, dressed->intervals, hi) -
            wpg_interpolate(dressed->theta, before, dressed->intervals, lo)) /
           (hi - lo);
}

/* wpg_interpolate, for a value in interval i. */
static double within(const double *from, const double *to, size_t i, double value) {
    return wpg_interpolate(from + i, to + i, 1, value);
}

double wpg_dressed_quantile(const wpg_dressed *dressed, size_t slab, double lo, double hi,
                            double share) {
    const size_t intervals = dressed->intervals;
    const double *theta = dressed->theta, *before = dressed->before + slab * (intervals + 1);
    /* The searches are the largest cost of a sweep. Those for the two ends wait for memory
     * together. */
    size_t first = 0, last = 0;
    for (size_t left = intervals; left > 1; left -= left / 2) {
        first += theta[first + left / 2] <= lo ? left / 2 : 0;
        last += theta[last + left / 2] <= hi ? left / 2 : 0;
    }
    const double least = within(theta, before, first, lo), most = within(theta, before, last, hi);
    if (!(most > least)) {
        return lo + share * (hi - lo);
    }
    /* The third covers only the row, unless rounding has put the value outside it. */
    const double value = least + share * (most - least);
    const bool inside = before[first] <= value && value < before[last + 1];
    const size_t from = inside ? first : 0;
    return wpg_interpolate(before + from, theta + from, inside ? last + 1 - first : intervals,
                           value);
}
