/* The points in x that the potential calls for. The constants are choices, of the work of a run
 * against the chance that it has to be repeated. */
#include <math.h>
#include <stdlib.h>

#include "force/potentials.h"
#include "hydro/plan/plan.h"
#include "support/memory.h"

/* The force is probed at so many places and, if it changes, times. It may ask for up to
 * POINTS_FOR_SMOOTH points to become WPG_SMOOTH, and POINTS_FOR_TOLERABLE to become WPG_TOLERABLE.
 */
enum {
    FORCE_PROBES = 1 << 15,
    FORCE_TIMES = 9,
    POINTS_FOR_SMOOTH = 256,
    POINTS_FOR_TOLERABLE = 2048
};

/* A feature that is no wall is resolved if the run then takes at most this much work. */
static const double FEATURE_WORK = 300 * WPG_SMALL_WORK;

/* An even grid serves if it has 1 / EVEN_ENOUGH of the points that the features ask for, and is
 * preferred if it needs at most EVEN_ENOUGH times the points of a stretched one. The far spacing is
 * divided by CLOSER until the foci suffice. */
static const double EVEN_ENOUGH = 1.5, CLOSER = 1.3;

/* Within this many widths of an edge, V may change by the energy span. A wider edge would put gas
 * far up a wall. It is narrowed in steps of NARROWING, to 0.9^200 = 7e-10 at most. */
static const double EDGE_ROOM = 4, NARROWING = 0.9;
enum { MAX_NARROWINGS = 200 };

/* Finds `strongest`, and the even points that follow the force, judged on a finer grid. */
static wpg_status probe_force(wpg_plan *plan, double *points, wpg_error *error) {
    double *x = wpg_allocate(2 * (size_t)FORCE_PROBES, sizeof *x);
    if (!x) {
        return wpg_fail_memory(error);
    }
    double *force = x + FORCE_PROBES;
    const wpg_bins probes = {plan->grid.x.min, plan->grid.x.max, FORCE_PROBES};
    for (size_t i = 0; i < FORCE_PROBES; i++) {
        x[i] = wpg_bins_centre(&probes, i);
    }
    const int times = wpg_potential_is_static(plan->model->potential) ? 1 : FORCE_TIMES;
    size_t skip = FORCE_PROBES / WPG_FEWEST;
    for (int instant = 0; instant < times; instant++) {
        wpg_potential_forces(plan->model->potential, plan->t_end * instant / (FORCE_TIMES - 1),
                             FORCE_PROBES, x, force);
        for (size_t i = 0; i < FORCE_PROBES; i++) {
            plan->strongest = fmax(plan->strongest, isnan(force[i]) ? INFINITY : fabs(force[i]));
        }
        for (; skip > FORCE_PROBES / POINTS_FOR_TOLERABLE; skip = skip * 5 / 6) {
            double rough = 0, total = 0;
            for (size_t i = 0; i + 5 * skip < FORCE_PROBES; i++) {
                const double *f = force + i;
                const double fifth = f[5 * skip] - f[0] - 5 * (f[4 * skip] - f[skip]) +
                                     10 * (f[3 * skip] - f[2 * skip]);
                rough += fifth * fifth / WPG_ZIGZAG_GAIN;
                total += f[2 * skip] * f[2 * skip];
            }
            /* A kink in V never gets smooth, but matters ever less. */
            if (!(rough >
                  total * (skip > FORCE_PROBES / POINTS_FOR_SMOOTH ? WPG_SMOOTH : WPG_TOLERABLE))) {
                break;
            }
        }
    }
    /* The far tail of a barrier is as rough as the barrier. */
    const bool slight =
        plan->strongest * (probes.max - probes.min) < WPG_SLIGHT_ENERGY * plan->energy_span;
    *points = slight ? 0 : (double)FORCE_PROBES / (double)skip;
    free(x);
    return WPG_OK;
}

static double finest_need(const wpg_needs *needs) {
    double finest = INFINITY;
    for (size_t k = 0; k < needs->count; k++) {
        finest = fmin(finest, needs->at[k].spacing);
    }
    return finest;
}

