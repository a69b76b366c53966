/* Solves the thermodynamic Bethe ansatz (Yang 1969) by Newton's method, with continuation from a
 * dilute gas; see docs/thermodynamics.md.
 *
 * Attractive gases have a largest mu, at which the density diverges and Newton's method at fixed mu
 * breaks down. The pressure rises smoothly through that point, so each inner solve fixes the
 * pressure, and an outer search moves it until mu or the density is the one asked for. The same
 * serves bosons, whose density diverges, or which condense, as epsilon nears 0. */
#include <stdlib.h>
#include <string.h>

#include "support/spelling.h"
#include "thermo/thermal/newton.h"

/* This far below the crossover, interaction and exclusion are under 4e-44. Below EMPTY the gas is
 * too near underflow to be solved, and has long been ideal. */
static const double DILUTE = -100, EMPTY = -600;

/* The rest steer the search, and all are choices. Bolder ones save solves where all goes well, and
 * cost setbacks where it does not. */

/* Limits that end a hopeless search. */
enum { SEARCH_STEPS = 300, IDEAL_STEPS = 30 };

/* A failure is reported as condensation once the occupation of bosons has passed this. */
static const double CONDENSING = 100;

/* Failed solves allowed from a dilute start, and from a neighbouring state, after which the dilute
 * start is still to be tried. One that ran out of panels is dear, and counts for more. */
enum { SETBACKS = 12, WARM_SETBACKS = 2, UNRESOLVED_SETBACKS = 4 };

/* Steps in the logarithm of the pressure: the longest, the longest first one from a neighbouring
 * state, and the factors by which the limit grows after a success and shrinks after a setback. */
static const double LONGEST_STEP = 2, LONGEST_WARM_STEP = 1, GROWTH = 1.5, RETREAT = 3;

/* Within NEAR of the goal the grid becomes fine, and within ARRIVED the search ends. Rounding may
 * forbid that; NEARLY_ARRIVED then does, once the bracket is narrower than ARRIVED. */
static const double NEAR = 0.02, ARRIVED = 1e-11, NEARLY_ARRIVED = 1e-8;

/* There is no solution once the bracket is narrower than CLOSED. While the step is below PROMISING,
 * the search goes on until it is as narrow as rounding allows. */
static const double CLOSED = 1e-6, PROMISING = 1e-3, CLOSED_TO_ROUNDING = 1e-13;

/* The slopes in step_to_goal are 1 for an ideal classical gas. Beyond this they count as steep. */
static const double STEEP = 2;

/* A failure is reported as a collapse if the gas is this many times as compressible as that one. */
static const double COLLAPSING = 100;

/* A neighbouring state is a better start than a dilute gas if its log T is within WARM_RANGE, and
 * if mu / T is at most these amounts below that of weak coupling: for the goal, and for the
 * neighbour. */
static const double WARM_RANGE = 0.5, GOAL_DEPTH = 2, NEIGHBOUR_DEPTH = 4;

/* Newton's change of the log pressure towards the goal; -infinity beyond the largest mu. */
static double step_to_goal(const wpg_newton *s) {
    const wpg_thermal *state = s->state;
    if (!(state->density > 0)) {
        return -INFINITY;
    }
    const double slope =
        state->pressure / (state->drives ? state->pressure_slope : state->density); /* of mu / T */
    if (s->goal->spec.given == WPG_GIVEN_MU) {
        const double gap = (s->goal->log_fugacity - state->log_fugacity) / slope;
        return gap > 0 && slope > STEEP ? log1p(gap) : gap;
    }
    /* Where the density diverges its inverse is the smooth one. */
    const double ratio = s->goal->spec.value / state->density;
    const double exponent =
        slope * (state->drives ? state->density_slope : state->number_variance) / state->density;
    return (exponent > STEEP ? 1 - 1 / ratio : log(ratio)) / exponent;
}

static bool is_condensing(const wpg_thermal *state) {
    const wpg_statistics_type *statistics = state->thermo->statistics;
    bool found = false;
    for (size_t i = 0; isfinite(statistics->condensation) && i < wpg_thermal_size(state); i++) {
        found |= statistics->occupation(state->epsilon[i]) > CONDENSING;
    }
    return found;
}

