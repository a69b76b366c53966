/* The solver varies one number, which moves the mu of all species together. Where each has its own
 * density it meets their total, and Newton's method here corrects the differences of their mu. */
#include "thermo/species/mixture.h"

#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"

/* An energy must rise by this many T, which leaves 2e-22 of the occupation. A choice. */
static const double LEAST_RISE = 50;

/* A species is given at least this share of the density, so that its mu is finite. The search ends
 * at a miss of ARRIVED in every logarithm, or of NEARLY_ARRIVED once that has stopped halving. A
 * step that does not help is halved. All are choices. */
static const double LEAST_SHARE = 1e-100, ARRIVED = 1e-10, NEARLY_ARRIVED = 1e-7;
enum { SEARCH_STEPS = 60, HALVINGS = 10 };

/* A profile counts mu from the threshold, so a field of 0 comes back within this share of that. */
static const double ROUNDING = 1e-14;

static wpg_status check_energies(const wpg_thermo *thermo, const wpg_mixture_spec *spec,
                                 wpg_error *error) {
    for (size_t k = 0; k < 2 * thermo->species_count; k++) {
        const wpg_dispersion *d = thermo->dispersions + k / 2;
        const int side = (int)(k % 2);
        if (!isfinite(d->rest) ||
            isinf(wpg_dispersion_reach(d, side, LEAST_RISE * spec->temperatures[k / 2]).outer)) {
            return wpg_fail_input(
                error, "model.energy",
                "a thermal state needs an energy that has a minimum and rises far above T on both "
                "sides of it, but that of species %zu does not; change it, or give initial.rho or "
                "initial.filling",
                k / 2 + 1);
        }
    }
    return WPG_OK;
}

static double total_density(const wpg_thermo *thermo, const wpg_mixture_spec *spec) {
    double total = spec->by_species ? 0 : spec->values[0];
    for (size_t s = 0; spec->by_species && s < thermo->species_count; s++) {
        total += thermo->species[s].number * spec->values[s];
    }
    return total;
}

/* Strings are flipped spins in a chain that points up, and can flip at most half of it. */
static wpg_status check_strings(const wpg_thermo *thermo, const wpg_mixture_spec *spec,
                                wpg_error *error) {
    const double mu = spec->values[thermo->species_count - 1],
                 density = total_density(thermo, spec);
    if (spec->given == WPG_GIVEN_MU && mu > ROUNDING * fabs(thermo->threshold)) {
        return wpg_fail_input(
            error, "initial.mu",
            "mu - V is %g, a negative field, which strings cannot describe; keep it at or below 0. "
            "If the field is negative everywhere, reverse it: only the signs of the "
            "magnetisation and its current change",
            mu);
    }
    if (spec->given == WPG_GIVEN_DENSITY && density >= 0.5) {
        return wpg_fail_input(
            error, "initial.density",
            "the density of flipped spins is %g, but strings describe only less than 1/2; lower "
            "it. "
            "If it is above 1/2 everywhere, give 1 - density: only the signs of the "
            "magnetisation and its current change",
            density);
    }
    return WPG_OK;
}

/* Within a small factor, the logarithm of the density of an ideal gas whose least epsilon is 0. */
static double log_states(const wpg_thermo *thermo, size_t s, double temperature) {
    const wpg_dispersion *d = thermo->dispersions + s;
    if (d->period > 0) {
        return log(fmin(1, sqrt(temperature)));
    }
    const double lo = wpg_dispersion_reach(d, 0, temperature).outer,
                 hi = wpg_dispersion_reach(d, 1, temperature).outer;
    return log(
        (wpg_bare_momentum(thermo->species + s, hi) - wpg_bare_momentum(thermo->species + s, lo)) /
        thermo->cell_area);
}

typedef struct {
    const wpg_thermo *thermo;
    const wpg_mixture_spec *spec;
    wpg_thermal_goal goal;
    wpg_drive drives[WPG_MAX_SPECIES];
} request;

/* Sets the drives for these values of wpg_thermal_level, with z that of the fullest species. */
static void aim_at_levels(request *r, const double *levels) {
    const wpg_species *species = r->thermo->species;
    size_t top = 0;
    for (size_t s = 0; s < r->thermo->species_count; s++) {
        top = levels[s] / species[s].number > levels[top] / species[top].number ? s : top;
    }
    r->goal.quoted = top;
    r->goal.log_fugacity = levels[top] / species[top].number;
    for (size_t s = 0; s < r->thermo->species_count; s++) {
        r->drives[s] = (wpg_drive){r->spec->temperatures[s], species[s].number,
                                   levels[s] - species[s].number * r->goal.log_fugacity};
    }
}

