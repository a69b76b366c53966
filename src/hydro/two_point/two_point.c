/* Solves on ever finer grids, until two agree or the next would cost too much. The constants here
 * are choices, of accuracy against running time. */
#include "hydro/two_point/two_point.h"

#include <stdio.h>
#include <stdlib.h>

#include "hydro/attempt.h"
#include "hydro/two_point/pass.h"
#include "support/memory.h"
#include "support/phrases.h"

/* A grid is given by its scale: its points along each axis over those of the one-point solution. */
static const double STEP = 1.5, LEAST_STEP = 1.25, LARGEST_SCALE = 3.5;

#define MOST_CHOSEN_WORK 1e10

/* The work that one more grid may take while the error is above each aim; and its bytes. */
static const struct {
    double aim, work;
} BUDGETS[] = {{1e-3, WPG_SMALL_WORK / 2}, {0.01, 3e9}, {WPG_TWO_POINT_TRUSTED, MOST_CHOSEN_WORK}};
static const double BUDGET_BYTES = 2e9;

/* At scale 1: the least points in a cell and in a wave; the markers; and the samples of the flow
 * map, for any run and for a cell. Beyond so many rows, those fall as the square root. */
static const double CELL_POINTS = 8, WAVE_POINTS = 12, MARKERS = 4e4;
static const double SAMPLES = 4e5, CELL_SAMPLES = 2e4, SAMPLED_ROWS = 8;

/* On any axis. A characteristic then never passes a whole period between two snapshots. */
enum { FEWEST = 24 };

/* For the first estimates: the steps between snapshots, and the growth of the points with gas. */
static const double SNAPSHOT_STEPS = 2, SPREADING = 1.3;

struct wpg_two_point {
    const wpg_hydro *hydro;
    wpg_plan plan;       /* a copy of the solver's, which owns nothing, for the Euler equation */
    wpg_hydro_grid base; /* of scale 1 */
    double first_scale, last_scale; /* the second is the largest that is chosen unasked */
    double known_scale;             /* of the grid from which other loads are extrapolated */
    wpg_load known;
    double removed_variance;
    wpg_two_point_result results[2];
    int latest;
    const wpg_two_point_observer *observer;
};

static wpg_status check_request(const wpg_plan *plan, wpg_error *error) {
    const wpg_settings *settings = plan->settings;
    const wpg_measure_spec *measure = &settings->measure;
    if (measure->cells.count * measure->correlation_count + measure->modes.count +
            measure->cuts.count ==
        0) {
        return wpg_fail_input(error, "measure",
                              "--two-point has nothing to compute; give measure.cells, "
                              "measure.cuts or measure.modes, or leave the option out");
    }
    if (wpg_profile_is_ground_state(plan->start.profile)) {
        return wpg_fail_input(error, "initial.temperature",
                              "at temperature 0 nothing fluctuates on the Euler scale, so "
                              "--two-point would give zeros; give a positive temperature, or "
                              "leave the option out");
    }
    const bool drawn_by_sweep =
        wpg_is_ring(plan->start.geometry) && wpg_profile_is_uniform(plan->start.profile) &&
        wpg_statistics_type_of(settings->initial.local.statistics)->cells == WPG_POISSON;
    if (settings->initial.sampler == WPG_SAMPLER_BARE_CELLS && !drawn_by_sweep) {
        return wpg_fail_input(error, "initial.sampler",
                              "bare-cells starts with long-range correlations, but --two-point "
                              "starts from local equilibrium; use sampler = \"sweep\"");
    }
    return WPG_OK;
}

static size_t scaled(size_t count, double scale) {
    return larger(FEWEST, wpg_plan_scaled(count, scale));
}

static wpg_hydro_grid grid_at(const wpg_two_point *solver, double scale) {
    wpg_hydro_grid grid = solver->base;
    grid.x.count = scaled(grid.x.count, scale);
    grid.theta.count = scaled(grid.theta.count, scale);
    grid.edge *= (double)solver->base.x.count / (double)grid.x.count;
    return grid;
}

