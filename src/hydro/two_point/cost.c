/* What the two-point functions on a grid would cost. It counts operations, never times. */
#include "hydro/two_point/pass.h"

/* A rough model, in the unit of WPG_HYDRO_MOST_WORK, fitted to one processor: the multiply-adds of
 * a matrix product in that unit; a step of a characteristic; the weights of an interpolation, and
 * its use for one function; and the background with its fluid, over a plain run. */
static const double PRODUCTS = 40, PATH_WORK = 15, STENCIL_WORK = 50, FUNCTION_WORK = 0.5;
static const double FORWARD_FACTOR = 1.5;

/* A pass takes as many rows as fit in so many functions and bytes. Choices: more would share the
 * cost of a^dr better, but leave the cache. */
static const double PASS_FUNCTIONS = 256, PASS_BYTES = 256e6;

/* Arrays over the mesh, besides those of the flow and of the cells; and what a marker holds. */
enum { MESH_ARRAYS = 10, MARKER_NUMBERS = 11 };

bool wpg_needs_backward(const wpg_plan *plan) {
    const wpg_initial_spec *initial = &plan->settings->initial;
    return !wpg_is_ring(plan->start.geometry) || !wpg_profile_is_uniform(plan->start.profile) ||
           wpg_model_has_force(plan->model) || plan->model->coupling || initial->remove.count > 0 ||
           initial->exact_number;
}

static double parts_of(const wpg_family *family) {
    return wpg_family_is_carried(family) ? WPG_PARTS : 1;
}

static double block_bytes(const wpg_family *family, double points) {
    return 2 * parts_of(family) * (double)wpg_stored_copies(family) * points *
           (double)wpg_family_functions(family) * sizeof(double);
}

size_t wpg_rows_in_pass(const wpg_family *family, double points) {
    return (size_t)fmax(1, fmin(PASS_FUNCTIONS / (double)wpg_family_functions(family),
                                PASS_BYTES / block_bytes(family, points)));
}

/* The rapidities at a typical x. */
static double height_of(const wpg_hydro_grid *grid, wpg_load load) {
    return fmin(1.5 * load.points / (double)grid->x.count, (double)grid->theta.count);
}

/* Of all the passes. */
static double backward_work(const wpg_plan *plan, const wpg_family *family,
                            const wpg_hydro_grid *grid, wpg_load load) {
    const wpg_numbers *times = &plan->settings->times;
    const size_t rows = wpg_rows_in_pass(family, load.points);
    const double nx = (double)grid->x.count, span = (double)family->span;
    const double height = height_of(grid, load);
    const bool flat = wpg_plan_current(plan, grid).flat;
    double blocks = 0, passes = 0; /* each weighted with the share of the way that it goes */
    for (size_t row = 0; plan->t_end > 0 && row < times->count; row++) {
        blocks += times->values[row] / plan->t_end;
        passes += (times->count - 1 - row) % rows == 0 ? times->values[row] / plan->t_end : 0;
    }
    const double forms = (double)family->pair_count * (double)wpg_family_entries(family);
    const double functions = (double)wpg_family_functions(family);
    double per_block = functions * parts_of(family) * FUNCTION_WORK +
                       (flat ? 2 * forms / height : forms + 2 * functions * height) / PRODUCTS;
    if (plan->model->pair) {
        per_block += 2 * functions * (FUNCTION_WORK + span * nx * nx / load.points / PRODUCTS);
    }
    const double per_pass = span * STENCIL_WORK + (flat ? 0 : height * height / PRODUCTS);
    return load.snapshots * load.points * (span * blocks * per_block + passes * per_pass);
}

wpg_level_cost wpg_level_cost_of(const wpg_plan *plan, const wpg_hydro_grid *grid, wpg_load load) {
    const double rows = (double)plan->settings->times.count;
    const double nx = (double)grid->x.count, mesh = nx * (double)grid->theta.count;
    const bool backward = wpg_needs_backward(plan);
    wpg_level_cost cost = {
        .work = load.steps *
                (FORWARD_FACTOR * wpg_plan_step_work(plan, grid) +
                 PATH_WORK * (load.markers + load.points * (backward + (load.samples > 0)))),
        .history = load.snapshots * (load.points * sizeof(wpg_stored_point) + nx * sizeof(size_t))};
    double kept = wpg_plan_cost(plan, grid).bytes + MESH_ARRAYS * mesh * sizeof(double), pass = 0;
    for (int kind = 0; kind < WPG_FAMILIES; kind++) {
        const wpg_family family =
            wpg_family_of((wpg_family_kind)kind, plan->settings, wpg_copies_of(grid));
        if (family.places == 0) {
            continue;
        }
        const double places = (double)family.places, charges = (double)family.charge_count;
        const double matrices = WPG_TIMINGS * (double)family.pair_count *
                                (double)wpg_family_entries(&family) * sizeof(double);
        const bool of_cells = kind == WPG_OF_CELLS;
        const double own = fmin(rows, (double)wpg_rows_in_pass(&family, load.points));
        kept += rows * matrices +
                sizeof(double) * ((double)family.span * nx * places +
                                  (of_cells ? mesh * (3 * charges + WPG_LANES)
                                            : load.markers * (places + MARKER_NUMBERS)));
        cost.work += of_cells
                         ? rows * load.samples * (PATH_WORK + charges + (double)family.pair_count)
                         : load.markers * (rows * (PATH_WORK + places) +
                                           (kind == WPG_OF_CUTS ? load.steps * places : 0));
        cost.work += rows * (mesh * (double)family.pair_count + (double)family.span * nx * places);
        if (of_cells && !wpg_plan_current(plan, grid).flat) { /* a^dr, for the local part */
            cost.work +=
                rows * load.points / (backward ? 1 : nx) * pow(height_of(grid, load), 2) / PRODUCTS;
        }
        if (backward) {
            cost.work += backward_work(plan, &family, grid, load);
            pass = fmax(pass, (own + 1) * block_bytes(&family, load.points) + own * matrices);
        }
    }
    cost.bytes = cost.history + kept + pass;
    return cost;
}
