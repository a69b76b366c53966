/* Where a Metropolis chain starts: the local-density profile of classical rods (Tonks 1936) that
 * have the kernel's mean shift. It need only be rough, so the counts, tolerances and clamps here
 * are choices, of set-up time against a longer burn-in. */
#include "sample/trap.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/check.h"

enum {
    POINTS = WPG_TRAP_POINTS,
    OCTAVES = 40,    /* wells are sought from |x| = 2^-40 to 2^40, */
    PER_OCTAVE = 16, /* in steps of 4% */
    ZOOMS = 4,       /* each narrows the bracket by up to POINTS / 3 */
    BISECTIONS = 60, /* more than a double has bits */
    NEWTON_STEPS = 12,
    VIRIAL_ROUNDS = 6
};

/* A packet never climbs this many times T: exp(-36) is the rounding error of 1. */
static const double OUT_OF_REACH = 36;
/* exp overflows beyond 709; this leaves room for sums. */
static const double MOST_EXPONENT = 600;
static const double NEWTON_TOLERANCE = 1e-6, NUMBER_TOLERANCE = 1e-3;
/* The share of the guessed cloud that lies beyond each end of the sampler's scales. */
static const double TAIL = 1e-6;

static const char *const KEY = "initial.potential";

typedef struct {
    wpg_formula *formula; /* NULL for none */
    double temperature;
    double lo, hi;
    double height[POINTS]; /* (V - min V) / T, at the middle of each interval */
} landscape;

static wpg_status read_temperature(const wpg_sampler *sampler, double *temperature,
                                   wpg_error *error) {
    const wpg_formula_source *source = &sampler->spec.local.temperature;
    *temperature = NAN;
    if (source->text) {
        wpg_formula *formula = wpg_formula_new(source, (const char *[]){"x", NULL}, error);
        if (!formula) {
            return error->status;
        }
        if (!wpg_formula_uses(formula, "x")) {
            *temperature = wpg_formula_eval(formula, &(double){0});
        }
        wpg_formula_free(formula);
    }
    if (!(*temperature > 0 && isfinite(*temperature))) {
        return wpg_fail_input(error, "initial.temperature",
                              "a Metropolis state has one temperature; give a positive number "
                              "that does not depend on x");
    }
    return WPG_OK;
}

static double far_place(int index) {
    return copysign(exp2((double)abs(index) / PER_OCTAVE - OCTAVES), index);
}

/* Brackets every place within reach, on a grid that runs from 1e-12 to 1e12 on either side. */
static wpg_status bracket(landscape *land, wpg_error *error) {
    enum { LAST = 2 * OCTAVES * PER_OCTAVE };
    double values[2 * LAST + 1], least = HUGE_VAL;
    for (int i = -LAST; i <= LAST; i++) {
        values[i + LAST] =
            land->formula ? wpg_formula_eval(land->formula, &(double){far_place(i)}) : 0;
        least = fmin(least, values[i + LAST]);
    }
    const double limit = least + OUT_OF_REACH * land->temperature;
    int first = -LAST, last = LAST;
    while (first < LAST && !(values[first + LAST] <= limit)) {
        first++;
    }
    while (last > first && !(values[last + LAST] <= limit)) {
        last--;
    }
    if (least < HUGE_VAL && (first == -LAST || last == LAST)) {
        return wpg_fail_input(error, KEY,
                              "the potential does not confine the gas towards x = %sinfinity; give "
                              "one that rises on both sides, such as \"x^2/2\", or use a ring",
                              first == -LAST ? "-" : "+");
    }
    if (!isfinite(least)) {
        return wpg_fail_input(error, KEY, "the potential is not finite; give one that is");
    }
    land->lo = far_place(first - 1);
    land->hi = far_place(last + 1);
    return WPG_OK;
}

static wpg_status map_heights(landscape *land, wpg_error *error) {
    double least = HUGE_VAL;
    for (size_t i = 0; i < POINTS; i++) {
        const double x = land->lo + (land->hi - land->lo) * ((double)i + 0.5) / POINTS;
        land->height[i] = 0;
        if (land->formula) {
            WPG_TRY(wpg_formula_eval_finite(land->formula, &x, land->height + i, error));
        }
        least = fmin(least, land->height[i]);
    }
    for (size_t i = 0; i < POINTS; i++) {
        land->height[i] = (land->height[i] - least) / land->temperature;
    }
    return WPG_OK;
}

