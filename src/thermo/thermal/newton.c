/* The Jacobian of the Bethe ansatz is the dressing, so each step is one factorisation. */
#include "thermo/thermal/newton.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "support/memory.h"

/* All of these are choices. */

/* A panel is dropped only if this much finer a tolerance can do without, so that it stays away. A
 * choice. */
static const double SHEDDING_MARGIN = 2;

/* Newton's method ends at a step of the tolerance over NEWTON_GAIN, or at one within STALLED
 * tolerances that has stopped halving. */
static const double NEWTON_GAIN = 100, STALLED = 10;

/* Limits that end a hopeless search. Only the first few regrids may drop edges, so that panels
 * cannot come and go for ever. */
enum { NEWTON_STEPS = 30, DIRECT_STEPS = 10, REGRIDS = 12, COARSENING_REGRIDS = 3 };

/* A step may take a boson's epsilon this share of the way to 0. */
static const double TOWARDS_CONDENSATION = 0.9;

/* The arrays of a Newton step. A Galilean model needs only the first two. */
typedef struct {
    double *n, *residual;
    double *weight, *slope, *number; /* p' times the measure; the other two are dressed */
} workspace;

enum { WORK_ARRAYS = sizeof(workspace) / sizeof(double *) };

/* Leaves in `n` how the pressure falls with each epsilon, or the density if the aim is direct.
 * Returns the density. */
static double dress_species(wpg_newton *s, workspace w) {
    wpg_thermal *state = s->state;
    const wpg_thermo *thermo = state->thermo;
    const wpg_dressing *dressing = &s->dressing;
    const size_t nodes = wpg_panels_size(&state->panels);
    bool alike = true;
    for (size_t i = 0; i < dressing->size; i++) {
        const wpg_species *species = thermo->species + i / nodes;
        w.residual[i] +=
            state->epsilon[i] - wpg_thermal_bare_epsilon(state, i / nodes, dressing->theta[i]);
        state->one_dressed[i] = wpg_bare_weight(species, dressing->theta[i]);
        w.weight[i] = dressing->measure[i] * state->one_dressed[i];
        w.slope[i] = state->drives[i / nodes].slope;
        w.number[i] = species->number;
        alike &= w.slope[i] == w.number[i];
    }
    wpg_dress_dispersion(dressing, state->one_dressed);
    wpg_dress(dressing, w.slope);
    if (!alike) {
        wpg_dress(dressing, w.number);
    }
    double density = state->number_variance = state->density_slope = 0;
    for (size_t i = 0; i < dressing->size; i++) {
        const double number = alike ? w.slope[i] : w.number[i];
        const double term = dressing->measure[i] * w.n[i] * state->one_dressed[i] *
                            wpg_statistical_factor(thermo->statistics, w.n[i]) * number;
        state->number_variance += term * number;
        state->density_slope += term * w.slope[i];
        density += dressing->measure[i] * w.n[i] * state->one_dressed[i] *
                   thermo->species[i / nodes].number;
        w.n[i] = s->direct ? term : w.n[i] * w.weight[i];
    }
    return density;
}

/* Moves epsilon and mu by as much of the step as keeps every boson's epsilon positive. */
static double take_step(wpg_thermal *state, double rise, const double *residual,
                        const double *slope) {
    const size_t nodes = wpg_panels_size(&state->panels);
    const double condensation = state->thermo->statistics->condensation;
    double share = 1, largest = 0;
    for (size_t i = 0; isfinite(condensation) && i < wpg_thermal_size(state); i++) {
        const double change = residual[i] + rise * slope[i],
                     room = state->epsilon[i] - condensation;
        share = change > 0 ? fmin(share, TOWARDS_CONDENSATION * room / change) : share;
        largest = fmax(largest, fabs(change) / room);
    }
    state->log_fugacity += share * rise;
    for (size_t s = 0; s < state->thermo->species_count; s++) {
        const double origin = wpg_thermal_origin(state, s);
        for (size_t i = s * nodes; i < (s + 1) * nodes; i++) {
            const double change = residual[i] + rise * slope[i];
            state->epsilon[i] -= share * change;
            largest = fmax(largest, fabs(change) / (1 + fabs(state->epsilon[i] - origin)));
        }
    }
    return isfinite(rise) ? largest : NAN;
}

/* One step for epsilon and mu together. Returns its size, or NaN. */
static double newton_step(wpg_newton *s, double log_pressure, workspace w) {
    wpg_thermal *state = s->state;
    const wpg_dressing *dressing = &s->dressing;
    const size_t size = dressing->size;
    WPG_ASSERT(size == wpg_thermal_size(state));
    for (size_t i = 0; i < size; i++) {
        w.n[i] = state->thermo->statistics->occupation(state->epsilon[i]);
        state->free_energy[i] = state->thermo->statistics->free_energy(state->epsilon[i]);
        state->one_dressed[i] = 1;
    }
    if (!wpg_dressing_occupy(&s->dressing, w.n)) {
        return NAN;
    }
    wpg_dressing_convolve(dressing, state->free_energy, w.residual);
    double density = 0;
    if (state->drives) {
        density = dress_species(s, w);
    } else {
        for (size_t i = 0; i < size; i++) {
            const double energy = wpg_bare_energy(state->thermo->species, dressing->theta[i]);
            w.residual[i] += state->epsilon[i] + state->log_fugacity - energy / state->temperature;
            w.n[i] *= dressing->measure[i];
        }
        wpg_dress(dressing, state->one_dressed);
        w.weight = dressing->measure;
        w.slope = state->one_dressed;
    }
    wpg_dress(dressing, w.residual);
    const wpg_thermal_spec spec = s->goal->spec;
    if (s->direct && spec.given == WPG_GIVEN_MU) {
        return take_step(state, s->goal->log_fugacity - state->log_fugacity, w.residual, w.slope);
    }
    const double amount = s->direct ? density : wpg_dot(size, w.weight, state->free_energy);
    const double log_goal = s->direct ? log(spec.value) : log_pressure;
    const double rise = (amount * (log_goal - log(amount)) - wpg_dot(size, w.n, w.residual)) /
                        wpg_dot(size, w.n, w.slope);
    return take_step(state, rise, w.residual, w.slope);
}

