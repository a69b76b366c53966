/* Solves the thermodynamic Bethe ansatz (Yang 1969) by Newton's method, with continuation from a
 * dilute gas; see docs/thermodynamics.md.
 *
 * Attractive gases have a largest mu, at which the density diverges and Newton's method at fixed mu
 * breaks down. The pressure rises smoothly through that point, so each inner solve fixes the
 * pressure, and an outer search moves it until mu or the density is the one asked for. */
#include <float.h>
#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"
#include "support/spelling.h"
#include "thermo/ground/fermi_sea.h"

/* Grid tolerances, at the goal and on the way. Choices, of accuracy against the size of the matrix:
 * the first is a hundredth of the tolerance of a profile's table. */
static const double FINE = 1e-7, COARSE = 1e-4;

/* This far below the crossover, interaction and exclusion are under 4e-44. Below EMPTY the gas is
 * too near underflow to be solved, and has long been ideal. */
static const double DILUTE = -100, EMPTY = -600;

/* Temperatures are kept to this range, a choice that leaves their powers far from overflow. */
static const double COLDEST = 1e-100, HOTTEST = 1e100;

/* The rest steer the search, and all are choices. Bolder ones save solves where all goes well, and
 * cost setbacks where it does not. */

/* Newton's method ends at a step of the tolerance over NEWTON_GAIN, or at one within STALLED
 * tolerances that has stopped halving. */
static const double NEWTON_GAIN = 100, STALLED = 10;

/* Limits that end a hopeless search. Only the first few regrids may drop edges, so that panels
 * cannot come and go for ever. */
enum { NEWTON_STEPS = 30, REGRIDS = 12, COARSENING_REGRIDS = 3, SEARCH_STEPS = 300 };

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

/* The kernel's strength is integrated over this many thermal speeds, where a free gas is down to
 * 3e-4 of its peak. Where nothing else limits the occupation, it is followed to 5e-32. */
static const double THERMAL_SPEEDS = 4, ALL_THERMAL_SPEEDS = 12;

typedef enum { SOLVED, DIVERGED, UNRESOLVED, BROKEN } outcome; /* BROKEN fills the error */

typedef struct {
    wpg_thermal_spec spec;
    wpg_thermal *state;
    wpg_dressing dressing; /* on the state's panels, or empty */
    wpg_error *error;
} solver;

const char *wpg_thermal_key(wpg_thermal_spec spec) {
    return spec.given == WPG_GIVEN_MU ? "initial.mu" : "initial.density";
}

/* One step for epsilon and mu together. Returns its size, or NaN. */
static double newton_step(solver *s, double log_pressure, double *n, double *residual) {
    wpg_thermal *state = s->state;
    const wpg_dressing *dressing = &s->dressing;
    const size_t size = dressing->size;
    WPG_ASSERT(size == wpg_panels_size(&state->panels));
    for (size_t i = 0; i < size; i++) {
        n[i] = state->thermo->statistics->occupation(state->epsilon[i]);
        state->free_energy[i] = state->thermo->statistics->free_energy(state->epsilon[i]);
        state->one_dressed[i] = 1;
    }
    if (!wpg_dressing_occupy(&s->dressing, n)) {
        return NAN;
    }
    wpg_dressing_convolve(dressing, state->free_energy, residual);
    for (size_t i = 0; i < size; i++) {
        const double energy = wpg_bare_energy(state->thermo->species, dressing->theta[i]);
        residual[i] += state->epsilon[i] + state->log_fugacity - energy / state->temperature;
        n[i] *= dressing->measure[i];
    }
    wpg_dress(dressing, residual);
    wpg_dress(dressing, state->one_dressed);
    const double pressure = wpg_dot(size, dressing->measure, state->free_energy);
    const double rise = (pressure * (log_pressure - log(pressure)) - wpg_dot(size, n, residual)) /
                        wpg_dot(size, n, state->one_dressed);
    state->log_fugacity += rise;
    const double origin = wpg_thermal_origin(state);
    double largest = 0;
    for (size_t i = 0; i < size; i++) {
        const double change = residual[i] + rise * state->one_dressed[i];
        state->epsilon[i] -= change;
        largest = fmax(largest, fabs(change) / (1 + fabs(state->epsilon[i] - origin)));
    }
    return isfinite(rise) ? largest : NAN;
}

