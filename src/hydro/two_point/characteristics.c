/* Kick, drift, kick (Verlet 1967), with the midpoint rule for the drift. */
#include "hydro/two_point/characteristics.h"

#include <stdlib.h>

#include "support/memory.h"

enum { CUBIC = 4 };

/* Positions that are followed together, and the fewest that are worth threads. Choices. */
enum { BATCH = 64, LEAST_SHARED = 2048 };

typedef struct {
    ptrdiff_t first;
    double weights[CUBIC];
} stencil;

/* NaN gives `lo`. */
WPG_INLINE double clamp(double value, double lo, double hi) {
    return value > lo ? (value < hi ? value : hi) : lo;
}

/* At the ends of an axis the points all lie on one side. */
WPG_INLINE stencil stencil_at(double s, ptrdiff_t points, bool periodic) {
    const double count = (double)points;
    s = periodic && (s < 0 || s >= count) ? s - count * floor(s / count) : s;
    s = clamp(s, -0.5, periodic ? count : count - 0.5);
    const double second = periodic ? floor(s) : clamp(floor(s), 1, count - 3), u = s - second;
    const double outer = u * (u - 1) * (1.0 / 6), inner = (u + 1) * (u - 2) * 0.5;
    return (stencil){(ptrdiff_t)second - 1,
                     {outer * (2 - u), inner * (u - 1), -inner * u, outer * (u + 1)}};
}

WPG_INLINE stencil along_x(const wpg_mesh *mesh, double x) {
    return stencil_at(x, mesh->nx, wpg_mesh_is_periodic(mesh));
}

WPG_INLINE double weigh(const stencil *s, const double values[CUBIC]) {
    return real_fma(s->weights[0], values[0], s->weights[1] * values[1]) +
           real_fma(s->weights[2], values[2], s->weights[3] * values[3]);
}

WPG_INLINE double apply(const stencil *s, const double *row) { return weigh(s, row + s->first); }

WPG_INLINE double value_at(const wpg_mesh *mesh, const double *values, const stencil *x,
                           double theta) {
    const stencil across = stencil_at(theta, mesh->ntheta, false);
    const double *first = values + wpg_mesh_row(mesh, across.first) + x->first;
    double line[CUBIC] = {0};
    for (ptrdiff_t k = 0; k < CUBIC; k++) {
        for (ptrdiff_t i = 0; i < CUBIC; i++) {
            line[i] = real_fma(across.weights[k], first[k * mesh->stride + i], line[i]);
        }
    }
    return weigh(x, line);
}

double wpg_value_at(const wpg_mesh *mesh, const double *values, wpg_position at) {
    const stencil x = along_x(mesh, at.x);
    return value_at(mesh, values, &x, at.theta);
}

void wpg_values_at(const wpg_mesh *mesh, wpg_matrix fields, wpg_position at, double *values) {
    const stencil x = along_x(mesh, at.x), across = stencil_at(at.theta, mesh->ntheta, false);
    for (size_t f = 0; f < fields.stride; f += WPG_LANES) {
        vreal sum = {0};
        for (ptrdiff_t a = 0; a < CUBIC; a++) {
            const ptrdiff_t i = x.first + a, lap = i < 0 ? mesh->nx : i < mesh->nx ? 0 : -mesh->nx;
            const size_t first = (size_t)((i + lap) * mesh->ntheta + across.first);
            vreal line = {0};
            for (size_t k = 0; k < CUBIC; k++) {
                line =
                    vfma(vsplat(across.weights[k]), vload(wpg_row_of(fields, first + k) + f), line);
            }
            sum = vfma(vsplat(x.weights[a]), line, sum);
        }
        vstore(values + f, sum);
    }
}

double wpg_width_at(const wpg_mesh *mesh, double x) {
    const stencil along = along_x(mesh, x);
    return mesh->widths ? apply(&along, mesh->widths) : 1;
}