/* Meets the needs, with at most this `spacing` anywhere. */
static void stretch_grid(wpg_plan *plan, double spacing) {
    wpg_hydro_grid *grid = &plan->grid;
    const double length = grid->x.max - grid->x.min, finest = finest_need(&plan->needs);
    plan->stretch = (wpg_stretching){0};
    grid->x.count =
        wpg_plan_scaled(1, length / (EVEN_ENOUGH * finest < spacing ? finest : spacing));
    /* The moments and the mean field of a stretched mesh know nothing of copies. */
    while (EVEN_ENOUGH * finest < spacing && grid->copies <= 1) {
        wpg_stretching stretch = {.spacing = spacing, .geometry = plan->start.geometry};
        if (wpg_stretch_fit(&stretch, grid, plan->needs.count, plan->needs.at)) {
            const double points = wpg_stretch_points(&stretch, grid);
            if (EVEN_ENOUGH * points < length / finest) {
                plan->stretch = stretch;
                grid->x.count = wpg_plan_scaled(1, points);
            }
            return;
        }
        spacing /= CLOSER;
    }
}

bool wpg_plan_meet_needs(wpg_plan *plan) {
    const double spacing = wpg_stretch_coarsest(&plan->stretch, &plan->grid);
    const double before = wpg_plan_work(plan, &plan->grid);
    stretch_grid(plan, spacing);
    if (wpg_plan_fits(plan, &plan->grid) &&
        wpg_plan_work(plan, &plan->grid) <= fmax(FEATURE_WORK, WPG_FIRST_GRIDS * before)) {
        return true;
    }
    const size_t count = plan->needs.count;
    plan->needs.count = 0;
    for (size_t k = 0; k < count; k++) {
        if (plan->needs.at[k].wall) {
            plan->needs.at[plan->needs.count++] = plan->needs.at[k];
        }
    }
    stretch_grid(plan, spacing);
    return plan->needs.count == count;
}

static wpg_status narrow_edges(wpg_plan *plan, wpg_error *error) {
    const wpg_start *start = &plan->start;
    for (size_t k = 0; k < start->jump_count; k++) {
        double *share = &start->narrowing[k];
        const double x = start->jumps[k];
        for (int narrowings = 0; narrowings < MAX_NARROWINGS; narrowings++) {
            const double room = EDGE_ROOM * *share * plan->grid.edge;
            double places[] = {x - room, x, x + room}, v[3];
            wpg_mirror_inside(start->geometry, &places[0]);
            wpg_mirror_inside(start->geometry, &places[2]);
            wpg_potential_values(plan->model->potential, 0, 3, places, v);
            if (v[0] - v[1] <= plan->energy_span && v[2] - v[1] <= plan->energy_span) {
                break;
            }
            *share *= NARROWING;
        }
        if (*share < 1) {
            const wpg_need need = {x, 0, *share * plan->grid.edge / WPG_EDGE_POINTS, true};
            WPG_TRY(wpg_needs_append(&plan->needs, need, error));
        }
    }
    return WPG_OK;
}

wpg_status wpg_plan_resolve_potential(wpg_plan *plan, const wpg_reach *reach, wpg_error *error) {
    wpg_bins *x = &plan->grid.x;
    double points = 0;
    WPG_TRY(probe_force(plan, &points, error));
    if (plan->fixed[WPG_X]) {
        return WPG_OK;
    }
    WPG_TRY(narrow_edges(plan, error));
    const size_t for_gas = x->count;
    x->count = (size_t)fmax((double)for_gas, fmin(points, POINTS_FOR_SMOOTH));
    for (size_t k = 0; k < reach->extent_count; k++) {
        wpg_extent extent = reach->extents[k];
        extent.lo = plan->grid.copies ? x->min : extent.lo;
        extent.hi = plan->grid.copies ? x->max : extent.hi;
        WPG_TRY(wpg_features_find(&plan->needs, plan->model->potential, extent, plan->energy_span,
                                  wpg_bins_width(x), error));
    }
    /* Many even points are wasted on a wall, or on what they cannot resolve. */
    if (!wpg_plan_is_steep(plan, &plan->grid) &&
        EVEN_ENOUGH * finest_need(&plan->needs) * points >= x->max - x->min) {
        x->count = (size_t)fmax((double)for_gas, points);
    }
    wpg_plan_meet_needs(plan);
    return WPG_OK;
}
