/* The force term of the hydrodynamic equation (Doyon 2016). */
#include "hydro/force_field.h"

#include <math.h>
#include <stdlib.h>

#include "numerics/dense.h"
#include "numerics/search.h"
#include "support/memory.h"

/* The shares of a step at which its force is tried. */
enum { TRIALS = 5 };
static const double TIMES[TRIALS] = {0, 0.2, 0.5, 0.75, 1};

/* Where each array begins, in rows of the mesh. */
enum {
    X,
    FORCE,
    EXTERNAL,
    DENSITY,
    VALUES,
    SHARES,
    MISFIT,
    EDGES,
    EDGE_VALUES,
    PAIR_FORCE,
    POTENTIAL,
    CHARGED,
    SPARE,
    SAMPLES,
    ROWS = SAMPLES + TRIALS
};

/* In a step, the force's departure from a parabola in time may move a rapidity by this many
 * spacings. A choice, of accuracy against the number of steps. */
static const double LARGEST_MISFIT = 1e-5;

/* A step that does not suit is shortened by this factor, to 0.7^40 = 6e-7 of itself at most. They
 * are choices, of trials against a step that is shorter than it need be. */
static const double SHORTENING = 0.7;
enum { MAX_SHORTENINGS = 40 };

/* A step with this many landmarks in it may hide something between its samples. */
enum { CROWD = 3 };

/* A cell has a kink of V if its mean force is off that at its point by this many times as much as
 * in the two cells beside it, and by a share of the force. Choices, far from any smooth V. */
static const double KINK_CONTRAST = 20, LEAST_KINK = 1e-4;

/* A cell with a kink takes its mean force. That at its point would be off by a step in V of the
 * order of the spacing. */
static void set_external(wpg_force_field *field, double t) {
    const size_t nx = (size_t)field->mesh->nx;
    double *force = field->external, *edges = field->edges, *V = field->edge_values;
    wpg_potential_forces(field->model->potential, t, nx, field->x, force);
    wpg_potential_values(field->model->potential, t, nx - 1, edges, V);
    double before = NAN, here = NAN;
    for (size_t i = 1; i + 1 < nx; i++) {
        const double after = (V[i - 1] - V[i]) / (edges[i] - edges[i - 1]) - force[i];
        if (fabs(here) > KINK_CONTRAST * (fabs(before) + fabs(after)) &&
            fabs(here) > LEAST_KINK * (fabs(force[i - 1]) + fabs(force[i]))) {
            force[i - 1] += here;
        }
        before = here;
        here = after;
    }
}

wpg_status wpg_force_field_set(wpg_force_field *field, const wpg_mesh *mesh, const wpg_model *model,
                               wpg_error *error) {
    const ptrdiff_t length = mesh->stride;
    double *arrays = wpg_allocate(ROWS * (size_t)length, sizeof *arrays);
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    *field =
        (wpg_force_field){.mesh = mesh,
                          .model = model,
                          .driven = model->potential && !wpg_potential_is_static(model->potential),
                          .x = arrays,
                          .force = arrays + FORCE * length,
                          .external = arrays + EXTERNAL * length,
                          .density = arrays + DENSITY * length,
                          .values = arrays + VALUES * length,
                          .edges = arrays + EDGES * length,
                          .edge_values = arrays + EDGE_VALUES * length,
                          .misfit = arrays + MISFIT * length,
                          .pair_force = arrays + PAIR_FORCE * length,
                          .potential = arrays + POTENTIAL * length,
                          .charged = arrays + DENSITY * length,
                          .spare = arrays + SPARE * length,
                          .samples = arrays + SAMPLES * length,
                          .shares = arrays + SHARES * length};
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        field->x[i] = wpg_mesh_x(mesh, i);
    }
    for (ptrdiff_t i = 0; i + 1 < mesh->nx; i++) {
        field->edges[i] = 0.5 * field->x[i] + 0.5 * field->x[i + 1];
    }
    if (model->potential) {
        set_external(field, 0);
    }
    return model->pair ? wpg_mean_field_set(&field->pair, mesh, model->pair, error) : WPG_OK;
}

void wpg_force_field_release(wpg_force_field *field) {
    free(field->x);
    free(field->pair.store);
    *field = (wpg_force_field){0};
}

void wpg_force_field_couple(wpg_force_field *field, const wpg_bare *bare) {
    field->bare = bare;
    field->cap = INFINITY;
    field->charged =
        field->model->charge ? field->x + CHARGED * field->mesh->stride : field->density;
}

static bool changes_velocities(const wpg_force_field *field) {
    return field->bare && field->bare->per_potential > 0 && field->model->potential;
}

void wpg_force_field_apply_cap(wpg_force_field *field, double t) {
    const size_t nx = (size_t)field->mesh->nx;
    double *V = field->potential, least = INFINITY, most = -INFINITY;
    if (changes_velocities(field)) {
        wpg_potential_values(field->model->potential, t, nx, field->x, V);
    }
    for (size_t i = 0; i < nx; i++) {
        const double force = field->external[i] + field->pair_force[i];
        field->force[i] = isfinite(force) ? fmax(-field->cap, fmin(force, field->cap)) : 0;
        if (field->force[i] == force && isfinite(V[i])) {
            least = fmin(least, V[i]);
            most = fmax(most, V[i]);
        }
    }
    for (size_t i = 0; i < nx; i++) {
        V[i] = least <= most ? fmax(least, fmin(V[i], most)) : isfinite(V[i]) ? V[i] : 0;
    }
}