static wpg_status explain(const wpg_newton *s, wpg_newton_outcome result, const wpg_thermal *best) {
    const wpg_thermal_spec spec = s->goal->spec;
    if (result == WPG_BROKEN) {
        return s->error->status;
    }
    const double mu =
        best->drives ? wpg_thermal_species_mu(best, s->goal->quoted) : wpg_thermal_mu(best);
    const double compressibility = best->number_variance * best->pressure / pow(best->density, 2);
    const wpg_kernel *kernel = best->thermo->kernel;
    const bool by_mu = spec.given == WPG_GIVEN_MU;
    const wpg_phrase goal =
        by_mu ? wpg_energy_phrase(kernel, spec.value) : wpg_phrase_energy(spec.value, 0);
    const wpg_phrase temperature = wpg_energy_phrase(kernel, spec.temperature);
    if (is_condensing(best) && (by_mu ? mu < spec.value : best->density < spec.value)) {
        return wpg_fail_input(
            s->error, wpg_thermal_key(spec),
            "the bosons would condense at %s = %s and temperature %s, or be too near it to resolve "
            "(mu = %s gives density %.6g); lower %s, or raise the temperature",
            by_mu ? "mu" : "density", goal.text, temperature.text,
            wpg_energy_phrase(kernel, mu).text, best->density, by_mu ? "mu" : "the density");
    }
    if (by_mu && compressibility > COLLAPSING && mu < spec.value) {
        return wpg_fail_input(s->error, wpg_thermal_key(spec),
                              "no state has mu = %s at temperature %s: the gas collapses, its "
                              "density diverging as mu nears %s; lower mu, or give the density",
                              goal.text, temperature.text, wpg_energy_phrase(kernel, mu).text);
    }
    return wpg_fail_input(
        s->error, wpg_thermal_key(spec),
        "the thermodynamics %s for %s = %s at temperature %s; the nearest state "
        "found has mu = %s and density %.6g. Lower %s or raise the temperature%s",
        result == WPG_GRID_TOO_COARSE ? "needs too fine a grid" : "finds no state",
        by_mu ? "mu" : "density", goal.text, temperature.text, wpg_energy_phrase(kernel, mu).text,
        best->density, by_mu ? "mu" : "the density",
        result == WPG_GRID_TOO_COARSE && !best->drives &&
                isfinite(best->thermo->statistics->most_occupation)
            ? ", or set it to 0"
            : "");
}

typedef struct {
    double at;     /* log pressure to try next */
    double lo, hi; /* bracket of the goal */
    double stride;
    double tolerance;
    int setbacks;
    wpg_thermal *best; /* the last physical state */
} search;

/* Takes in a solution at `at`. True if it is the goal. */
static bool advance(search *path, double step) {
    const bool fine = path->tolerance == WPG_FINE_GRID;
    if (fine &&
        (fabs(step) < ARRIVED || (fabs(step) < NEARLY_ARRIVED && path->hi - path->lo < ARRIVED))) {
        return true;
    }
    if (!fine && fabs(step) < NEAR) {
        /* Coarse grids may have put the bracket slightly wrong. */
        *path = (search){path->at, -INFINITY, INFINITY, path->stride, WPG_FINE_GRID, 0, path->best};
    } else {
        *(step > 0 ? &path->lo : &path->hi) = path->at;
    }
    const double next = path->at + fmax(-path->stride, fmin(step, path->stride));
    path->at = next > path->lo && next < path->hi ? next : (path->lo + path->hi) / 2;
    path->stride = fmin(GROWTH * path->stride, LONGEST_STEP);
    return false;
}

