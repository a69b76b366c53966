/* The constants are choices. */
#include "hydro/general/steep.h"

#include "hydro/walls.h"

/* The cap is at least this many times the force on the gas, which leaves that room to grow within a
 * step. A point lies deep in a wall if its force is DEEP times the cap. */
static const double ROOM = 2, DEEP = 8;

/* Sets the field's spare row to the density, by importance. */
static void weigh_gas(wpg_flow *flow) {
    wpg_mesh_charge_density(&flow->mesh, flow->scales.importance, flow->rho, flow->field.spare);
}

/* So much of that lies at points whose force is finite and above `limit`. */
static double pushed_beyond(const wpg_force_field *field, double limit) {
    double held = 0;
    for (ptrdiff_t i = 0; i < field->mesh->nx; i++) {
        const double force = fabs(field->external[i] + field->pair_force[i]);
        held += force > limit && isfinite(force) ? fabs(field->spare[i]) : 0;
    }
    return held * wpg_mesh_length(field->mesh);
}

void wpg_steep_cap_force(wpg_flow *flow, double t, double least) {
    wpg_force_field *field = &flow->field;
    if (!wpg_model_has_force(field->model)) {
        return;
    }
    wpg_force_field_update(field, flow->rho, t);
    wpg_force_field_share_out(field, flow->rho);
    weigh_gas(flow);
    field->cap = least;
    while (pushed_beyond(field, field->cap / ROOM) > WPG_NEXT_TO_NONE * flow->number) {
        field->cap *= M_SQRT2;
    }
    wpg_force_field_apply_cap(field, t);
}

bool wpg_steep_clear_walls(wpg_flow *flow, double t) {
    const wpg_mesh *mesh = &flow->mesh;
    wpg_force_field *field = &flow->field;
    if (!field->model->potential) {
        return true;
    }
    wpg_force_field_update(field, flow->rho, t);
    weigh_gas(flow);
    const double deep = DEEP * field->cap;
    const bool is_thin = pushed_beyond(field, deep) <= WPG_NEXT_TO_NONE * flow->number;
    double worst = 0;
    bool cleared = false;
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        const double force = field->external[i], held = field->spare[i] * wpg_mesh_length(mesh);
        if (!isfinite(force)) {
            flow->undefined += held;
            flow->undefined_at = fabs(held) > worst ? wpg_mesh_x(mesh, i) : flow->undefined_at;
            worst = fmax(worst, fabs(held));
        }
        if (!isfinite(force) || (is_thin && fabs(force) > deep)) {
            for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
                flow->rho[wpg_mesh_row(mesh, j) + i] = 0;
            }
            cleared = true;
        }
    }
    for (ptrdiff_t j = 0; cleared && j < mesh->ntheta; j++) {
        wpg_mesh_wrap(mesh, flow->rho + wpg_mesh_row(mesh, j));
    }
    if (cleared) {
        wpg_walls_reflect(mesh, flow->rho, WPG_LIKE_DENSITY);
    }
    return fabs(flow->undefined) <= WPG_MOST_UNDEFINED * flow->number;
}