static void find_densities(wpg_force_field *field, const double *rho) {
    wpg_mesh_density(field->mesh, rho, field->density);
    if (field->charged != field->density) {
        wpg_mesh_charge_density(field->mesh, field->bare->coupled, rho, field->charged);
    }
}

void wpg_force_field_update(wpg_force_field *field, const double *rho, double t) {
    const size_t nx = (size_t)field->mesh->nx;
    if (field->driven || field->model->pair) {
        find_densities(field, rho);
    }
    if (field->driven) {
        set_external(field, t);
    }
    memcpy(field->force, field->external, nx * sizeof(double));
    for (size_t i = 0; field->model->pair && i < nx; i++) {
        field->pair_force[i] =
            wpg_dot(nx, field->pair.force + (ptrdiff_t)i * field->pair.skip, field->density);
        field->force[i] += field->pair_force[i];
    }
    if (field->bare && wpg_model_has_force(field->model)) {
        wpg_force_field_apply_cap(field, t);
    }
}

static double largest_of(ptrdiff_t count, const double *values) {
    double largest = 0;
    bool finite = true;
    for (ptrdiff_t i = 0; i < count; i++) {
        largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
        finite &= isfinite(values[i]) != 0;
    }
    return finite ? largest : NAN;
}

double wpg_force_field_strength(const wpg_force_field *field) {
    return largest_of(field->mesh->nx, field->force);
}

void wpg_force_field_share_out(wpg_force_field *field, const double *rho) {
    const ptrdiff_t nx = field->mesh->nx;
    double total = WPG_NOT_ZERO;
    wpg_mesh_density(field->mesh, rho, field->density);
    for (ptrdiff_t i = 0; i < nx; i++) {
        total += fabs(field->density[i]);
    }
    for (ptrdiff_t i = 0; i < nx; i++) {
        const double share = fabs(field->density[i]) / total;
        field->shares[i] = share * (double)nx > WPG_NEXT_TO_NONE ? share : 0;
    }
}

double wpg_force_field_mean(const wpg_force_field *field, const double *values) {
    double mean = 0;
    for (ptrdiff_t i = 0; i < field->mesh->nx; i++) {
        mean += isfinite(values[i]) ? field->shares[i] * fabs(values[i]) : 0;
    }
    return mean;
}

static double add_pair_energy(const wpg_force_field *field, double energy) {
    const size_t nx = (size_t)field->mesh->nx;
    for (size_t i = 0; field->model->pair && i < nx; i++) {
        energy +=
            field->density[i] *
            wpg_dot(nx, field->pair.energy + (ptrdiff_t)i * field->pair.skip, field->density) / 2;
    }
    return energy * wpg_mesh_length(field->mesh);
}

double wpg_force_field_energy(wpg_force_field *field, const double *rho, double t) {
    const size_t nx = (size_t)field->mesh->nx;
    double energy = 0;
    find_densities(field, rho);
    if (field->model->potential) {
        wpg_potential_values(field->model->potential, t, nx, field->x, field->values);
        for (size_t i = 0; i < nx; i++) {
            field->values[i] = field->density[i] == 0 ? 0 : field->values[i];
        }
        energy = wpg_dot(nx, field->values, field->charged);
    }
    return add_pair_energy(field, energy);
}

double wpg_force_field_pair_energy(const wpg_force_field *field) {
    return add_pair_energy(field, 0);
}

static double size_of(const wpg_force_field *field, const double *values, bool on_gas) {
    return on_gas || field->bare ? wpg_force_field_mean(field, values)
                                 : largest_of(field->mesh->nx, values);
}

static double strength_of(const wpg_force_field *field, const double *force, bool on_gas) {
    double largest = field->bare ? 0 : size_of(field, force, on_gas);
    for (ptrdiff_t i = 0; field->bare && i < field->mesh->nx; i++) {
        largest = isfinite(force[i]) ? fmax(largest, fmin(fabs(force[i]), field->cap)) : largest;
    }
    return largest;
}

/* Where V changes the velocities, its changes count as the force that would move the gas by as many
 * spacings. */
static void add_drift(wpg_force_field *field, double t, double *force) {
    if (changes_velocities(field)) {
        const double factor =
            field->bare->per_potential * wpg_force_field_unit_kick(field) / field->mesh->dx;
        wpg_potential_values(field->model->potential, t, (size_t)field->mesh->nx, field->x,
                             field->spare);
        for (ptrdiff_t i = 0; i < field->mesh->nx; i++) {
            force[i] += factor * field->spare[i];
        }
    }
}

/* Compares the force at two other times with the parabola through the three that a step samples.
 * The weights add up the two differences, in which a cubic all but cancels, as it does in the
 * step. */
