/* Where a Metropolis chain starts: the local-density profile of classical rods (Tonks 1936) that
 * have the kernel's mean shift. It need only be rough, so the counts, tolerances and clamps here
 * are choices, of set-up time against a longer burn-in. */
#include "sample/metropolis/trap.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/check.h"

enum {
    BISECTIONS = 60, /* more than a double has bits */
    NEWTON_STEPS = 12,
    VIRIAL_ROUNDS = 6
};

/* exp overflows beyond 709; this leaves room for sums. */
static const double MOST_EXPONENT = 600;
static const double NEWTON_TOLERANCE = 1e-6, NUMBER_TOLERANCE = 1e-3;
/* The share of the guessed cloud that lies beyond each end of the sampler's scales. */
static const double TAIL = 1e-6;

static const char *const KEY = "initial.potential";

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

/* Averages over pairs of Gaussian rapidities. */
typedef struct {
    double mean, size; /* of a(d), and of |a(d)| */
    double virial;     /* of d a'(d) */
} shifts;

enum { NODES = 256, PER_DEVIATION = 50 }; /* out to 5.1, where the weight is 2e-6 */

/* `narrow` is NULL unless the kernel has features that nodes would hit or miss by chance. */
static shifts mean_shifts(const wpg_kernel *kernel, const wpg_shift_integral *narrow,
                          double speed) {
    const double step = sqrt(2) * speed / PER_DEVIATION;
    shifts sum = {0};
    double total = 0;
    for (int i = 0; i < NODES; i++) {
        const double u = (i + 0.5) / PER_DEVIATION, weight = exp(-0.5 * u * u);
        const double shift = weight * (narrow ? (wpg_shift_integral_fine(narrow, (i + 1) * step) -
                                                 wpg_shift_integral_fine(narrow, i * step)) /
                                                    step
                                              : wpg_kernel_shift(kernel, u * sqrt(2) * speed));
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

static double length_of(const wpg_terrain *terrain) {
    return terrain->edges[terrain->count] - terrain->edges[0];
}

static double share_of(const wpg_terrain *terrain, size_t i) {
    return (terrain->edges[i + 1] - terrain->edges[i]) / length_of(terrain);
}

static double fill(wpg_trap *trap, double a, double log_fugacity) {
    const wpg_terrain *terrain = &trap->terrain;
    for (size_t i = 0; i < terrain->count; i++) {
        const double level = log_fugacity - terrain->height[i];
        const double density = level > -MOST_EXPONENT ? rod_density(a, level) : 0;
        trap->before[i + 1] = trap->before[i] + density * share_of(terrain, i);
    }
    return trap->before[terrain->count];
}

/* The local-density profile of `count` rods that have the kernel's mean shift. The search takes
 * their mean spacing as the unit of length. */
static void guess(wpg_trap *trap, shifts pairs, double count) {
    const wpg_terrain *terrain = &trap->terrain;
    const double spacing = length_of(terrain) / count;
    double lo = -8, hi = 24; /* of asinh(log fugacity): from underflow to a log fugacity of 1e10 */
    for (int step = 0; step < BISECTIONS; step++) {
        const double middle = 0.5 * (lo + hi),
                     share = fill(trap, pairs.mean / spacing, sinh(middle));
        if (fabs(share - 1) < NUMBER_TOLERANCE) {
            break;
        }
        *(share < 1 ? &lo : &hi) = middle;
    }
    const double total = trap->before[terrain->count];
    const double least_dressed = 1e-3; /* a floor on 1^dr, for jammed rods */
    trap->crowding = trap->bare_density = 0;
    for (size_t i = 1; i <= terrain->count; i++) {
        trap->before[i] /= total;
        const double share = trap->before[i] - trap->before[i - 1];
        const double density = share / share_of(terrain, i - 1) / spacing;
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
static wpg_status guess_cloud(wpg_trap *trap, const wpg_landscape *land, const wpg_sampler *sampler,
                              wpg_error *error) {
    const wpg_shift_integral *narrow =
        sampler->integral && sampler->integral->blurred > 0 ? sampler->integral : NULL;
    const double count = (double)sampler->spec.particles;
    const double room = 0.6; /* at each end: half of the rods' total length, and some to spare */
    const double least_variance = 0.25, most_growth = 4, damping = 0.7;
    double variance = 1; /* in units of T */
    for (int round = 0; round < (wpg_kernel_is_constant(sampler->kernel) ? 1 : VIRIAL_ROUNDS);
         round++) {
        trap->speed = sqrt(variance * trap->temperature);
        const shifts pairs = mean_shifts(sampler->kernel, narrow, trap->speed);
        const double swelling =
            wpg_is_bounded(sampler->geometry)
                ? 0
                : room * (1 + wpg_has_walls(sampler->geometry)) * count * fmax(0, -pairs.mean);
        WPG_TRY(wpg_terrain_map(&trap->terrain, land, swelling, error));
        guess(trap, pairs, count);
        const double aim = fmax(least_variance, 1 + trap->bare_density * pairs.virial);
        variance *= pow(fmin(aim / variance, most_growth), damping);
    }
    return WPG_OK;
}

double wpg_trap_quantile(const wpg_trap *trap, double share) {
    const size_t i = wpg_interval_of(trap->before, trap->terrain.count, share);
    const double inside = (share - trap->before[i]) / (trap->before[i + 1] - trap->before[i]);
    const double *edge = trap->terrain.edges + i;
    return edge[0] + (edge[1] - edge[0]) * inside;
}

/* Moves rarely land in a well far narrower than the cloud, so its share stays that of the guess,
 * which is exact only for an ideal gas. */
void wpg_trap_warn_of_narrow_wells(const wpg_trap *trap, int64_t sweeps, wpg_sampler *sampler) {
    const double notable = 0.01, contrast = 100, entries = 4; /* of each packet; choices */
    const double *edges = trap->terrain.edges;
    const double cloud = wpg_trap_quantile(trap, 1 - notable) - wpg_trap_quantile(trap, notable);
    double all = 0, width = 0;
    for (size_t i = 0; i < trap->terrain.count; i++) {
        const double share = trap->before[i + 1] - trap->before[i],
                     length = edges[i + 1] - edges[i];
        if (share * cloud > contrast * length) {
            all += share;
            width += length;
        }
    }
    const double needed = ceil(entries * cloud / width);
    if (all > notable && trap->crowding > notable && (double)sweeps < needed) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "About %.0f%% of the packets start in wells of initial.potential so narrow "
            "that a chain rarely enters them, so their share may not settle; raise initial.sweeps "
            "to %.0f, or use state = \"local\".",
            100 * all, needed);
    }
}

/* Only a formula can have narrow features. The reach allows for rapidities that spread. */
static wpg_status integrate_kernel(const wpg_trap *trap, wpg_sampler *sampler, wpg_error *error) {
    if (!wpg_kernel_formula(sampler->kernel) || wpg_kernel_is_constant(sampler->kernel)) {
        return WPG_OK;
    }
    const double thermal_speeds = 16;
    wpg_thermo *thermo = wpg_thermo_new(sampler->kernel, sampler->spec.local.statistics, error);
    if (!thermo) {
        return error->status;
    }
    sampler->integral = wpg_shift_integral_new(thermo, thermal_speeds * sqrt(trap->temperature));
    wpg_thermo_free(thermo);
    return sampler->integral ? WPG_OK : wpg_fail_memory(error);
}

/* A pair in a peak of the kernel has bare positions as far apart as the peak is tall, and a move
 * reaches no further than the cloud. */
static void warn_of_narrow_peaks(const wpg_trap *trap, wpg_sampler *sampler) {
    const double notable = 0.01;
    const wpg_shift_integral *integral = sampler->integral;
    if (integral && integral->tallest > trap->bare_width &&
        integral->blurred * trap->bare_density / (sqrt(M_PI) * trap->speed) > notable) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "model.shift has a narrow peak that is taller than the cloud is wide, so a "
            "chain rarely finds the pairs that it binds; widen and lower the peak.");
    }
}