/* Narrows the bracket until the grid resolves the wells. */
static wpg_status zoom(landscape *land, wpg_error *error) {
    for (int round = 0; round < ZOOMS; round++) {
        WPG_TRY(map_heights(land, error));
        int first = 0, last = POINTS - 1;
        while (first < last && land->height[first] > OUT_OF_REACH) {
            first++;
        }
        while (last > first && land->height[last] > OUT_OF_REACH) {
            last--;
        }
        const double step = (land->hi - land->lo) / POINTS;
        land->hi = land->lo + step * (last + 2);
        land->lo += step * (first - 1);
    }
    return WPG_OK;
}

/* Averages over pairs of Gaussian rapidities. */
typedef struct {
    double mean, size; /* of a(d), and of |a(d)| */
    double virial;     /* of d a'(d) */
} shifts;

static shifts mean_shifts(const wpg_kernel *kernel, double speed) {
    enum { NODES = 256, PER_DEVIATION = 50 }; /* out to 5.1, where the weight is 2e-6 */
    shifts sum = {0};
    double total = 0;
    for (int i = 0; i < NODES; i++) {
        const double u = (i + 0.5) / PER_DEVIATION, weight = exp(-0.5 * u * u);
        const double shift = weight * wpg_kernel_shift(kernel, u * sqrt(2) * speed);
        sum = (shifts){sum.mean + shift, sum.size + fabs(shift), sum.virial + (u * u - 1) * shift};
        total += weight;
    }
    const double virial = wpg_kernel_is_constant(kernel) ? 0 : sum.virial / total;
    return (shifts){sum.mean / total, sum.size / total, virial};
}

/* The density of rods with shift a at fugacity z: the bare density solves n = z exp(a n).
 * Attractive rods condense at a n = 1; the guess stops short of that. */
static double rod_density(double a, double log_fugacity) {
    if (a == 0) {
        return exp(fmin(log_fugacity, MOST_EXPONENT));
    }
    const double level = log_fugacity + log(fabs(a)), sign = copysign(1, a);
    const double most_level = -1.0002; /* log(a n) - a n, at a n = 0.98 */
    const double capped = a > 0 ? fmin(level, most_level) : level;
    double u = capped < 1 ? capped : log(capped); /* log |a n| */
    for (int step = 0; step < NEWTON_STEPS; step++) {
        const double an = sign * exp(u), change = (u - an - capped) / (1 - an);
        u -= change;
        if (fabs(change) < NEWTON_TOLERANCE) {
            break;
        }
    }
    return exp(u) / fabs(a) / (1 - sign * exp(u));
}

static double fill(wpg_trap *trap, const landscape *land, double a, double log_fugacity) {
    for (size_t i = 0; i < POINTS; i++) {
        const double level = log_fugacity - land->height[i];
        trap->before[i + 1] =
            trap->before[i] + (level > -MOST_EXPONENT ? rod_density(a, level) * trap->step : 0);
    }
    return trap->before[POINTS];
}

/* The local-density profile of `count` rods that have the kernel's mean shift. */
static void guess(wpg_trap *trap, const landscape *land, shifts pairs, double count) {
    trap->lo = land->lo;
    trap->step = (land->hi - land->lo) / POINTS;
    double lo = -8, hi = 24; /* of asinh(log fugacity): from underflow to a log fugacity of 1e10 */
    for (int step = 0; step < BISECTIONS; step++) {
        const double middle = 0.5 * (lo + hi), number = fill(trap, land, pairs.mean, sinh(middle));
        if (fabs(number - count) < NUMBER_TOLERANCE * count) {
            break;
        }
        *(number < count ? &lo : &hi) = middle;
    }
    const double total = trap->before[POINTS];
    const double least_dressed = 1e-3; /* a floor on 1^dr, for jammed rods */
    trap->crowding = trap->bare_density = 0;
    for (size_t i = 1; i <= POINTS; i++) {
        trap->before[i] /= total;
        const double share = trap->before[i] - trap->before[i - 1];
        const double density = count * share / trap->step;
        trap->crowding = fmax(trap->crowding, pairs.size * density);
        trap->bare_density += share * density / fmax(1 + pairs.mean * density, least_dressed);
    }
    /* The middle 80% of the packets add their shifts to the spread in X, and of a Gaussian they
     * span 2.56 standard deviations. The floor is for jammed rods. */
    const double spread = wpg_trap_quantile(trap, 0.9) - wpg_trap_quantile(trap, 0.1);
    const double least_spread = 0.02 * spread;
    trap->bare_width = fmax(spread + 0.8 * count * pairs.mean, least_spread) / 2.56;
}