static bool step_suits(wpg_force_field *field, double t, double dt, double largest_kick,
                       bool on_gas) {
    static const double WEIGHTS[] = {-0.48 + 0.125, 1, -0.64 - 0.75, 1, 0.12 - 0.375};
    const ptrdiff_t nx = field->mesh->nx;
    double *force = field->values, *misfit = field->misfit, strongest = 0;
    memset(misfit, 0, (size_t)nx * sizeof *misfit);
    for (int k = 0; k < TRIALS; k++) {
        wpg_potential_forces(field->model->potential, t + TIMES[k] * dt, (size_t)nx, field->x,
                             force);
        strongest = fmax(strongest, strength_of(field, force, on_gas));
        add_drift(field, t + TIMES[k] * dt, force);
        for (ptrdiff_t i = 0; i < nx; i++) {
            misfit[i] += WEIGHTS[k] * force[i];
        }
    }
    return !(strongest * dt > largest_kick) && !(size_of(field, misfit, on_gas) * dt >
                                                 LARGEST_MISFIT * wpg_force_field_unit_kick(field));
}

/* Whether the force at a landmark within the step lies off the quartic through `samples`. A
 * parabola would object to the cubic of a smooth force, which does the step no harm. */
static bool departs(wpg_force_field *field, double t, double dt, double landmark, bool on_gas) {
    const ptrdiff_t nx = field->mesh->nx, row = field->mesh->stride;
    const double s = (landmark - t) / dt, *samples = field->samples;
    double *misfit = field->misfit;
    wpg_potential_forces(field->model->potential, landmark, (size_t)nx, field->x, misfit);
    add_drift(field, landmark, misfit);
    for (int k = 0; k < TRIALS; k++) {
        double weight = 1;
        for (int m = 0; m < TRIALS; m++) {
            weight *= m == k ? 1 : (s - TIMES[m]) / (TIMES[k] - TIMES[m]);
        }
        for (ptrdiff_t i = 0; i < nx; i++) {
            misfit[i] -= weight * samples[k * row + i];
        }
    }
    return size_of(field, misfit, on_gas) * dt > LARGEST_MISFIT * wpg_force_field_unit_kick(field);
}

/* Ends the step before the first landmark that shows something which its samples miss. */
static double stop_before_pulse(wpg_force_field *field, double t, double dt, bool on_gas) {
    const double *marks = field->landmarks.values;
    const size_t count = field->landmarks.count;
    const size_t first = wpg_interval_of(marks, count, t) + 1;
    if (first + CROWD > count || !(marks[first + CROWD - 1] - t < dt)) {
        return dt;
    }
    for (int k = 0; k < TRIALS; k++) {
        wpg_potential_forces(field->model->potential, t + TIMES[k] * dt, (size_t)field->mesh->nx,
                             field->x, field->samples + k * field->mesh->stride);
        add_drift(field, t + TIMES[k] * dt, field->samples + k * field->mesh->stride);
    }
    for (size_t k = first; k < count && marks[k] - t < dt; k++) {
        if (departs(field, t, dt, marks[k], on_gas)) {
            return marks[k > first + CROWD - 1 ? k - 1 : first + CROWD - 1] - t;
        }
    }
    return dt;
}

double wpg_force_field_limit_step(wpg_force_field *field, double t, double dt, double largest_kick,
                                  bool on_gas) {
    while (field->driven) {
        for (int k = 0; k < MAX_SHORTENINGS && !step_suits(field, t, dt, largest_kick, on_gas);
             k++) {
            dt *= SHORTENING;
        }
        const double shorter = stop_before_pulse(field, t, dt, on_gas);
        if (shorter == dt) {
            break;
        }
        dt = shorter;
    }
    return dt;
}

const double *wpg_force_field_impulse(wpg_force_field *field, double middle, double duration) {
    const ptrdiff_t nx = field->mesh->nx;
    double *impulse = field->values;
    if (field->driven) {
        wpg_potential_forces(field->model->potential, middle, (size_t)nx, field->x, impulse);
    }
    for (ptrdiff_t i = 0; i < nx; i++) {
        const double change = field->driven ? impulse[i] - field->external[i] : 0;
        impulse[i] = (field->force[i] + 2 * change / 3) * duration;
    }
    return impulse;
}

void wpg_force_field_sample(wpg_force_field *field, double t, double end) {
    const double times[] = {t, t + (end - t) / 2, end};
    for (int k = 0; field->driven && k < 3; k++) {
        wpg_potential_values(field->model->potential, times[k], (size_t)field->mesh->nx, field->x,
                             field->samples + k * field->mesh->stride);
    }
}

double wpg_force_field_work(const wpg_force_field *field, double share) {
    const double *first = field->samples, *middle = first + field->mesh->stride,
                 *last = middle + field->mesh->stride;
    double work = 0;
    for (ptrdiff_t i = 0; field->driven && i < field->mesh->nx; i++) {
        const double slope =
            (3 - 4 * share) * (middle[i] - first[i]) + (4 * share - 1) * (last[i] - middle[i]);
        work += isfinite(slope) ? slope * field->charged[i] : 0;
    }
    return work * wpg_mesh_length(field->mesh);
}