wpg_status wpg_characteristics_set(wpg_characteristics *paths, const wpg_mesh *mesh,
                                   const wpg_model *model, wpg_error *error) {
    const size_t size = wpg_mesh_size(mesh);
    double *arrays = wpg_allocate(3 * size + 2 * (size_t)mesh->stride, sizeof *arrays);
    *paths = (wpg_characteristics){.mesh = mesh, .lead = arrays};
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    paths->one_dressed = arrays + size;
    paths->mean_lead = arrays + 2 * size;
    paths->kicks[0] = arrays + 3 * size + WPG_PAD;
    paths->kicks[1] = paths->kicks[0] + mesh->stride;
    return wpg_force_field_set(&paths->field, mesh, model, error);
}

void wpg_characteristics_release(wpg_characteristics *paths) {
    wpg_force_field_release(&paths->field);
    free(paths->lead);
    *paths = (wpg_characteristics){0};
}

void wpg_characteristics_start(wpg_characteristics *paths, const wpg_fluid *fluid) {
    const size_t bytes = wpg_mesh_size(paths->mesh) * sizeof(double);
    memcpy(paths->lead, fluid->lead, bytes);
    memcpy(paths->one_dressed, fluid->one_dressed, bytes);
    wpg_force_field_update(&paths->field, fluid->rho, fluid->t);
    paths->t = fluid->t;
    paths->log_c = fluid->log_c;
}

/* Inside a wall of the potential the force may be huge or not finite. */
static void find_kicks(wpg_characteristics *paths, double *kicks) {
    const wpg_mesh *mesh = paths->mesh;
    const double *impulse =
        wpg_force_field_impulse(&paths->field, paths->t + paths->dt / 2, paths->dt / 2);
    const double most = (double)mesh->ntheta;
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        kicks[i] = isnan(impulse[i]) ? 0 : clamp(impulse[i] / mesh->dtheta, -most, most);
    }
    wpg_mesh_wrap(mesh, kicks);
}

void wpg_characteristics_end(wpg_characteristics *paths, const wpg_fluid *fluid) {
    paths->dt = fluid->t - paths->t;
    paths->log_change = fluid->log_c - paths->log_c;
    for (size_t k = 0; k < wpg_mesh_size(paths->mesh); k++) {
        paths->mean_lead[k] = (paths->lead[k] + fluid->lead[k]) / 2;
    }
    find_kicks(paths, paths->kicks[0]);
    wpg_force_field_update(&paths->field, fluid->rho, fluid->t);
    find_kicks(paths, paths->kicks[1]);
}

/* Mirrors a position that lies behind a wall, and returns how far behind it was. */
WPG_INLINE double reflect(const wpg_mesh *mesh, wpg_position *at) {
    const double low = -0.5 - at->x, high = at->x - ((double)mesh->nx - 0.5);
    const double depth = mesh->walls[0] && low > 0 ? -low : mesh->walls[1] && high > 0 ? high : 0;
    if (depth != 0) {
        *at = (wpg_position){at->x - 2 * depth, (double)(mesh->ntheta - 1) - at->theta,
                             at->image + ((depth > 0) == (at->image % 2 == 0) ? 1 : -1)};
    }
    return depth;
}

/* The move in a whole step, at the rates of one position. */
WPG_INLINE wpg_position drift_at(const wpg_characteristics *paths, wpg_position at) {
    const wpg_mesh *mesh = paths->mesh;
    const double sign = reflect(mesh, &at) != 0 ? -1 : 1;
    const stencil x = along_x(mesh, at.x);
    const double lead = value_at(mesh, paths->mean_lead, &x, at.theta);
    const double way = sign * (wpg_theta_at(mesh, at) + lead) * (paths->dt / mesh->dx);
    return (wpg_position){.x = mesh->widths ? way / apply(&x, mesh->widths) : way,
                          .theta = -sign * lead * (paths->log_change / mesh->dtheta)};
}

WPG_INLINE double kick_at(const wpg_characteristics *paths, int which, double x) {
    if (!wpg_model_has_force(paths->field.model)) {
        return 0;
    }
    const stencil along = along_x(paths->mesh, x);
    return apply(&along, paths->kicks[which]);
}