static outcome solve_on_grid(solver *s, double log_pressure, double tolerance) {
    if (s->dressing.size == 0 && wpg_dressing_set(&s->dressing, s->state->thermo, &s->state->panels,
                                                  true, s->error) != WPG_OK) {
        return BROKEN;
    }
    double *occupation = wpg_allocate(s->dressing.size, sizeof *occupation);
    double *residual = wpg_allocate(s->dressing.size, sizeof *residual);
    if (!occupation || !residual) {
        free(occupation);
        free(residual);
        wpg_fail_memory(s->error);
        return BROKEN;
    }
    /* 1^dr lags a step behind, so the last step must be small itself, unless rounding forbids. */
    bool converged = false;
    double before = INFINITY;
    for (int k = 0; k < NEWTON_STEPS && !converged && !isnan(before); k++) {
        const double step = newton_step(s, log_pressure, occupation, residual);
        converged =
            step < tolerance / NEWTON_GAIN || (step < STALLED * tolerance && step > before / 2);
        before = step;
    }
    free(occupation);
    free(residual);
    wpg_thermal_complete(s->state);
    return converged ? SOLVED : DIVERGED;
}

static outcome replace_state(solver *s, wpg_thermal *state) {
    if (!state) {
        wpg_fail_memory(s->error);
        return BROKEN;
    }
    wpg_thermal_free(s->state);
    wpg_dressing_release(&s->dressing);
    s->state = state;
    return SOLVED;
}

static outcome regrid(solver *s, double tolerance, bool coarsen) {
    wpg_panels panels = {0};
    const wpg_fit_result fit = wpg_thermal_choose_panels(s->state, tolerance, coarsen, &panels);
    const outcome result =
        fit == WPG_FIT_ROUGH
            ? UNRESOLVED
            : replace_state(s, fit == WPG_FIT_DONE ? wpg_thermal_moved(s->state, &panels) : NULL);
    wpg_panels_release(&panels);
    return result;
}

static outcome solve_at_pressure(solver *s, double log_pressure, double tolerance) {
    for (int pass = 0; pass < REGRIDS; pass++) {
        outcome result = solve_on_grid(s, log_pressure, tolerance);
        if (result != SOLVED || wpg_thermal_is_resolved(s->state, tolerance)) {
            return result;
        }
        result = regrid(s, tolerance, pass < COARSENING_REGRIDS);
        if (result != SOLVED) {
            return result;
        }
    }
    return UNRESOLVED;
}

/* Newton's change of the log pressure towards the goal; -infinity beyond the largest mu. */
static double step_to_goal(const solver *s) {
    const wpg_thermal *state = s->state;
    if (!(state->density > 0)) {
        return -INFINITY;
    }
    const double slope = state->pressure / state->density; /* of mu / T */
    if (s->spec.given == WPG_GIVEN_MU) {
        const double gap = (s->spec.value / state->temperature - state->log_fugacity) / slope;
        return gap > 0 && slope > STEEP ? log1p(gap) : gap;
    }
    /* Where the density diverges its inverse is the smooth one. */
    const double ratio = s->spec.value / state->density;
    const double exponent = slope * state->number_variance / state->density;
    return (exponent > STEEP ? 1 - 1 / ratio : log(ratio)) / exponent;
}

static wpg_status explain(const solver *s, outcome result, const wpg_thermal *best) {
    const wpg_thermal_spec spec = s->spec;
    if (result == BROKEN) {
        return s->error->status;
    }
    const double mu = best->log_fugacity * best->temperature;
    const double compressibility = best->number_variance * best->pressure / pow(best->density, 2);
    const wpg_kernel *kernel = best->thermo->kernel;
    const bool by_mu = spec.given == WPG_GIVEN_MU;
    const wpg_phrase goal =
        by_mu ? wpg_energy_phrase(kernel, spec.value) : wpg_phrase_energy(spec.value, 0);
    const wpg_phrase temperature = wpg_energy_phrase(kernel, spec.temperature);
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
        result == UNRESOLVED ? "needs too fine a grid" : "finds no state", by_mu ? "mu" : "density",
        goal.text, temperature.text, wpg_energy_phrase(kernel, mu).text, best->density,
        by_mu ? "mu" : "the density",
        result == UNRESOLVED && isfinite(best->thermo->statistics->most_occupation)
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
    const bool fine = path->tolerance == FINE;
    if (fine &&
        (fabs(step) < ARRIVED || (fabs(step) < NEARLY_ARRIVED && path->hi - path->lo < ARRIVED))) {
        return true;
    }
    if (!fine && fabs(step) < NEAR) {
        /* Coarse grids may have put the bracket slightly wrong. */
        *path = (search){path->at, -INFINITY, INFINITY, path->stride, FINE, 0, path->best};
    } else {
        *(step > 0 ? &path->lo : &path->hi) = path->at;
    }
    const double next = path->at + fmax(-path->stride, fmin(step, path->stride));
    path->at = next > path->lo && next < path->hi ? next : (path->lo + path->hi) / 2;
    path->stride = fmin(GROWTH * path->stride, LONGEST_STEP);
    return false;
}

