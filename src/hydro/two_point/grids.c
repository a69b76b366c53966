/* The constants here are choices, of accuracy against running time. */
#include "hydro/two_point/grids.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/memory.h"
#include "support/phrases.h"

/* The least ratio of two scales that is worth a grid, and the largest scale that is chosen. */
static const double LEAST_STEP = 1.25, LARGEST_SCALE = 3.5;

#define MOST_CHOSEN_WORK 8e9

/* The work that one more grid may take while the error is above each aim; and its bytes. */
static const struct {
    double aim, work;
} BUDGETS[] = {{1e-3, WPG_SMALL_WORK / 2}, {0.01, 3e9}, {WPG_TWO_POINT_TRUSTED, MOST_CHOSEN_WORK}};
static const double BUDGET_BYTES = 2e9;

/* At scale 1: the least points in a cell and in a wave; the markers, of which few cross a cut; and
 * the samples of the flow map, for any run and for a cell. Beyond so many rows, those fall as the
 * square root. */
static const double CELL_POINTS = 8, WAVE_POINTS = 12, MARKERS = 4e4, CUT_MARKERS = 1.2e5;
static const double SAMPLES = 4e5, CELL_SAMPLES = 2e4, SAMPLED_ROWS = 8;

/* On any axis. A characteristic then never passes a whole period between two snapshots. */
enum { FEWEST = 24 };

/* For the first estimates: the steps between snapshots, and the growth of the points with gas. */
static const double SNAPSHOT_STEPS = 2, SPREADING = 1.3;

static size_t scaled(size_t count, double scale) {
    return larger(FEWEST, wpg_plan_scaled(count, scale));
}

static wpg_hydro_grid grid_at(const wpg_grids *grids, double scale) {
    wpg_hydro_grid grid = grids->base;
    grid.x.count = scaled(grid.x.count, scale);
    grid.theta.count = scaled(grid.theta.count, scale);
    grid.edge *= (double)grids->base.x.count / (double)grid.x.count;
    return grid;
}

wpg_load wpg_grids_load(const wpg_grids *grids, double scale) {
    const double ratio = scale / grids->known_scale;
    const double rows = (double)grids->plan.settings->times.count;
    const wpg_load known = grids->known;
    return (wpg_load){fmax(known.steps * ratio, rows),
                      wpg_needs_backward(&grids->plan) ? fmax(known.snapshots * ratio, rows) : rows,
                      known.points * ratio * ratio, known.markers * ratio, known.samples * ratio};
}

wpg_two_point_grid wpg_grids_estimate(const wpg_grids *grids, double scale) {
    const wpg_hydro_grid grid = grid_at(grids, scale);
    const wpg_level_cost cost =
        wpg_level_cost_of(&grids->plan, &grid, wpg_grids_load(grids, scale));
    return (wpg_two_point_grid){grid, cost.work, cost.bytes};
}

/* The share of the points of the solver's grid that a snapshot of the initial state has. */
static wpg_status find_filled_share(const wpg_plan *plan, double *share, wpg_error *error) {
    wpg_mesh mesh;
    WPG_TRY(wpg_plan_mesh(plan, &plan->grid, &mesh, error));
    const size_t points = (size_t)(mesh.nx * mesh.ntheta);
    double *rho = wpg_allocate(wpg_mesh_size(&mesh), sizeof *rho);
    bool *kept = wpg_allocate(2 * points, sizeof *kept);
    const bool allocated = rho && kept;
    if (allocated) {
        wpg_history history = {0};
        wpg_start_fill(&plan->start, &mesh, false, rho);
        wpg_history_begin(&history, &mesh, rho, WPG_LEFT_OUT);
        *share = (double)(1 + wpg_history_mark(&history, &mesh, rho, kept)) / (double)points;
    }
    free(rho);
    free(kept);
    wpg_mesh_release(&mesh);
    return allocated ? WPG_OK : wpg_fail_memory(error);
}

static bool is_given(const wpg_plan *plan) { return plan->fixed[WPG_X] || plan->fixed[WPG_THETA]; }

/* Fewer points would lose gas at a wall of the potential. */
static bool may_coarsen(const wpg_plan *plan) {
    return !is_given(plan) && plan->stretch.count == 0;
}

/* The solver's grid, with points enough for the test functions and for coarser grids to differ. */
static void choose_base(wpg_grids *grids) {
    const wpg_plan *plan = &grids->plan;
    const wpg_measure_spec *measure = &plan->settings->measure;
    wpg_hydro_grid *base = &grids->base;
    *base = plan->grid;
    double spacing = INFINITY;
    if (measure->cells.count > 0) {
        spacing = wpg_bins_width(&measure->cells) / CELL_POINTS;
    }
    for (size_t k = 0; k < measure->modes.count; k++) {
        spacing =
            fmin(spacing, plan->settings->ring / fabs(measure->modes.values[k]) / WAVE_POINTS);
    }
    if (!plan->fixed[WPG_X] && wpg_needs_backward(plan)) {
        base->x.count = wpg_plan_scaled(
            base->x.count, fmax(1, wpg_stretch_coarsest(&plan->stretch, base) / spacing));
    }
    grids->first_scale =
        may_coarsen(plan) ? 1 / (WPG_GRID_STEP * WPG_GRID_STEP) : 1 / WPG_GRID_STEP;
    grids->last_scale = is_given(plan) ? 1 : LARGEST_SCALE;
    base->x.count = larger(base->x.count, (size_t)(FEWEST / grids->first_scale));
    base->theta.count = larger(base->theta.count, (size_t)(FEWEST / grids->first_scale));
    base->edge *= (double)plan->grid.x.count / (double)base->x.count;
}