WPG_INLINE wpg_position finish_step(const wpg_characteristics *paths, wpg_position from,
                                    wpg_position drift) {
    const wpg_mesh *mesh = paths->mesh;
    wpg_position to = {from.x + drift.x, from.theta + drift.theta, from.image};
    const double depth = reflect(mesh, &to);
    /* The two kicks take a bounce to happen in mid-step. */
    const double late = depth != 0 ? clamp(depth / drift.x, 0, 1) : 0.5;
    to.theta += (4 * late - 1) * kick_at(paths, 1, to.x);
    to.theta = clamp(to.theta, -1, (double)mesh->ntheta);
    to.x = wpg_mesh_is_periodic(mesh) ? to.x : clamp(to.x, -1, (double)mesh->nx);
    return to;
}

/* A step is one long chain of results, so each of its stages is taken for a batch of positions. */
static void follow_batch(const wpg_characteristics *paths, size_t count, wpg_position *at) {
    wpg_position drifts[BATCH];
    for (size_t k = 0; k < count; k++) {
        at[k].theta += kick_at(paths, 0, at[k].x);
    }
    for (size_t k = 0; k < count; k++) {
        drifts[k] = drift_at(paths, at[k]);
    }
    for (size_t k = 0; k < count; k++) {
        drifts[k] = drift_at(paths, (wpg_position){.x = at[k].x + drifts[k].x / 2,
                                                   .theta = at[k].theta + drifts[k].theta / 2});
    }
    for (size_t k = 0; k < count; k++) {
        at[k] = finish_step(paths, at[k], drifts[k]);
    }
}

void wpg_characteristics_follow(const wpg_characteristics *paths, size_t count,
                                wpg_position *positions) {
#pragma omp parallel for schedule(static) if (count > LEAST_SHARED)
    for (size_t k = 0; k < count; k += BATCH) {
        follow_batch(paths, smaller(BATCH, count - k), positions + k);
    }
}

static wpg_position mirrored(const wpg_mesh *mesh, wpg_position at) {
    return (wpg_position){.x = (double)(mesh->nx - 1) - at.x,
                          .theta = (double)(mesh->ntheta - 1) - at.theta};
}

wpg_position wpg_unfolded(const wpg_mesh *mesh, wpg_position at) {
    wpg_position unfolded = at.image % 2 ? mirrored(mesh, at) : at;
    unfolded.x += (double)at.image * (double)mesh->nx;
    return unfolded;
}

wpg_position wpg_folded(const wpg_mesh *mesh, wpg_position at) {
    const bool periodic = wpg_mesh_is_periodic(mesh);
    const double length = periodic ? wpg_ring_points(mesh) : (double)mesh->nx;
    if ((at.x >= -0.5 && at.x < length - 0.5) || !(periodic || mesh->walls[at.x > 0])) {
        return at;
    }
    const double image = floor((at.x + 0.5) / length);
    at.x -= image * length;
    return periodic || fmod(image, 2) == 0 ? at : mirrored(mesh, at);
}

double wpg_characteristics_travel(const wpg_characteristics *paths, const wpg_fluid *fluid) {
    const wpg_mesh *mesh = paths->mesh;
    const double per_speed = paths->dt / mesh->dx, per_lead = paths->log_change / mesh->dtheta;
    vreal squares = {0}, total = vsplat(WPG_NOT_ZERO);
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        for (ptrdiff_t i = 0; i + WPG_LANES <= mesh->nx; i += WPG_LANES) {
            const ptrdiff_t at = wpg_mesh_row(mesh, j) + i;
            const vreal width = mesh->widths ? vload(mesh->widths + i) : vsplat(1);
            const vreal lead = vload(paths->mean_lead + at);
            const vreal x = (wpg_mesh_theta(mesh, j) + lead) * per_speed / width;
            const vreal theta = 2 * vload(paths->kicks[1] + i) - lead * per_lead;
            const vreal gas = vabs(vload(fluid->rho + at)) * width;
            squares += gas * (x * x + theta * theta);
            total += gas;
        }
    }
    for (int lane = 1; lane < WPG_LANES; lane++) {
        squares[0] += squares[lane];
        total[0] += total[lane];
    }
    return sqrt(squares[0] / total[0]);
}