static void aim_at_mu(request *r) {
    double levels[WPG_MAX_SPECIES] = {0};
    for (size_t s = 0; s < r->thermo->species_count; s++) {
        levels[s] =
            (r->thermo->species[s].number * r->spec->values[s] - r->thermo->dispersions[s].rest) /
            r->spec->temperatures[s];
    }
    aim_at_levels(r, levels);
    r->goal.spec.value = r->spec->values[r->goal.quoted];
}

/* z is measured in the highest temperature, so no species is fuller than z says while z < 0. */
static void aim_at_total(request *r) {
    const wpg_thermo *thermo = r->thermo;
    const double wanted = log(fmax(r->goal.spec.value, WPG_LEAST_DENSITY));
    r->goal.log_fugacity = INFINITY;
    for (size_t s = 0; s < thermo->species_count; s++) {
        const double temperature = r->spec->temperatures[s], number = thermo->species[s].number;
        const wpg_drive drive = r->drives[s] =
            (wpg_drive){temperature, number * (r->goal.spec.temperature / temperature),
                        (number * thermo->threshold - thermo->dispersions[s].rest) / temperature};
        r->goal.log_fugacity =
            fmin(r->goal.log_fugacity,
                 (wanted - log_states(thermo, s, temperature) - drive.base) / drive.slope);
        r->goal.crossover = drive.slope > number ? fmin(r->goal.crossover, 0) : r->goal.crossover;
    }
}

typedef struct {
    wpg_thermal *state;
    double misses[WPG_MAX_SPECIES], worst; /* in the logarithms of the densities */
} trial;

static double log_wanted(const request *r, size_t s) {
    const double total = fmax(r->goal.spec.value, WPG_LEAST_DENSITY);
    return log(total) +
           log(fmax(r->spec->values[s] / total, r->goal.spec.value > 0 || s > 0 ? LEAST_SHARE : 1));
}

static wpg_status try_levels(request *r, const double *levels, const wpg_thermal *near, trial *t,
                             wpg_error *error) {
    aim_at_levels(r, levels);
    t->state = wpg_thermal_reach(r->thermo, &r->goal, near, error);
    t->worst = t->state ? 0 : INFINITY;
    for (size_t s = 0; t->state && s < r->thermo->species_count; s++) {
        t->misses[s] = log_wanted(r, s) - wpg_thermal_log_density(t->state, s);
        t->worst = fmax(t->worst, fabs(t->misses[s]));
    }
    return t->state ? WPG_OK : error->status;
}

/* d log(density of s) / d level of s2 is their susceptibility over that density. `dressed` has room
 * for the count of each species. A species whose density has underflowed is ideal. */
static void fill_jacobian(const wpg_thermal *state, const wpg_dressing *dressing, const double *n,
                          double *dressed, double *jacobian) {
    const size_t count = state->thermo->species_count, size = dressing->size, nodes = size / count;
    for (size_t s = 0; s < count; s++) {
        for (size_t i = 0; i < size; i++) {
            dressed[s * size + i] = i / nodes == s;
        }
        wpg_dress(dressing, dressed + s * size);
    }
    for (size_t s = 0; s < count; s++) {
        const double packets = wpg_thermal_species_density(state, s);
        const bool ideal = !(packets > WPG_LEAST_FACTOR * state->density &&
                             packets > WPG_LEAST_DENSITY / WPG_LEAST_FACTOR);
        jacobian[s * count + s] = ideal;
        for (size_t i = 0; !ideal && i < size; i++) {
            const double term = dressing->measure[i] * n[i] * state->one_dressed[i] *
                                wpg_statistical_factor(state->thermo->statistics, n[i]) *
                                dressed[s * size + i] / packets;
            for (size_t s2 = 0; s2 < count; s2++) {
                jacobian[s * count + s2] += term * dressed[s2 * size + i];
            }
        }
    }
}

/* Turns the misses into Newton's step in the levels. If that is singular, they are the step. */
static wpg_status find_step(const wpg_thermal *state, double *step, wpg_error *error) {
    const size_t count = state->thermo->species_count, size = wpg_thermal_size(state);
    wpg_dressing dressing = {0};
    double *n = wpg_allocate((count + 1) * size + count * count, sizeof *n);
    const wpg_status status =
        n ? wpg_dressing_set_like(&dressing, state->thermo, &state->panels,
                                  wpg_thermal_is_even(state), &state->dressing, error)
          : wpg_fail_memory(error);
    for (size_t i = 0; n && i < size; i++) {
        n[i] = state->thermo->statistics->occupation(state->epsilon[i]);
    }
    if (n && status == WPG_OK && wpg_dressing_occupy(&dressing, n)) {
        double *jacobian = n + (count + 1) * size;
        size_t pivots[WPG_MAX_SPECIES];
        fill_jacobian(state, &dressing, n, n + size, jacobian);
        if (wpg_lu_factor(count, jacobian, pivots)) {
            wpg_lu_solve(count, jacobian, pivots, step);
        }
    }
    wpg_dressing_release(&dressing);
    free(n);
    return status;
}