static wpg_newton_outcome follow(wpg_newton *s, search *path) {
    for (int k = 0; k < SEARCH_STEPS; k++) {
        const wpg_newton_outcome result = wpg_newton_solve(s, path->at, path->tolerance);
        if (result == WPG_BROKEN || (result != WPG_SOLVED && ++path->setbacks > SETBACKS)) {
            return result;
        }
        const double step = result == WPG_SOLVED ? step_to_goal(s) : NAN;
        if (isfinite(step)) {
            wpg_thermal *copy = wpg_thermal_moved(s->state, &s->state->panels);
            if (!copy) {
                return wpg_newton_replace(s, NULL);
            }
            wpg_thermal_free(path->best);
            path->best = copy;
        }
        if (isnan(step)) {
            const double safe = log(path->best->pressure);
            path->setbacks += result == WPG_GRID_TOO_COARSE ? UNRESOLVED_SETBACKS : 0;
            path->stride = fabs(path->at - safe) / RETREAT;
            path->at = safe + (path->at - safe) / RETREAT;
            if (wpg_newton_replace(s, wpg_thermal_moved(path->best, &path->best->panels)) !=
                WPG_SOLVED) {
                return WPG_BROKEN;
            }
        } else if (advance(path, step)) {
            return WPG_SOLVED;
        } else if (path->hi - path->lo < (fabs(step) < PROMISING ? CLOSED_TO_ROUNDING : CLOSED)) {
            break;
        }
    }
    return WPG_DIVERGED;
}

/* Takes over `start`. */
static wpg_thermal *solve_from(wpg_thermal *start, bool warm, const wpg_thermal_goal *goal,
                               const wpg_thermal *near, wpg_error *error) {
    wpg_newton s = {.goal = goal, .near = near, .state = start, .error = error};
    search path = {
        .lo = -INFINITY, .hi = INFINITY, .stride = LONGEST_STEP, .tolerance = WPG_COARSE_GRID};
    path.best = start ? wpg_thermal_moved(start, &start->panels) : NULL;
    if (!path.best) {
        wpg_thermal_free(start);
        wpg_fail_memory(error);
        return NULL;
    }
    start->temperature = goal->spec.temperature;
    if (goal->drives) {
        memcpy(start->drives, goal->drives, start->thermo->species_count * sizeof *goal->drives);
        memcpy(path.best->drives, goal->drives,
               start->thermo->species_count * sizeof *goal->drives);
    }
    path.at = log(start->pressure) +
              (warm ? fmax(-LONGEST_WARM_STEP, fmin(step_to_goal(&s), LONGEST_WARM_STEP)) : 0);
    path.setbacks = warm ? SETBACKS - WARM_SETBACKS : 0;
    const wpg_newton_outcome result = follow(&s, &path);
    if (result != WPG_SOLVED) {
        explain(&s, result, path.best);
        wpg_thermal_free(s.state);
    } else if (goal->drives) {
        s.state->dressing = s.dressing;
        s.dressing = (wpg_dressing){0};
    }
    wpg_thermal_free(path.best);
    wpg_dressing_release(&s.dressing);
    return result == WPG_SOLVED ? s.state : NULL;
}

/* Holes that a cold chain has next to none of leave its longer strings no room, to rounding. */
static wpg_status check_dressed(const wpg_thermal *state, wpg_thermal_spec spec, wpg_error *error) {
    for (size_t i = 0; i < wpg_thermal_size(state); i++) {
        if (state->one_dressed[i] > 0) {
            continue;
        }
        if (wpg_thermo_has_strings(state->thermo)) {
            return wpg_fail_input(
                error, "initial.temperature",
                "at temperature %g the chain is too near its antiferromagnetic ground state "
                "to be resolved; raise the temperature, or the field",
                spec.temperature);
        }
        return wpg_thermal_refuse_no_room(
            state->thermo, wpg_thermal_key(spec), state->density,
            wpg_panels_node(&state->panels, i % wpg_panels_size(&state->panels)),
            state->one_dressed[i], error);
    }
    return WPG_OK;
}

static wpg_thermal *dilute(const wpg_thermo *thermo, const wpg_thermal_goal *goal,
                           double log_fugacity, const wpg_thermal *near) {
    return wpg_thermal_dilute(&(wpg_thermal){.thermo = thermo,
                                             .temperature = goal->spec.temperature,
                                             .log_fugacity = log_fugacity,
                                             .drives = (wpg_drive *)goal->drives},
                              near);
}