static outcome follow(solver *s, search *path) {
    for (int k = 0; k < SEARCH_STEPS; k++) {
        const outcome result = solve_at_pressure(s, path->at, path->tolerance);
        if (result == BROKEN || (result != SOLVED && ++path->setbacks > SETBACKS)) {
            return result;
        }
        const double step = result == SOLVED ? step_to_goal(s) : NAN;
        if (isfinite(step)) {
            wpg_thermal *copy = wpg_thermal_moved(s->state, &s->state->panels);
            if (!copy) {
                return replace_state(s, NULL);
            }
            wpg_thermal_free(path->best);
            path->best = copy;
        }
        if (isnan(step)) {
            const double safe = log(path->best->pressure);
            path->setbacks += result == UNRESOLVED ? UNRESOLVED_SETBACKS : 0;
            path->stride = fabs(path->at - safe) / RETREAT;
            path->at = safe + (path->at - safe) / RETREAT;
            if (replace_state(s, wpg_thermal_moved(path->best, &path->best->panels)) != SOLVED) {
                return BROKEN;
            }
        } else if (advance(path, step)) {
            return SOLVED;
        } else if (path->hi - path->lo < (fabs(step) < PROMISING ? CLOSED_TO_ROUNDING : CLOSED)) {
            break;
        }
    }
    return DIVERGED;
}

/* Takes over `start`. */
static wpg_thermal *solve_from(wpg_thermal *start, bool warm, wpg_thermal_spec spec,
                               wpg_error *error) {
    solver s = {.spec = spec, .state = start, .error = error};
    search path = {.lo = -INFINITY, .hi = INFINITY, .stride = LONGEST_STEP, .tolerance = COARSE};
    path.best = start ? wpg_thermal_moved(start, &start->panels) : NULL;
    if (!path.best) {
        wpg_thermal_free(start);
        wpg_fail_memory(error);
        return NULL;
    }
    start->temperature = spec.temperature;
    path.at = log(start->pressure) +
              (warm ? fmax(-LONGEST_WARM_STEP, fmin(step_to_goal(&s), LONGEST_WARM_STEP)) : 0);
    path.setbacks = warm ? SETBACKS - WARM_SETBACKS : 0;
    const outcome result = follow(&s, &path);
    if (result != SOLVED) {
        explain(&s, result, path.best);
        wpg_thermal_free(s.state);
    }
    wpg_thermal_free(path.best);
    wpg_dressing_release(&s.dressing);
    return result == SOLVED ? s.state : NULL;
}

wpg_status wpg_thermal_check(const wpg_thermo *thermo, wpg_thermal_spec spec, wpg_error *error) {
    const bool ground = spec.temperature == 0;
    if (ground && !isfinite(thermo->statistics->most_occupation)) {
        return wpg_fail_input(
            error, "initial.temperature",
            "the temperature is 0, but %s have no ground state; make it positive, "
            "or set statistics = \"fermi\"",
            thermo->statistics->particles);
    }
    if (!ground && !(spec.temperature >= COLDEST && spec.temperature <= HOTTEST)) {
        return wpg_fail_input(error, "initial.temperature",
                              "the temperature is %s; make it positive, from 1e-100 to 1e100",
                              wpg_energy_phrase(thermo->kernel, spec.temperature).text);
    }
    if (spec.given == WPG_GIVEN_MU) {
        return isfinite(ground ? spec.value : spec.value / spec.temperature)
                   ? WPG_OK
                   : wpg_fail_input(error, wpg_thermal_key(spec), "mu is %g; make it finite",
                                    spec.value);
    }
    if (!(spec.value >= 0 && isfinite(spec.value))) {
        return wpg_fail_input(error, wpg_thermal_key(spec),
                              "the density is %g; make it finite and not negative", spec.value);
    }
    const double a = wpg_kernel_shift(thermo->kernel, 0);
    if (wpg_kernel_is_constant(thermo->kernel) && 1 + a * spec.value <= 0) {
        return wpg_fail_input(error, wpg_thermal_key(spec),
                              "rods of length %g cannot have density %g; keep it below close "
                              "packing, %g",
                              -a, spec.value, -1 / a);
    }
    return WPG_OK;
}