static wpg_newton_outcome solve_on_grid(wpg_newton *s, double log_pressure, double tolerance) {
    if (s->dressing.size == 0 &&
        wpg_dressing_set_like(&s->dressing, s->state->thermo, &s->state->panels,
                              wpg_thermal_is_even(s->state), s->near ? &s->near->dressing : NULL,
                              s->error) != WPG_OK) {
        return WPG_BROKEN;
    }
    const size_t size = s->dressing.size;
    double *room = wpg_allocate(WORK_ARRAYS * size, sizeof *room);
    if (!room) {
        wpg_fail_memory(s->error);
        return WPG_BROKEN;
    }
    const workspace w = {room, room + size, room + 2 * size, room + 3 * size, room + 4 * size};
    /* 1^dr lags a step behind, so the last step must be small itself, unless rounding forbids. */
    bool converged = false;
    double before = INFINITY;
    for (int k = 0; k < (s->direct ? DIRECT_STEPS : NEWTON_STEPS) && !converged && !isnan(before);
         k++) {
        const double step = newton_step(s, log_pressure, w);
        converged =
            step < tolerance / NEWTON_GAIN || (step < STALLED * tolerance && step > before / 2);
        before = step;
    }
    free(room);
    wpg_thermal_complete(s->state);
    return converged ? WPG_SOLVED : WPG_DIVERGED;
}

wpg_newton_outcome wpg_newton_replace(wpg_newton *s, wpg_thermal *state) {
    if (!state) {
        wpg_fail_memory(s->error);
        return WPG_BROKEN;
    }
    wpg_thermal_free(s->state);
    wpg_dressing_release(&s->dressing);
    s->state = state;
    return WPG_SOLVED;
}

static wpg_newton_outcome regrid(wpg_newton *s, double tolerance, bool coarsen) {
    wpg_panels panels = {0};
    const wpg_fit_result fit = wpg_thermal_choose_panels(s->state, tolerance, coarsen, &panels);
    const wpg_newton_outcome result =
        fit == WPG_FIT_ROUGH
            ? WPG_GRID_TOO_COARSE
            : wpg_newton_replace(s,
                                 fit == WPG_FIT_DONE ? wpg_thermal_moved(s->state, &panels) : NULL);
    wpg_panels_release(&panels);
    return result;
}

wpg_newton_outcome wpg_newton_solve(wpg_newton *s, double log_pressure, double tolerance) {
    for (int pass = 0; pass < REGRIDS; pass++) {
        wpg_newton_outcome result = solve_on_grid(s, log_pressure, tolerance);
        if (result != WPG_SOLVED || wpg_thermal_is_resolved(s->state, tolerance)) {
            return result;
        }
        result = regrid(s, tolerance, pass < COARSENING_REGRIDS);
        if (result != WPG_SOLVED) {
            return result;
        }
    }
    return WPG_GRID_TOO_COARSE;
}

/* Panels that are handed from neighbour to neighbour would otherwise only grow in number. */
static wpg_newton_outcome shed_panels(wpg_newton *s) {
    wpg_panels panels = {0};
    const bool fewer = wpg_thermal_choose_panels(s->state, WPG_FINE_GRID / SHEDDING_MARGIN, true,
                                                 &panels) == WPG_FIT_DONE &&
                       panels.count < s->state->panels.count;
    const wpg_newton_outcome result =
        fewer ? wpg_newton_replace(s, wpg_thermal_moved(s->state, &panels)) : WPG_SOLVED;
    wpg_panels_release(&panels);
    return result;
}

/* From a close guess this takes a third of the factorisations, which are what a general model pays
 * for. Beyond a collapse it may find a state without room, which does not count. */
wpg_thermal *wpg_newton_directly(wpg_thermal *start, const wpg_thermal_goal *goal,
                                 const wpg_thermal *near) {
    if (!start) {
        return NULL;
    }
    wpg_error ignored;
    wpg_newton s = {.goal = goal, .state = start, .near = near, .direct = true, .error = &ignored};
    start->temperature = goal->spec.temperature;
    memcpy(start->drives, goal->drives, start->thermo->species_count * sizeof *goal->drives);
    bool found = shed_panels(&s) == WPG_SOLVED &&
                 wpg_newton_solve(&s, NAN, WPG_FINE_GRID) == WPG_SOLVED &&
                 s.state->density_slope > 0;
    for (size_t i = 0; found && i < wpg_thermal_size(s.state); i++) {
        found = s.state->one_dressed[i] > 0;
    }
    s.state->dressing = s.dressing;
    if (!found) {
        wpg_thermal_free(s.state);
    }
    return found ? s.state : NULL;
}