/* A general model's density is known only once it has a grid. It is then exponential in z. */
static wpg_thermal *solve_ideal(const wpg_thermo *thermo, const wpg_thermal_goal *goal) {
    wpg_thermal *state = dilute(thermo, goal, goal->log_fugacity, NULL);
    const bool by_density = goal->drives && goal->spec.given == WPG_GIVEN_DENSITY;
    for (int k = 0; state && by_density && k < IDEAL_STEPS; k++) {
        const double wanted = log(fmax(goal->spec.value, WPG_LEAST_DENSITY));
        double share = 0, slope = 0;
        for (size_t s = 0; s < thermo->species_count; s++) {
            const double own =
                thermo->species[s].number * exp(wpg_thermal_log_density(state, s) - wanted);
            share += own;
            slope += own * goal->drives[s].slope;
        }
        if (!(fabs(log(share)) > ARRIVED && isfinite(log(share)))) {
            break;
        }
        const double log_fugacity = state->log_fugacity - log(share) * share / slope;
        wpg_thermal_free(state);
        state = dilute(thermo, goal, log_fugacity, NULL);
    }
    return state;
}

static wpg_thermal *solve_cold(const wpg_thermo *thermo, const wpg_thermal_goal *goal,
                               double crossover, wpg_error *error) {
    return solve_from(dilute(thermo, goal, fmin(goal->log_fugacity, crossover - 1), NULL), false,
                      goal, NULL, error);
}

/* Exclusion holds up a gas that would otherwise collapse. It is advised only if it does so here. */
static void suggest_statistics(const wpg_thermo *thermo, const wpg_thermal_goal *goal,
                               wpg_error *error) {
    wpg_thermo other = *thermo;
    for (other.statistics = wpg_statistics_types; other.statistics->name; other.statistics++) {
        wpg_error ignored;
        wpg_thermal *state =
            other.statistics->most_occupation < thermo->statistics->most_occupation
                ? solve_cold(&other, goal, wpg_thermal_crossover(&other, goal->spec.temperature),
                             &ignored)
                : NULL;
        if (state) {
            wpg_append_text(error->message, sizeof error->message,
                            ". The gas is %s; with statistics = \"%s\" this state exists",
                            thermo->statistics->name, other.statistics->name);
        }
        wpg_thermal_free(state);
    }
}

wpg_thermal *wpg_thermal_reach(const wpg_thermo *thermo, const wpg_thermal_goal *goal,
                               const wpg_thermal *near, wpg_error *error) {
    const double ideal = goal->log_fugacity;
    wpg_thermal *state = NULL;
    if (ideal < EMPTY || (isfinite(goal->crossover) && ideal < goal->crossover + DILUTE)) {
        state = solve_ideal(thermo, goal);
        if (!state) {
            wpg_fail_memory(error);
        }
        return state;
    }
    const double weak = goal->crossover - 1; /* where a free gas is a fair first guess */
    const bool is_near = near && fabs(log(near->temperature / goal->spec.temperature)) < WARM_RANGE;
    wpg_error ignored;
    const bool warm =
        is_near && ideal > weak - GOAL_DEPTH && near->log_fugacity > weak - NEIGHBOUR_DEPTH;
    if (is_near && goal->drives && (warm || ideal < weak)) {
        state = wpg_newton_directly(warm ? wpg_thermal_moved(near, &near->panels)
                                         : dilute(thermo, goal, ideal, near),
                                    goal, near);
    }
    if (!state && warm) {
        state = solve_from(wpg_thermal_moved(near, &near->panels), true, goal, near, &ignored);
    }
    if (!state) {
        state = solve_cold(thermo, goal, goal->crossover, error);
    }
    if (!state && error->status == WPG_BAD_INPUT) {
        suggest_statistics(thermo, goal, error);
    }
    if (state && check_dressed(state, goal->spec, error) != WPG_OK) {
        wpg_thermal_free(state);
        return NULL;
    }
    return state;
}