double wpg_grids_refinement(const wpg_grids *grids) {
    return fmax(1, grids->plan.settings->hydro.refine);
}

wpg_two_point_grid wpg_grids_second(const wpg_grids *grids) {
    return wpg_grids_estimate(grids,
                              grids->first_scale * WPG_GRID_STEP * wpg_grids_refinement(grids));
}

wpg_status wpg_grids_check(const wpg_grids *grids, wpg_two_point_grid g, wpg_error *error) {
    const wpg_plan *plan = &grids->plan;
    const bool fits = g.bytes <= plan->memory;
    if (fits && g.work <= plan->most_work) {
        return WPG_OK;
    }
    char limit[96];
    if (fits) {
        snprintf(limit, sizeof limit, "the limit, which --max-work raises, is %.3g",
                 plan->most_work);
    } else {
        snprintf(limit, sizeof limit, "%s are free for it", wpg_phrase_bytes(plan->memory).text);
    }
    return wpg_fail_input(error, "time",
                          "--two-point up to t = %g, on %zu x %zu points, would take %s and %.2g "
                          "updates, but %s; end earlier, or ask for fewer rows, cells, "
                          "correlations, modes or cuts%s",
                          plan->t_end, g.grid.x.count, g.grid.theta.count,
                          wpg_phrase_bytes(g.bytes).text, g.work, limit,
                          wpg_grids_refinement(grids) > 1 ? ", or lower hydro.refine" : "");
}

wpg_status wpg_grids_set(wpg_grids *grids, const wpg_plan *solved, double reserved,
                         wpg_error *error) {
    wpg_plan *plan = &grids->plan;
    *plan = *solved;
    plan->current.order = WPG_EULER;
    plan->pace.diffusion = 0;
    plan->memory -= reserved;
    choose_base(grids);
    const wpg_measure_spec *measure = &plan->settings->measure;
    const double steps = wpg_plan_cost(plan, &grids->base).steps;
    double share = 0;
    WPG_TRY(find_filled_share(plan, &share, error));
    grids->known_scale = 1;
    grids->known = (wpg_load){.steps = steps,
                              .snapshots = steps / SNAPSHOT_STEPS,
                              .points = fmin(1, SPREADING * share) * (double)grids->base.x.count *
                                        (double)grids->base.theta.count};
    grids->known.markers = measure->cuts.count > 0    ? CUT_MARKERS
                           : measure->modes.count > 0 ? MARKERS
                                                      : 0;
    if (measure->two_time && measure->correlation_count > 0) {
        grids->known.samples = (SAMPLES + CELL_SAMPLES * (double)measure->cells.count) /
                               sqrt(fmax(1, (double)plan->settings->times.count / SAMPLED_ROWS));
    }
    return WPG_OK;
}

double wpg_grids_next(const wpg_grids *grids, double scale, double error) {
    const wpg_plan *plan = &grids->plan;
    double budget = 0;
    for (size_t k = 0; k < sizeof BUDGETS / sizeof *BUDGETS; k++) {
        budget = error > BUDGETS[k].aim ? BUDGETS[k].work : budget;
    }
    const double steps[] = {WPG_GRID_STEP, (WPG_GRID_STEP + LEAST_STEP) / 2, LEAST_STEP};
    for (size_t k = 0; k < sizeof steps / sizeof *steps; k++) {
        const wpg_two_point_grid next = wpg_grids_estimate(grids, scale * steps[k]);
        if (scale * steps[k] <= grids->last_scale && next.work <= fmin(budget, plan->most_work) &&
            next.bytes <= fmin(BUDGET_BYTES, plan->memory)) {
            return scale * steps[k];
        }
    }
    return 0;
}

void wpg_grids_start_within_budget(wpg_grids *grids) {
    enum { MOST_STEPS = 2 };
    const size_t fewest = smaller(grids->base.x.count, grids->base.theta.count);
    for (int k = 0; k < MOST_STEPS && may_coarsen(&grids->plan); k++) {
        const wpg_two_point_grid second =
            wpg_grids_estimate(grids, grids->first_scale * WPG_GRID_STEP);
        if ((second.work > MOST_CHOSEN_WORK || second.bytes > BUDGET_BYTES) &&
            (double)fewest * grids->first_scale / WPG_GRID_STEP >= FEWEST) {
            grids->first_scale /= WPG_GRID_STEP;
        }
    }
}