static wpg_status check_dressed(const wpg_thermal *state, wpg_thermal_spec spec, wpg_error *error) {
    for (size_t i = 0; i < wpg_panels_size(&state->panels); i++) {
        if (!(state->one_dressed[i] > 0)) {
            return wpg_thermal_refuse_no_room(wpg_thermal_key(spec), state->density,
                                              wpg_panels_node(&state->panels, i),
                                              state->one_dressed[i], error);
        }
    }
    return WPG_OK;
}

double wpg_thermal_crossover(const wpg_thermo *thermo, double temperature) {
    const double most = thermo->statistics->most_occupation;
    const double reach = (isfinite(most) ? THERMAL_SPEEDS : ALL_THERMAL_SPEEDS) * sqrt(temperature);
    double weights[WPG_ORDER] = {0}, strength = 0;
    wpg_convolution_weights(thermo, 0, 0, reach, weights);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        strength += fabs(weights[j]) / (thermo->cell_area / 2);
    }
    return isfinite(most) ? log(most) - log1p(strength * most) : -log(strength);
}

static wpg_thermal *solve_cold(const wpg_thermo *thermo, wpg_thermal_spec spec, double log_fugacity,
                               wpg_error *error) {
    return solve_from(wpg_thermal_dilute(thermo, spec.temperature, log_fugacity), false, spec,
                      error);
}

/* Exclusion holds up a gas that would otherwise collapse. It is advised only if it does so here. */
static void suggest_statistics(const wpg_thermo *thermo, wpg_thermal_spec spec, double ideal,
                               wpg_error *error) {
    wpg_thermo other = *thermo;
    for (other.statistics = wpg_statistics_types; other.statistics->name; other.statistics++) {
        wpg_error ignored;
        wpg_thermal *state =
            other.statistics->most_occupation < thermo->statistics->most_occupation
                ? solve_cold(&other, spec,
                             fmin(ideal, wpg_thermal_crossover(&other, spec.temperature) - 1),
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

wpg_thermal *wpg_thermal_new(const wpg_thermo *thermo, wpg_thermal_spec spec,
                             const wpg_thermal *near, wpg_error *error) {
    if (wpg_thermal_check(thermo, spec, error) != WPG_OK) {
        return NULL;
    }
    if (spec.temperature == 0) {
        return wpg_sea_new(thermo, spec, near, error);
    }
    const double ideal = spec.given == WPG_GIVEN_MU
                             ? spec.value / spec.temperature
                             : log(fmax(fmax(spec.value, WPG_LEAST_DENSITY) * thermo->kernel->hbar *
                                            sqrt(2 * M_PI / spec.temperature),
                                        DBL_TRUE_MIN));
    const double crossover = wpg_thermal_crossover(thermo, spec.temperature);
    wpg_thermal *state = NULL;
    if (ideal < EMPTY || (isfinite(crossover) && ideal < crossover + DILUTE)) {
        state = wpg_thermal_dilute(thermo, spec.temperature, ideal);
        if (!state) {
            wpg_fail_memory(error);
        }
        return state;
    }
    const double weak = crossover - 1; /* where a free gas is a fair first guess */
    if (near && ideal > weak - GOAL_DEPTH && near->log_fugacity > weak - NEIGHBOUR_DEPTH &&
        fabs(log(near->temperature / spec.temperature)) < WARM_RANGE) {
        wpg_error ignored;
        state = solve_from(wpg_thermal_moved(near, &near->panels), true, spec, &ignored);
    }
    if (!state) {
        state = solve_cold(thermo, spec, fmin(ideal, weak), error);
    }
    if (!state && error->status == WPG_BAD_INPUT) {
        suggest_statistics(thermo, spec, ideal, error);
    }
    if (state && check_dressed(state, spec, error) != WPG_OK) {
        wpg_thermal_free(state);
        return NULL;
    }
    return state;
}