/* Replaces `best` by a better state if the step, or a part of it, gives one. */
static wpg_status improve(request *r, trial *best, wpg_error *error) {
    WPG_TRY(find_step(best->state, best->misses, error));
    for (int k = 0; k < (best->worst < NEARLY_ARRIVED ? 1 : HALVINGS); k++) {
        const double share = ldexp(1, -k);
        double levels[WPG_MAX_SPECIES] = {0};
        for (size_t s = 0; s < r->thermo->species_count; s++) {
            levels[s] = wpg_thermal_level(best->state, s) + share * best->misses[s];
        }
        trial next;
        const wpg_status status = try_levels(r, levels, best->state, &next, error);
        WPG_TRY(status == WPG_BAD_INPUT ? WPG_OK : status);
        if (next.worst < best->worst) {
            wpg_thermal_free(best->state);
            *best = next;
            break;
        }
        wpg_thermal_free(next.state);
    }
    return WPG_OK;
}

static wpg_status meet_densities(request *r, const wpg_thermal *near, trial *best,
                                 wpg_error *error) {
    double levels[WPG_MAX_SPECIES] = {0};
    for (size_t s = 0; s < r->thermo->species_count; s++) {
        levels[s] =
            log_wanted(r, s) + (near ? wpg_thermal_level(near, s) - wpg_thermal_log_density(near, s)
                                     : -log_states(r->thermo, s, r->spec->temperatures[s]));
    }
    if (try_levels(r, levels, near, best, error) != WPG_OK) {
        return error->status;
    }
    double before = INFINITY;
    for (int k = 0; k < SEARCH_STEPS && best->worst > ARRIVED &&
                    best->worst < (before < NEARLY_ARRIVED ? before / 2 : before);
         k++) {
        before = best->worst;
        WPG_TRY(improve(r, best, error));
    }
    if (best->worst < NEARLY_ARRIVED) {
        return WPG_OK;
    }
    size_t worst = 0;
    for (size_t s = 0; s < r->thermo->species_count; s++) {
        best->misses[s] = log_wanted(r, s) - wpg_thermal_log_density(best->state, s);
        worst = best->misses[s] > best->misses[worst] ? s : worst;
    }
    return wpg_fail_input(
        error, "initial.density",
        "no state has these densities: species %zu reaches only %.6g of its %.6g%s; lower them, or "
        "give mu",
        worst + 1, wpg_thermal_species_density(best->state, worst), r->spec->values[worst],
        isfinite(r->thermo->statistics->condensation) ? ", and bosons may condense" : "");
}

static wpg_thermal *solve_by_species(request *r, const wpg_thermal *near, wpg_error *error) {
    trial best = {0};
    if (meet_densities(r, near, &best, error) == WPG_OK) {
        return best.state;
    }
    wpg_thermal_free(best.state);
    return near && error->status == WPG_BAD_INPUT ? solve_by_species(r, NULL, error) : NULL;
}

wpg_thermal *wpg_mixture_new(const wpg_thermo *thermo, const wpg_mixture_spec *spec,
                             const wpg_thermal *near, wpg_error *error) {
    if ((wpg_thermo_has_strings(thermo) ? check_strings : check_energies)(thermo, spec, error) !=
        WPG_OK) {
        return NULL;
    }
    request r = {.thermo = thermo, .spec = spec, .goal = {.spec.given = spec->given}};
    r.goal.drives = r.drives;
    for (size_t s = 0; s < thermo->species_count; s++) {
        r.goal.spec.temperature = fmax(r.goal.spec.temperature, spec->temperatures[s]);
    }
    r.goal.crossover = wpg_thermal_crossover(thermo, r.goal.spec.temperature);
    if (spec->given == WPG_GIVEN_MU) {
        aim_at_mu(&r);
        return wpg_thermal_reach(thermo, &r.goal, near, error);
    }
    r.goal.spec.value = total_density(thermo, spec);
    if (spec->by_species) {
        return solve_by_species(&r, near, error);
    }
    aim_at_total(&r);
    return wpg_thermal_reach(thermo, &r.goal, near, error);
}