/* A shift that depends on d changes the spread of the rapidities: by the virial theorem their
 * variance is about T (1 + bare density * mean of d a'(d)). */
static wpg_status guess_cloud(wpg_trap *trap, landscape *land, const wpg_sampler *sampler,
                              wpg_error *error) {
    const double count = (double)sampler->spec.particles, lo = land->lo, hi = land->hi;
    const double room = 0.6; /* at each end: half of the rods' total length, and some to spare */
    const double least_variance = 0.25, most_growth = 4, damping = 0.7;
    double variance = 1; /* in units of T */
    for (int round = 0; round < (wpg_kernel_is_constant(sampler->kernel) ? 1 : VIRIAL_ROUNDS);
         round++) {
        trap->speed = sqrt(variance * trap->temperature);
        const shifts pairs = mean_shifts(sampler->kernel, trap->speed);
        const double swelling =
            wpg_is_bounded(sampler->geometry) ? 0 : room * count * fmax(0, -pairs.mean);
        land->lo = lo - swelling;
        land->hi = hi + swelling;
        WPG_TRY(map_heights(land, error));
        guess(trap, land, pairs, count);
        const double aim = fmax(least_variance, 1 + trap->bare_density * pairs.virial);
        variance *= pow(fmin(aim / variance, most_growth), damping);
    }
    return WPG_OK;
}

double wpg_trap_quantile(const wpg_trap *trap, double share) {
    const size_t i = wpg_interval_of(trap->before, POINTS, share);
    const double inside = (share - trap->before[i]) / (trap->before[i + 1] - trap->before[i]);
    return trap->lo + trap->step * ((double)i + inside);
}

static wpg_status survey(wpg_trap *trap, landscape *land, wpg_sampler *sampler, wpg_error *error) {
    const double count = (double)sampler->spec.particles;
    const wpg_geometry geometry = sampler->geometry;
    wpg_fill_if_bounded(geometry, &land->lo, &land->hi);
    if (!wpg_is_bounded(geometry)) {
        WPG_TRY(bracket(land, error));
        WPG_TRY(zoom(land, error));
    }
    WPG_TRY(map_heights(land, error));
    guess(trap, land, (shifts){0}, 1);
    /* These quantiles of a Gaussian lie one standard deviation from its mean. */
    trap->width = 0.5 * (wpg_trap_quantile(trap, 0.84) - wpg_trap_quantile(trap, 0.16));

    WPG_TRY(guess_cloud(trap, land, sampler, error));
    sampler->scales = (wpg_scales){count, wpg_trap_quantile(trap, TAIL),
                                   wpg_trap_quantile(trap, 1 - TAIL), trap->speed};
    wpg_fill_if_bounded(geometry, &sampler->scales.x_lo, &sampler->scales.x_hi);
    if (!land->formula) {
        return WPG_OK;
    }
    const wpg_potential_spec spec = {.kind = WPG_POTENTIAL_FORMULA, .V = sampler->spec.potential};
    const wpg_domain domain = {geometry.period, sampler->scales.x_lo, sampler->scales.x_hi, 0,
                               trap->speed};
    trap->potential = wpg_potential_new(&spec, &domain, error);
    if (!trap->potential && error->status == WPG_BAD_INPUT) {
        snprintf(error->key, sizeof error->key, "%s", KEY);
    }
    return trap->potential ? WPG_OK : error->status;
}

wpg_status wpg_trap_set(wpg_trap *trap, wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(!trap->potential);
    WPG_TRY(read_temperature(sampler, &trap->temperature, error));
    landscape land = {.temperature = trap->temperature};
    if (sampler->spec.potential.text) {
        wpg_formula_source source = sampler->spec.potential;
        source.key = KEY;
        land.formula = wpg_formula_new(&source, (const char *[]){"x", NULL}, error);
        if (!land.formula) {
            return error->status;
        }
    }
    const wpg_status status = survey(trap, &land, sampler, error);
    wpg_formula_free(land.formula);
    return status;
}
