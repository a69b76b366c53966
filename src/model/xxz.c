/* The gapped XXZ chain, H = sum of Sx Sx + Sy Sy + delta (Sz Sz - 1/4), by its strings of flipped
 * spins. With delta = cosh(eta) and
 *
 *     b_n(theta) = 2 sinh(n eta) / (cosh(n eta) - cos(2 theta))
 *
 * a string of length n has p' = b_n and e = -sinh(eta) b_n / 2. Between two strings -T is the sum
 * of b_k + b_(k+2) over k = |n - m|, |n - m| + 2, ..., n + m - 2, with b_0 = 0. */
#include <stdlib.h>

#include "model/general.h"
#include "numerics/vector_trig.h"
#include "support/lanes.h"

enum { FIRST_STRINGS = 8 }; /* a choice, until a state says how many it needs */

/* With q = exp(-n eta), b_n = 2 (1 - q^2) / ((1 - q)^2 + 4 q sin^2), which neither overflows for
 * long strings nor cancels near delta = 1. */
typedef struct {
    double q, gap; /* and 1 - q */
    double energy_scale;
} string;

/* Gives p' and e'. */
WPG_INLINE vreal weights_of(const string *own, vreal theta, vreal *energy_slopes) {
    vreal double_angle;
    const vreal square = vsine_squared(theta, &double_angle);
    const vreal inverse = 1 / vfma(square, vsplat(4 * own->q), vsplat(own->gap * own->gap));
    const vreal weights = 2 * own->gap * (1 + own->q) * inverse;
    *energy_slopes = -4 * own->q * own->energy_scale * weights * (double_angle * inverse);
    return weights;
}

static double weight(const void *context, double theta) {
    vreal unused;
    return weights_of(context, vsplat(theta), &unused)[0];
}

static void slopes(const void *context, size_t count, const double *theta, double *weights,
                   double *energy_slopes) {
    const string own = *(const string *)context;
    for (size_t i = 0; i < count; i += WPG_LANES) {
        vreal slope;
        vstore_up_to(weights + i, count - i,
                     weights_of(&own, vload_up_to(theta + i, count - i), &slope));
        vstore_up_to(energy_slopes + i, count - i, slope);
    }
}

/* In (-pi, pi), as a lattice momentum is. */
static double momentum(const void *context, double theta) {
    const string *own = context;
    return 2 * atan((1 + own->q) / own->gap * tan(theta));
}

static double energy(const void *context, double theta) {
    return ((const string *)context)->energy_scale * weight(context, theta);
}

static double energy_slope(const void *context, double theta) {
    vreal slope;
    weights_of(context, vsplat(theta), &slope);
    return slope[0];
}

/* A pair's T is the sum of height / (floor + rise sin^2) over its terms. */
typedef struct {
    size_t count;
    struct {
        double height, floor, rise;
    } terms[];
} pair_terms;

static vreal shifts(const wpg_kernel *kernel, vreal d) {
    const pair_terms *pair = kernel->state;
    vreal unused, sum = {0};
    const vreal square = vsine_squared(d, &unused);
    for (size_t k = 0; k < pair->count; k++) {
        sum += pair->terms[k].height /
               vfma(square, vsplat(pair->terms[k].rise), vsplat(pair->terms[k].floor));
    }
    return sum;
}

static pair_terms *list_terms(double eta, size_t shortest, size_t longest) {
    pair_terms *pair =
        calloc(1, sizeof *pair + ((longest - shortest) / 2 + 1) * sizeof *pair->terms);
    for (size_t k = shortest > 0 ? shortest : 2; pair && k <= longest; k += 2, pair->count++) {
        const double gap = -expm1(-(double)k * eta), q = exp(-(double)k * eta);
        const double times = k == shortest || k == longest ? 1 : 2;
        pair->terms[pair->count].height = -times * 2 * gap * (1 + q);
        pair->terms[pair->count].floor = gap * gap;
        pair->terms[pair->count].rise = 4 * q;
    }
    return pair;
}

static wpg_status set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec, wpg_error *error) {
    if (!(spec->delta > 1)) {
        return wpg_fail_input(
            error, "model.delta",
            "must be above 1, not %.15g: only the gapped chain has packets and strings of "
            "one sign. For example delta = 1.5",
            spec->delta);
    }
    if (spec->strings < 0 || spec->strings > WPG_MAX_SPECIES) {
        return wpg_fail_input(error, "model.strings", "give 1 to %d", WPG_MAX_SPECIES);
    }
    const size_t count = spec->strings > 0 ? (size_t)spec->strings : FIRST_STRINGS;
    const double eta = acosh(spec->delta);
    wpg_species *species = wpg_general_start(kernel, count, sizeof(string), NULL, error);
    if (!species) {
        return error->status;
    }
    kernel->period = M_PI;
    kernel->numbers_species = true;
    for (size_t s = 0; s < count; s++) {
        const double length = (double)s + 1;
        *(string *)species[s].context =
            (string){exp(-length * eta), -expm1(-length * eta), -0.5 * sinh(eta)};
        species[s] =
            (wpg_species){momentum,           weight,           energy,          energy_slope,
                          species[s].context, .number = length, .slopes = slopes};
        for (size_t s2 = 0; s2 <= s; s2++) {
            wpg_kernel *pair = wpg_general_new_pair(kernel, kernel->type, error);
            if (!pair) {
                return error->status;
            }
            pair->state = list_terms(eta, s - s2, s + s2 + 2);
            pair->width = 0.5 * eta * (s == s2 ? 2 : (double)(s - s2));
            pair->repulsive = true;
            wpg_general_set_pair(kernel, s, s2, pair);
            if (!pair->state) {
                return wpg_fail_memory(error);
            }
        }
    }
    return WPG_OK;
}

static const wpg_key keys[] = {{"model.delta", offsetof(wpg_kernel_spec, delta), WPG_KEY_REAL,
                                .required = true, .example = "1.5", .most = 1e100},
                               {"model.strings", offsetof(wpg_kernel_spec, strings), WPG_KEY_COUNT,
                                WPG_POSITIVE, .example = "8", .most = WPG_MAX_SPECIES},
                               {0}};

const wpg_model_type wpg_xxz_model = {.name = "xxz",
                                      .keys = keys,
                                      .set_up = set_up,
                                      .shifts = shifts,
                                      .release = free,
                                      .is_quantum = true};