static wpg_status survey(wpg_trap *trap, wpg_landscape *land, wpg_sampler *sampler,
                         wpg_error *error) {
    const double count = (double)sampler->spec.particles;
    const wpg_geometry geometry = sampler->geometry;
    WPG_TRY(wpg_landscape_explore(land, geometry, error));
    WPG_TRY(wpg_terrain_map(&trap->terrain, land, 0, error));
    guess(trap, (shifts){0}, 1);
    /* These quantiles of a Gaussian lie one standard deviation from its mean. */
    trap->width = 0.5 * (wpg_trap_quantile(trap, 0.84) - wpg_trap_quantile(trap, 0.16));

    WPG_TRY(integrate_kernel(trap, sampler, error));
    WPG_TRY(guess_cloud(trap, land, sampler, error));

    warn_of_narrow_peaks(trap, sampler);
    sampler->scales = (wpg_scales){count, wpg_trap_quantile(trap, TAIL),
                                   wpg_trap_quantile(trap, 1 - TAIL), trap->speed};
    wpg_fill_if_bounded(geometry, &sampler->scales.x_lo, &sampler->scales.x_hi);
    if (!land->formula) {
        return WPG_OK;
    }
    const wpg_potential_spec spec = {.kind = WPG_POTENTIAL_FORMULA, .V = sampler->spec.potential};
    const wpg_domain domain = {.ring = geometry.period,
                               .x_lo = sampler->scales.x_lo,
                               .x_hi = sampler->scales.x_hi,
                               .speed = trap->speed,
                               .walls = {sampler->spec.walls[0], sampler->spec.walls[1]},
                               .nanokelvin = sampler->kernel->nanokelvin};
    trap->potential = wpg_potential_new(&spec, &domain, error);
    if (!trap->potential && error->status == WPG_BAD_INPUT) {
        snprintf(error->key, sizeof error->key, "%s", KEY);
    }
    return trap->potential ? WPG_OK : error->status;
}

wpg_status wpg_trap_set(wpg_trap *trap, wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(!trap->potential);
    WPG_TRY(read_temperature(sampler, &trap->temperature, error));
    wpg_landscape land = {.temperature = trap->temperature};
    if (sampler->spec.potential.text) {
        wpg_formula_source source = sampler->spec.potential;
        source.key = KEY;
        land.formula = wpg_formula_new(&source, (const char *[]){"x", NULL}, error);
        if (!land.formula) {
            return error->status;
        }
    }
    const wpg_status status = survey(trap, &land, sampler, error);
    wpg_landscape_release(&land);
    return status;
}
