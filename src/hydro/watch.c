/* The constants here are choices, of how soon a fault is seen against the cost of looking. */
#include "hydro/watch.h"

#include <stdio.h>

/* The cost is foretold from the mean length allowed to this many steps, which outlast a kick; close
 * outputs or switches may have cut them shorter. A potential that changes is then tried at so many
 * later times. */
enum { STEPS_IN_MEAN = 1024, LATER_TIMES = 64 };

/* An effective velocity this many times the fastest bare one means that the gas jams. */
static const double JAMMED = 10;

/* The gas reaches as far as this share of its mean density. Its highest energy is read at this
 * share of the peak of rho, which lies above the ripples in a wall. */
static const double FRINGE = 1e-4, HIGHEST = 1e-3;

/* A static potential is looked at again once the gas has spread by this share of the grid. */
static const double SPREAD = 1.0 / 64;

typedef enum { BY_COUPLING, BY_CHANGE, BY_FORCE, BY_DIFFUSION, BY_SPEED } step_limit;

static step_limit limit_of(const wpg_flow *flow) {
    const wpg_mesh *mesh = &flow->mesh;
    const double by_speed = wpg_flow_stable_step(mesh, (wpg_pace){.speed = flow->latest.speed});
    const double by_diffusion =
        wpg_flow_stable_step(mesh, (wpg_pace){.diffusion = flow->latest.diffusion});
    return flow->coupling.hurried                             ? BY_COUPLING
           : flow->hurried                                    ? BY_CHANGE
           : flow->allowed < fmin(by_speed, by_diffusion) / 3 ? BY_FORCE
           : by_diffusion < by_speed                          ? BY_DIFFUSION
                                                              : BY_SPEED;
}

/* The point at which the force does most to the gas. The shares must be up to date. */
static ptrdiff_t most_pushed(const wpg_force_field *field) {
    ptrdiff_t best = 0;
    double most = 0;
    for (ptrdiff_t i = 0; i < field->mesh->nx; i++) {
        if (field->shares[i] * fabs(field->force[i]) > most) {
            most = field->shares[i] * fabs(field->force[i]);
            best = i;
        }
    }
    return best;
}

static void explain(const wpg_plan *plan, const wpg_flow *flow, char *text, size_t size) {
    const wpg_mesh *mesh = &flow->mesh;
    const ptrdiff_t i = most_pushed(&flow->field);
    switch (limit_of(flow)) {
    case BY_COUPLING:
        snprintf(text, size, "the coupling changes that quickly; slow it down in model.c");
        break;
    case BY_CHANGE:
        snprintf(text, size, "the potential changes that quickly; slow it down in potential.V");
        break;
    case BY_FORCE:
        snprintf(text, size,
                 "gas at x = %g feels a force of %.3g for each unit of mass; soften %s, or keep "
                 "the gas out of its walls",
                 wpg_mesh_x(mesh, i), flow->field.force[i],
                 !plan->model->pair       ? "the potential"
                 : plan->model->potential ? "the potential or the pair force"
                                          : "the pair force");
        break;
    case BY_DIFFUSION:
        snprintf(text, size,
                 "a diffusion constant of %.3g acts on points %.3g apart; try --order euler, or "
                 "fewer points in hydro.x",
                 flow->latest.diffusion, mesh->finest);
        break;
    case BY_SPEED:
        snprintf(text, size, "a speed of %.3g crosses points %.3g apart; %s", flow->latest.speed,
                 mesh->finest,
                 flow->latest.speed >
                         JAMMED * wpg_fastest_bare(plan->model->kernel, &mesh->grid.theta)
                     ? "the gas is close to jamming, so thin it"
                     : "give fewer points in hydro.x");
        break;
    }
}

/* The share of the time left for which the potential will keep the steps about as short as `dt`. */
static double share_as_short(const wpg_plan *plan, wpg_flow *flow, double dt) {
    wpg_force_field *field = &flow->field;
    const step_limit limit = limit_of(flow);
    const double now = wpg_force_field_mean(field, field->external);
    const bool external = now > wpg_force_field_mean(field, field->force) / 2;
    if (!field->driven || !(limit == BY_CHANGE || (limit == BY_FORCE && external))) {
        return 1;
    }
    int count = 0;
    for (int k = 0; k < LATER_TIMES; k++) {
        const double t = flow->t + (plan->t_end - flow->t) * (k + M_SQRT1_2) / LATER_TIMES;
        if (limit == BY_CHANGE) {
            count += wpg_force_field_limit_step(field, t, 4 * dt, INFINITY, flow->split) < 4 * dt;
        } else {
            wpg_potential_forces(plan->model->potential, t, (size_t)flow->mesh.nx, field->x,
                                 field->values);
            count += wpg_force_field_mean(field, field->values) > now / 2;
        }
    }
    return (double)count / LATER_TIMES;
}