static wpg_load load_at(const wpg_two_point *solver, double scale) {
    const double ratio = scale / solver->known_scale;
    const double rows = (double)solver->plan.settings->times.count;
    const wpg_load known = solver->known;
    return (wpg_load){fmax(known.steps * ratio, rows),
                      wpg_needs_backward(&solver->plan) ? fmax(known.snapshots * ratio, rows)
                                                        : rows,
                      known.points * ratio * ratio, known.markers * ratio, known.samples * ratio};
}

static wpg_two_point_grid estimate(const wpg_two_point *solver, double scale) {
    const wpg_hydro_grid grid = grid_at(solver, scale);
    const wpg_level_cost cost = wpg_level_cost_of(&solver->plan, &grid, load_at(solver, scale));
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
        wpg_history_begin(&history, &mesh, rho);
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
static void choose_base(wpg_two_point *solver) {
    const wpg_plan *plan = &solver->plan;
    const wpg_measure_spec *measure = &plan->settings->measure;
    wpg_hydro_grid *base = &solver->base;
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
    solver->first_scale = may_coarsen(plan) ? 1 / (STEP * STEP) : 1 / STEP;
    solver->last_scale = is_given(plan) ? 1 : LARGEST_SCALE;
    base->x.count = larger(base->x.count, (size_t)(FEWEST / solver->first_scale));
    base->theta.count = larger(base->theta.count, (size_t)(FEWEST / solver->first_scale));
    base->edge *= (double)plan->grid.x.count / (double)base->x.count;
}

static double refinement(const wpg_two_point *solver) {
    return fmax(1, solver->plan.settings->hydro.refine);
}

wpg_two_point_grid wpg_two_point_least_grid(const wpg_two_point *solver) {
    return estimate(solver, solver->first_scale * STEP * refinement(solver));
}

static wpg_status check_limits(const wpg_two_point *solver, wpg_two_point_grid g,
                               wpg_error *error) {
    const wpg_plan *plan = &solver->plan;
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
                          refinement(solver) > 1 ? ", or lower hydro.refine" : "");
}

static double result_bytes(const wpg_two_point *solver, const wpg_settings *settings) {
    return wpg_fields_bytes(&solver->results[0].fields, settings->times.count);
}

/* Takes up the solver's plan as it is now. */
static wpg_status choose_grids(wpg_two_point *solver, wpg_error *error) {
    wpg_plan *plan = &solver->plan;
    *plan = *wpg_hydro_plan(solver->hydro);
    plan->current.order = WPG_EULER;
    plan->pace.diffusion = 0;
    plan->memory -= 3 * result_bytes(solver, plan->settings); /* two, and the file's copy */
    choose_base(solver);
    const wpg_measure_spec *measure = &plan->settings->measure;
    const double steps = wpg_plan_cost(plan, &solver->base).steps;
    double share = 0;
    WPG_TRY(find_filled_share(plan, &share, error));
    solver->known_scale = 1;
    solver->known = (wpg_load){.steps = steps,
                               .snapshots = steps / SNAPSHOT_STEPS,
                               .points = fmin(1, SPREADING * share) * (double)solver->base.x.count *
                                         (double)solver->base.theta.count};
    solver->known.markers = measure->modes.count + measure->cuts.count > 0 ? MARKERS : 0;
    if (measure->two_time && measure->correlation_count > 0) {
        solver->known.samples = (SAMPLES + CELL_SAMPLES * (double)measure->cells.count) /
                                sqrt(fmax(1, (double)plan->settings->times.count / SAMPLED_ROWS));
    }
    return WPG_OK;
}

