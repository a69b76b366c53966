/* Follows the Euler equation from t = 0. On the way it takes snapshots, traces the characteristics
 * of their points up to the next, and moves the flow map and the markers. */
#include <stdlib.h>

#include "hydro/attempt.h"
#include "hydro/two_point/flow_map.h"
#include "hydro/two_point/markers.h"
#include "support/memory.h"
#include "support/phrases.h"

/* A snapshot is taken before the gas has moved by this many spacings, so that two beams do not pass
 * each other's edges unseen; and after so many steps, whose length follows whatever else changes.
 * Choices: at twice the travel, the error in time is several times that of the grid. */
static const double LONGEST_TRAVEL = 0.75;
enum { MOST_STEPS = 8 };

typedef struct {
    wpg_level *level;
    wpg_fluid fluid;
    wpg_characteristics paths;
    wpg_flow_map map;
    wpg_markers markers;
    wpg_position *positions; /* of the points of the last snapshot */
    bool *kept;
    double *dressings;
    double fluctuations; /* the integral of rho f at t = 0 */
    double travel;       /* since the last snapshot */
    int steps;
    size_t row;
} forward;

static wpg_flow_snapshot *last_snapshot(const forward *f) {
    return &f->level->history.snapshots[f->level->history.count - 1];
}

/* Either starts the characteristics at the points, or notes how far they have come. */
static void exchange_positions(forward *f, bool starting) {
    const wpg_flow_snapshot *snapshot = last_snapshot(f);
    for (ptrdiff_t i = 0; i < f->level->mesh.nx; i++) {
        for (size_t k = snapshot->starts[i]; k < snapshot->starts[i + 1]; k++) {
            wpg_stored_point *point = &snapshot->points[k];
            if (starting) {
                f->positions[k] = (wpg_position){.x = (double)i, .theta = point->j};
            }
            point->shifts[WPG_X] = (float)(f->positions[k].x - (double)i);
            point->shifts[WPG_THETA] = (float)(f->positions[k].theta - point->j);
        }
    }
}

static wpg_status take_snapshot(forward *f, wpg_error *error) {
    wpg_history *history = &f->level->history;
    if (history->count > 0) {
        exchange_positions(f, false);
    }
    WPG_TRY(wpg_history_add(history, &f->fluid, f->kept, error));
    exchange_positions(f, true);
    f->travel = f->steps = 0;
    if (history->bytes > f->level->plan->memory) {
        return wpg_fail_input(error, "time",
                              "by t = %g the background that --two-point stores has outgrown the "
                              "%s that are free for it; end earlier, or give fewer points in "
                              "hydro.x and hydro.theta",
                              f->fluid.t, wpg_phrase_bytes(f->level->plan->memory).text);
    }
    return WPG_OK;
}

static wpg_status begin(forward *f, wpg_error *error) {
    wpg_history_begin(&f->level->history, &f->level->mesh, f->fluid.rho, f->level->left_out);
    WPG_TRY(take_snapshot(f, error));
    f->fluctuations = wpg_fluid_fluctuations(&f->fluid);
    WPG_TRY(wpg_flow_map_set(&f->map, f->level, &f->fluid, error));
    return wpg_markers_set(&f->markers, f->level, &f->fluid, error);
}

static wpg_status follow_step(forward *f, wpg_error *error) {
    wpg_level *level = f->level;
    wpg_characteristics_end(&f->paths, &f->fluid);
    wpg_characteristics_follow(&f->paths, f->map.count, f->map.positions);
    wpg_markers_follow(&f->markers, &f->paths, &f->fluid);
    level->load.steps++;
    level->advanced(level->context, f->fluid.t > 0 ? f->fluid.t / level->plan->t_end : 0);
    f->steps++;
    if (!wpg_needs_backward(level->plan)) {
        return WPG_OK;
    }
    wpg_characteristics_follow(&f->paths, last_snapshot(f)->starts[level->mesh.nx], f->positions);
    const double travel = wpg_characteristics_travel(&f->paths, &f->fluid);
    const double log_change = fabs(f->fluid.log_c - last_snapshot(f)->log_c);
    f->travel += travel;
    return f->travel + travel > LONGEST_TRAVEL || f->steps == MOST_STEPS ||
                   log_change > WPG_LARGEST_LOG_CHANGE / 2
               ? take_snapshot(f, error)
               : WPG_OK;
}

/* The Euler equation conserves the integral of rho f, but smoothing a Fermi gas raises it. */
static wpg_status add_row(forward *f, const wpg_flow *flow, wpg_error *error) {
    wpg_level *level = f->level;
    if (f->steps > 0 || last_snapshot(f)->row >= 0) {
        WPG_TRY(take_snapshot(f, error));
    }
    last_snapshot(f)->row = (ptrdiff_t)f->row;
    const double drift = fabs(wpg_fluid_fluctuations(&f->fluid) / f->fluctuations - 1);
    const double lost =
        fabs(wpg_mesh_number(&level->mesh, flow->rho) / level->plan->start.number - 1);
    level->flaws[f->row] =
        fmax(fmax(drift, lost), flow->unresolved[WPG_X] + flow->unresolved[WPG_THETA]);
    WPG_TRY(wpg_level_add_local(level, &f->fluid, f->dressings, error));
    WPG_TRY(wpg_flow_map_add_row(&f->map, f->row, f->dressings, error));
    return wpg_markers_add_row(&f->markers, f->row++, &f->fluid, error);
}

static wpg_status visit(void *context, wpg_flow *flow, wpg_flow_event event, wpg_error *error) {
    forward *f = context;
    if (event == WPG_FLOW_IS_AT_ROW) {
        return add_row(f, flow, error);
    }
    WPG_TRY(wpg_fluid_update(&f->fluid, flow, error));
    if (event == WPG_FLOW_HAS_STEPPED) {
        WPG_TRY(follow_step(f, error));
    } else if (f->level->history.count == 0) {
        WPG_TRY(begin(f, error));
    }
    wpg_characteristics_start(&f->paths, &f->fluid);
    return WPG_OK;
}

static wpg_status run(forward *f, wpg_error *error) {
    wpg_level *level = f->level;
    const wpg_mesh *mesh = &level->mesh;
    const size_t points = (size_t)(mesh->nx * mesh->ntheta);
    WPG_TRY(wpg_fluid_set(&f->fluid, mesh, &level->spec, error));
    WPG_TRY(wpg_characteristics_set(&f->paths, mesh, level->plan->model, error));
    f->positions = wpg_allocate(points, sizeof *f->positions);
    f->kept = wpg_allocate(2 * points, sizeof *f->kept);
    f->dressings = wpg_allocate(
        level->families[WPG_OF_CELLS].charge_count * wpg_mesh_size(mesh) + 1, sizeof(double));
    if (!f->positions || !f->kept || !f->dressings) {
        return wpg_fail_memory(error);
    }
    level->load.steps = 0;
    WPG_TRY(wpg_attempt_for(level->plan, &mesh->grid, &(wpg_flow_visitor){visit, f}, error));
    level->load.snapshots = (double)level->history.count;
    level->load.points = level->history.points / level->load.snapshots;
    return WPG_OK;
}

wpg_status wpg_level_forward(wpg_level *level, wpg_error *error) {
    forward f = {.level = level};
    const wpg_status status = run(&f, error);
    wpg_flow_map_release(&f.map);
    wpg_markers_release(&f.markers);
    wpg_characteristics_release(&f.paths);
    wpg_fluid_release(&f.fluid);
    free(f.positions);
    free(f.kept);
    free(f.dressings);
    return status;
}
