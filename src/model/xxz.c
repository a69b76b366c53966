/* The gapped XXZ chain, H = sum of Sx Sx + Sy Sy + delta (Sz Sz - 1/4), by its strings of flipped
 * spins (Takahashi 1999). With delta = cosh(eta) and
 *
 *     b_n(theta) = 2 sinh(n eta) / (cosh(n eta) - cos(2 theta))
 *
 * a string of length n has p' = b_n and e = -sinh(eta) b_n / 2. Between two strings -T is the sum
 * of b_k + b_(k+2) over k = |n - m|, |n - m| + 2, ..., n + m - 2, with b_0 = 0. */
#include "model/general.h"
#include "support/lanes.h"

enum { ETA, SHORTEST, LONGEST }; /* the numbers of a pair; the last two are the range of k */
enum { FIRST_STRINGS = 8 };      /* a choice, until a state says how many it needs */

/* With q = exp(-n eta), b_n = 2 (1 - q^2) / ((1 - q)^2 + 4 q sin^2), which neither overflows for
 * long strings nor cancels near delta = 1. */
typedef struct {
    double q, gap; /* and 1 - q */
    double energy_scale;
} string;

static double denominator(const string *own, double theta) {
    const double sine = sin(theta);
    return own->gap * own->gap + 4 * own->q * sine * sine;
}

static double weight(const void *context, double theta) {
    const string *own = context;
    return 2 * own->gap * (1 + own->q) / denominator(own, theta);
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
    const string *own = context;
    return -energy(context, theta) * 4 * own->q * sin(2 * theta) / denominator(own, theta);
}

static vreal shifts(const wpg_kernel *kernel, vreal d) {
    vreal sines = {0}, sum = {0};
    for (int lane = 0; lane < WPG_LANES; lane++) {
        sines[lane] = sin(fabs(d[lane]));
    }
    const double eta = kernel->numbers[ETA];
    const int shortest = (int)kernel->numbers[SHORTEST], longest = (int)kernel->numbers[LONGEST];
    for (int k = shortest > 0 ? shortest : 2; k <= longest; k += 2) {
        const double gap = -expm1(-k * eta), q = exp(-k * eta);
        const double times = k == shortest || k == longest ? 1 : 2;
        sum -= times * 2 * gap * (1 + q) / (gap * gap + 4 * q * sines * sines);
    }
    return sum;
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
        species[s] = (wpg_species){momentum,           weight,          energy, energy_slope,
                                   species[s].context, .number = length};
        for (size_t s2 = 0; s2 <= s; s2++) {
            wpg_kernel *pair = wpg_general_new_pair(kernel, kernel->type, error);
            if (!pair) {
                return error->status;
            }
            pair->numbers[ETA] = eta;
            pair->numbers[SHORTEST] = (double)(s - s2);
            pair->numbers[LONGEST] = (double)(s + s2 + 2);
            pair->width = 0.5 * eta * (s == s2 ? 2 : (double)(s - s2));
            pair->repulsive = true;
            wpg_general_set_pair(kernel, s, s2, pair);
        }
    }
    return WPG_OK;
}

static const wpg_key keys[] = {{"model.delta", offsetof(wpg_kernel_spec, delta), WPG_KEY_REAL,
                                .required = true, .example = "1.5", .most = 1e100},
                               {"model.strings", offsetof(wpg_kernel_spec, strings), WPG_KEY_COUNT,
                                WPG_POSITIVE, .example = "8", .most = WPG_MAX_SPECIES},
                               {0}};

const wpg_model_type wpg_xxz_model = {
    .name = "xxz", .keys = keys, .set_up = set_up, .shifts = shifts, .is_quantum = true};