static wpg_status set_up(wpg_two_point *solver, wpg_error *error) {
    const wpg_plan *plan = wpg_hydro_plan(solver->hydro);
    WPG_TRY(check_request(plan, error));
    for (int k = 0; k < 2; k++) {
        wpg_two_point_describe(&solver->results[k], plan->settings);
        if (solver->results[k].fields.failed) {
            return wpg_fail_memory(error);
        }
    }
    const double bytes = 3 * result_bytes(solver, plan->settings);
    if (!(bytes < plan->memory)) {
        return wpg_fail_input(error, "measure",
                              "the results of --two-point need %s, but %s are free for them; ask "
                              "for fewer cells, correlations or output times",
                              wpg_phrase_bytes(bytes).text, wpg_phrase_bytes(plan->memory).text);
    }
    WPG_TRY(choose_grids(solver, error));
    WPG_TRY(check_limits(solver, wpg_two_point_least_grid(solver), error));
    return wpg_two_point_allocate(solver->results, plan->settings->times.count, error);
}

wpg_two_point *wpg_two_point_new(const wpg_hydro *hydro, wpg_error *error) {
    wpg_two_point *solver = calloc(1, sizeof *solver);
    if (!solver) {
        wpg_fail_memory(error);
        return NULL;
    }
    solver->hydro = hydro;
    if (set_up(solver, error) != WPG_OK) {
        wpg_two_point_free(solver);
        return NULL;
    }
    return solver;
}

void wpg_two_point_free(wpg_two_point *solver) {
    if (solver) {
        wpg_fields_release(&solver->results[0].fields);
        wpg_fields_release(&solver->results[1].fields);
        free(solver);
    }
}

const wpg_two_point_result *wpg_two_point_result_of(const wpg_two_point *solver) {
    return &solver->results[solver->latest];
}

static void pass_on_progress(void *context, double share) {
    const wpg_two_point *solver = context;
    solver->observer->advanced(solver->observer->context,
                               wpg_needs_backward(&solver->plan) ? share / 2 : share);
}

static wpg_status set_level(wpg_level *level, const wpg_hydro_grid *grid, wpg_error *error) {
    const wpg_settings *settings = level->plan->settings;
    WPG_TRY(wpg_plan_mesh(level->plan, grid, &level->mesh, error));
    level->spec = wpg_plan_current(level->plan, grid);
    level->flaws = wpg_allocate(settings->times.count, sizeof *level->flaws);
    level->columns = wpg_allocate((size_t)level->mesh.threads, sizeof *level->columns);
    bool allocated = level->flaws && level->columns;
    for (int thread = 0; allocated && thread < level->mesh.threads; thread++) {
        allocated = wpg_column_set(&level->columns[thread], &level->mesh, &level->spec);
    }
    for (int kind = 0; allocated && kind < WPG_FAMILIES; kind++) {
        level->families[kind] = wpg_family_of((wpg_family_kind)kind, settings, wpg_copies_of(grid));
        WPG_TRY(wpg_family_set(&level->families[kind], &level->mesh, error));
    }
    return allocated ? WPG_OK : wpg_fail_memory(error);
}

static void release_level(wpg_level *level) {
    for (int thread = 0; level->columns && thread < level->mesh.threads; thread++) {
        wpg_column_release(&level->columns[thread]);
    }
    for (int kind = 0; kind < WPG_FAMILIES; kind++) {
        wpg_family_release(&level->families[kind]);
    }
    wpg_history_release(&level->history);
    free(level->columns);
    free(level->flaws);
    wpg_mesh_release(&level->mesh);
}

static wpg_status run_level(wpg_two_point *solver, wpg_level *level, double scale,
                            wpg_error *error) {
    const wpg_two_point_grid expected = estimate(solver, scale);
    WPG_TRY(check_limits(solver, expected, error));
    solver->observer->started(solver->observer->context, &expected);
    WPG_TRY(set_level(level, &expected.grid, error));
    WPG_TRY(wpg_level_forward(level, error));
    solver->known = level->load;
    solver->known_scale = scale;
    if (wpg_needs_backward(&solver->plan)) {
        WPG_TRY(check_limits(solver, estimate(solver, scale), error));
        WPG_TRY(wpg_level_backward(level, error));
    }
    for (wpg_family *family = level->families; family < level->families + WPG_FAMILIES; family++) {
        WPG_TRY(wpg_family_unfold(family, error));
        if (solver->plan.settings->initial.exact_number) {
            wpg_family_fix_number(family, level->number_variance + solver->removed_variance);
        }
    }
    return WPG_OK;
}