wpg_status wpg_watch_cost(wpg_watch *watch, const wpg_plan *plan, wpg_flow *flow, double spent,
                          wpg_error *error) {
    const bool stalled = !(flow->dt > 0) && !flow->coupling.sudden;
    watch->allowed += flow->allowed;
    if (!stalled && flow->steps % STEPS_IN_MEAN != 0) {
        return WPG_OK;
    }
    const double dt = stalled ? flow->allowed : watch->allowed / STEPS_IN_MEAN;
    const double each = wpg_plan_step_work(plan, &flow->mesh.grid);
    const double done = spent + each * (double)flow->steps;
    double to_do = each * (plan->t_end - flow->t) / dt;
    watch->allowed = 0;
    if (!stalled && done + to_do <= plan->most_work) {
        return WPG_OK;
    }
    wpg_force_field_update(&flow->field, flow->rho, flow->t);
    wpg_force_field_share_out(&flow->field, flow->rho);
    to_do *= stalled ? 1 : share_as_short(plan, flow, dt);
    if (!stalled && done + to_do <= plan->most_work) {
        return WPG_OK;
    }
    char cause[200];
    explain(plan, flow, cause, sizeof cause);
    if (stalled) {
        return wpg_fail(error, WPG_FAILED,
                        "at t = %g the step has collapsed below the rounding of t, as %s", flow->t,
                        cause);
    }
    return wpg_fail(error, WPG_FAILED,
                    "at t = %g the step is %.2g, as %s. Reaching t = %g would take %.2g updates, "
                    "and the limit is %.3g; --max-work raises it",
                    flow->t, dt, cause, plan->t_end, done + to_do, plan->most_work);
}

void wpg_watch_gas(wpg_watch *watch, const wpg_flow *flow) {
    const wpg_mesh *mesh = &flow->mesh;
    const double least = FRINGE * flow->number / (wpg_mesh_length(mesh) * (double)mesh->nx);
    ptrdiff_t first = 0, last = mesh->nx - 1;
    while (first < last && !(flow->field.density[first] > least * wpg_mesh_width(mesh, first))) {
        first++;
    }
    while (first < last && !(flow->field.density[last] > least * wpg_mesh_width(mesh, last))) {
        last--;
    }
    const double lo = fmax(wpg_mesh_x(mesh, first - 1), mesh->grid.x.min);
    const double hi = fmin(wpg_mesh_x(mesh, last + 1), mesh->grid.x.max);
    watch->reached[0] = watch->has_reached ? fmin(watch->reached[0], lo) : lo;
    watch->reached[1] = watch->has_reached ? fmax(watch->reached[1], hi) : hi;
    watch->has_reached = true;
}

bool wpg_watch_is_due(const wpg_watch *watch, const wpg_plan *plan, const wpg_flow *flow) {
    if (flow->field.driven) {
        return watch->looks < plan->look_count && flow->t >= plan->looks[watch->looks];
    }
    const double spread =
        (watch->reached[1] - watch->reached[0]) - (watch->seen[1] - watch->seen[0]);
    return plan->model->potential && spread > SPREAD * (plan->grid.x.max - plan->grid.x.min);
}

/* The least V at time t where there is gas. It leaves V in the field's `values`. */
static double bottom_at(wpg_force_field *field, double t) {
    double bottom = INFINITY;
    wpg_potential_values(field->model->potential, t, (size_t)field->mesh->nx, field->x,
                         field->values);
    for (ptrdiff_t i = 0; i < field->mesh->nx; i++) {
        bottom = field->shares[i] > 0 ? fmin(bottom, field->values[i]) : bottom;
    }
    return bottom;
}

/* How far above that the gas can climb. */
static double highest_climb(wpg_flow *flow) {
    const wpg_mesh *mesh = &flow->mesh;
    wpg_force_field_share_out(&flow->field, flow->rho);
    const double bottom = bottom_at(&flow->field, flow->t), *potential = flow->field.values;
    double peak = 0, top = -INFINITY;
    for (size_t k = 0; k < wpg_mesh_size(mesh); k++) {
        peak = flow->rho[k] > peak ? flow->rho[k] : peak;
    }
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const double kinetic =
            wpg_climb(flow->field.model, wpg_mesh_species(mesh, j),
                      flow->bare.charges[WPG_BARE_ENERGY][j] - flow->bare.rest_energy[j]);
        const double *row = flow->rho + wpg_mesh_row(mesh, j);
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            const double energy = kinetic + potential[i];
            top = row[i] > HIGHEST * peak && energy > top ? energy : top;
        }
    }
    return top - bottom;
}

/* The extent's `top` is counted from the bottom. */
static wpg_status search(const wpg_plan *plan, wpg_flow *flow, wpg_extent extent, wpg_needs *needs,
                         wpg_error *error) {
    extent.top += bottom_at(&flow->field, extent.t);
    return wpg_features_find(needs, plan->model->potential, extent, plan->energy_span,
                             wpg_stretch_coarsest(&plan->stretch, &flow->mesh.grid), error);
}

wpg_status wpg_watch_features(wpg_watch *watch, const wpg_plan *plan, wpg_flow *flow,
                              wpg_needs *needs, wpg_error *error) {
    const double t = flow->t, lo = watch->reached[0], hi = watch->reached[1];
    const double seen[] = {watch->seen[0], watch->seen[1]};
    const bool afresh = flow->field.driven || !(seen[0] < seen[1]);
    if (!plan->model->potential || (!afresh && lo == seen[0] && hi == seen[1])) {
        return WPG_OK;
    }
    const double climb = highest_climb(flow);
    watch->seen[0] = lo;
    watch->seen[1] = hi;
    watch->has_reached = !flow->field.driven;
    if (!afresh) {
        WPG_TRY(search(plan, flow, (wpg_extent){t, lo, seen[0], climb}, needs, error));
        return search(plan, flow, (wpg_extent){t, seen[1], hi, climb}, needs, error);
    }
    if (!flow->field.driven || !wpg_watch_is_due(watch, plan, flow)) {
        return search(plan, flow, (wpg_extent){t, lo, hi, climb}, needs, error);
    }
    while (wpg_watch_is_due(watch, plan, flow)) {
        const wpg_extent then = {plan->looks[watch->looks++], lo, hi, climb};
        WPG_TRY(search(plan, flow, then, needs, error));
    }
    return WPG_OK;
}