/* The scale of the last result, and its largest error. */
typedef struct {
    double scale, error;
} progress;

static wpg_status solve_at(wpg_two_point *solver, double scale, progress *done, wpg_error *error) {
    wpg_level level = {.plan = &solver->plan,
                       .load = load_at(solver, scale),
                       .advanced = pass_on_progress,
                       .context = solver};
    wpg_two_point_result *result = &solver->results[!solver->latest];
    wpg_status status = run_level(solver, &level, scale, error);
    if (status == WPG_OK) {
        status = wpg_two_point_allocate(result, solver->plan.settings->times.count, error);
    }
    if (status == WPG_OK) {
        *done =
            (progress){scale, wpg_two_point_take(result, &level, wpg_two_point_result_of(solver),
                                                 scale / done->scale)};
        solver->latest = !solver->latest;
        solver->observer->finished(solver->observer->context, result);
    }
    release_level(&level);
    return status;
}

/* The scale of a grid that is worth its cost, or 0. */
static double next_scale(const wpg_two_point *solver, progress done) {
    const wpg_plan *plan = &solver->plan;
    double budget = 0;
    for (size_t k = 0; k < sizeof BUDGETS / sizeof *BUDGETS; k++) {
        budget = done.error > BUDGETS[k].aim ? BUDGETS[k].work : budget;
    }
    const double steps[] = {STEP, (STEP + LEAST_STEP) / 2, LEAST_STEP};
    for (size_t k = 0; k < sizeof steps / sizeof *steps; k++) {
        const wpg_two_point_grid next = estimate(solver, done.scale * steps[k]);
        if (done.scale * steps[k] <= solver->last_scale &&
            next.work <= fmin(budget, plan->most_work) &&
            next.bytes <= fmin(BUDGET_BYTES, plan->memory)) {
            return done.scale * steps[k];
        }
    }
    return 0;
}

/* Where even the first two grids are dear, they are coarser. The estimate tells what that costs. */
static void start_within_budget(wpg_two_point *solver) {
    enum { MOST_STEPS = 2 };
    const size_t fewest = smaller(solver->base.x.count, solver->base.theta.count);
    for (int k = 0; k < MOST_STEPS && may_coarsen(&solver->plan); k++) {
        const wpg_two_point_grid second = estimate(solver, solver->first_scale * STEP);
        if ((second.work > MOST_CHOSEN_WORK || second.bytes > BUDGET_BYTES) &&
            (double)fewest * solver->first_scale / STEP >= FEWEST) {
            solver->first_scale /= STEP;
        }
    }
}

wpg_status wpg_two_point_solve(wpg_two_point *solver, const wpg_two_point_observer *observer,
                               wpg_error *error) {
    solver->observer = observer;
    WPG_TRY(choose_grids(solver, error));
    start_within_budget(solver);
    WPG_TRY(check_limits(solver, wpg_two_point_least_grid(solver), error));
    if (solver->plan.settings->initial.exact_number) {
        WPG_TRY(wpg_removed_variance(&solver->plan, &solver->removed_variance, error));
    }
    progress done = {1, INFINITY};
    /* A grid coarser than that of the one-point solution may break down. */
    for (double scale = solver->first_scale; wpg_two_point_result_of(solver)->grids < 2;
         scale *= STEP) {
        const wpg_status status = solve_at(solver, scale, &done, error);
        if (status != WPG_OK && (status != WPG_FAILED || scale > 1)) {
            return status;
        }
    }
    /* If a finer one fails, the last result stands, with its estimate. */
    wpg_error ignored;
    for (double scale = next_scale(solver, done);
         scale > 0 && solve_at(solver, scale, &done, &ignored) == WPG_OK;) {
        scale = next_scale(solver, done);
    }
    return refinement(solver) > 1 ? solve_at(solver, done.scale * refinement(solver), &done, error)
                                  : WPG_OK;
}
