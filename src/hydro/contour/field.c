/* Each point moves with the effective velocity of the seas at its x (Doyon 2017b). The term for c
 * is that of Bastianello 2019, whose dressed force is (theta^dr - theta 1^dr) / c for Lieb-Liniger.
 * Points are independent, so threads change no bit. */
#include "hydro/contour/field.h"

#include <omp.h>
#include <stdlib.h>

#include "model/lieb_liniger.h"
#include "numerics/dense.h"
#include "support/memory.h"

/* A point is the edge of a lone sea if it lies within this share of the half-width of it. */
static const double ON_EDGE = 1e-6;

/* The work of a point or a node without its dressing, and of a pair of cells; and the work in one
 * pass from which threads pay. Rough measurements. */
enum { POINT_WORK = 150, CELL_PAIRS_PER_WORK = 4, HEAVY_WORK = 100000 };

/* Segments to a panel in the integrals that a step needs: two for each node. */
enum { STRIDE = 12 };

/* No segment of a sound trial spans this many copies of the space. */
static const double MOST_COPIES = 2;

wpg_status wpg_field_set(wpg_field *field, const wpg_model *model, double fastest, double tolerance,
                         wpg_error *error) {
    *field = (wpg_field){.model = model};
    field->sea_model = wpg_sea_model_new(model->kernel, 2 * fastest, tolerance, error);
    if (!field->sea_model) {
        return error->status;
    }
    field->table.unit = fastest / wpg_one_sea_scale(field->sea_model);
    field->seas = wpg_allocate((size_t)omp_get_max_threads(), sizeof *field->seas);
    field->threads = field->seas ? omp_get_max_threads() : 0;
    return field->seas ? WPG_OK : wpg_fail_memory(error);
}

void wpg_field_release(wpg_field *field) {
    wpg_sea_model_free(field->sea_model);
    for (int k = 0; k < field->threads; k++) {
        wpg_seas_release(field->seas + k);
    }
    wpg_branches_release(&field->branches);
    wpg_quadrature_release(&field->rule);
    void *const arrays[] = {field->seas,  field->pair.shifts, field->places,    field->shapes,
                            field->x,     field->forces,      field->densities, field->interactions,
                            field->values};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) {
        free(arrays[k]);
    }
    *field = (wpg_field){0};
}

double wpg_field_work(const wpg_field *field) {
    uint64_t work = field->work;
    for (int k = 0; k < field->threads; k++) {
        work += field->seas[k].work;
    }
    return (double)work;
}

wpg_field_result wpg_field_place(wpg_field *field, const wpg_contour *contour, wpg_point *points) {
    if (contour->count > field->capacity) {
        const size_t capacity = contour->capacity;
        if (!WPG_RESIZE(field->places, capacity) || !WPG_RESIZE(field->shapes, capacity) ||
            !WPG_RESIZE(field->x, capacity) || !WPG_RESIZE(field->forces, capacity)) {
            return WPG_FIELD_NO_MEMORY;
        }
        field->capacity = capacity;
    }
    wpg_contour_join(contour, points, field->places);
    for (size_t i = 0; i < contour->count; i++) {
        if (!isfinite(points[i].x + points[i].theta) ||
            (contour->spans[i] > 0 &&
             !(fabs(field->places[i + 1].copy - field->places[i].copy) < MOST_COPIES))) {
            return WPG_FIELD_FLUNG;
        }
    }
    wpg_contour_shape(contour, points, field->shapes);
    return WPG_FIELD_FOUND;
}

wpg_field_result wpg_field_load(wpg_field *field, const wpg_contour *contour, wpg_point *points,
                                wpg_moment moment) {
    const wpg_field_result result = wpg_field_place(field, contour, points);
    if (result != WPG_FIELD_FOUND) {
        return result;
    }
    if (field->model->coupling) {
        field->sea_model->kernel = wpg_lieb_liniger_with(field->model->kernel, moment.c);
    }
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < contour->count; i++) {
        const double theta =
            wpg_copy_sign(contour->geometry, field->places[i].copy) * points[i].theta;
        lowest = fmin(lowest, theta);
        highest = fmax(highest, theta);
    }
    field->work += POINT_WORK * contour->count;
    if (!wpg_branches_find(&field->branches, contour, points, field->places, field->shapes) ||
        !wpg_one_sea_extend(&field->table, field->sea_model, (highest - lowest) / 2, field->seas)) {
        return WPG_FIELD_NO_MEMORY;
    }
    return field->model->pair && !wpg_pair_field_holds(&field->pair, field->branches.range)
               ? WPG_FIELD_FLUNG
               : WPG_FIELD_FOUND;
}

static wpg_field_result dress(const wpg_field *field, wpg_seas *seas,
                              const wpg_sea_accuracy *accuracy) {
    const wpg_seas_result result = wpg_seas_dress(seas, field->sea_model, accuracy);
    return result == WPG_SEAS_DRESSED    ? WPG_FIELD_FOUND
           : result == WPG_SEAS_UNSTABLE ? WPG_FIELD_UNSTABLE
                                         : WPG_FIELD_NO_MEMORY;
}

wpg_field_result wpg_field_dress(const wpg_field *field, double x, wpg_seas *seas) {
    return wpg_branches_cross(&field->branches, x, &seas->edges)
               ? dress(field, seas, &field->sea_model->fine)
               : WPG_FIELD_NO_MEMORY;
}

static bool is_tabulated(const wpg_field *field, const wpg_places *edges, wpg_one_sea *state) {
    return edges->count == 2 && edges->at[1] > edges->at[0] &&
           wpg_one_sea_find(&field->table, field->sea_model, (edges->at[1] - edges->at[0]) / 2,
                            state);
}

static wpg_field_result velocity_at(const wpg_field *field, wpg_seas *seas, wpg_point point,
                                    double *velocity) {
    if (!wpg_branches_cross(&field->branches, point.x, &seas->edges)) {
        return WPG_FIELD_NO_MEMORY;
    }
    wpg_one_sea state;
    if (is_tabulated(field, &seas->edges, &state)) {
        const double *edges = seas->edges.at, centre = (edges[0] + edges[1]) / 2;
        const double side = (point.theta - centre) / (edges[1] - centre);
        if (fabs(fabs(side) - 1) < ON_EDGE) {
            *velocity = centre + side * state.sound;
            return WPG_FIELD_FOUND;
        }
    }
    const wpg_field_result result = dress(field, seas, &field->sea_model->quick);
    *velocity = result == WPG_FIELD_FOUND ? wpg_seas_velocity(seas, point.theta) : 0;
    return isfinite(*velocity) ? result : WPG_FIELD_UNSTABLE;
}

static wpg_field_result weigh_at(const wpg_field *field, wpg_seas *seas, size_t node) {
    if (!wpg_branches_cross(&field->branches, field->rule.x.at[node], &seas->edges)) {
        return WPG_FIELD_NO_MEMORY;
    }
    wpg_one_sea state = {0};
    double moments[2];
    if (is_tabulated(field, &seas->edges, &state)) {
        moments[0] = state.density;
        moments[1] = state.density * (seas->edges.at[0] + seas->edges.at[1]) / 2;
    } else {
        const wpg_field_result result = dress(field, seas, &field->sea_model->quick);
        if (result != WPG_FIELD_FOUND) {
            return result;
        }
        wpg_seas_moments(seas, 0, 2, moments);
        state.interaction = wpg_seas_interaction(seas);
    }
    field->densities[node] = moments[0];
    field->values[node] = moments[1];
    field->interactions[node] = state.interaction;
    return WPG_FIELD_FOUND;
}

wpg_field_result wpg_field_set_rule(wpg_field *field, size_t stride) {
    const bool done =
        (!field->model->pair ||
         wpg_pair_field_cut(&field->pair, field->branches.range, &field->rule)) &&
        wpg_quadrature_set(&field->rule, &field->branches, stride, !field->model->pair) &&
        WPG_RESIZE(field->densities, field->rule.x.capacity) &&
        WPG_RESIZE(field->interactions, field->rule.x.capacity) &&
        WPG_RESIZE(field->values, field->rule.x.capacity);
    field->work += POINT_WORK * field->rule.x.count;
    return done ? WPG_FIELD_FOUND : WPG_FIELD_NO_MEMORY;
}

wpg_field_result wpg_field_weigh(wpg_field *field) {
    int worst = wpg_field_set_rule(field, STRIDE);
    const size_t count = worst == WPG_FIELD_FOUND ? field->rule.x.count : 0;
#pragma omp parallel for schedule(dynamic, 16) reduction(max                                       \
                                                         : worst)                                  \
    num_threads(field->threads) if (field->is_heavy)
    for (size_t q = 0; q < count; q++) {
        const int result = weigh_at(field, field->seas + omp_get_thread_num(), q);
        worst = result > worst ? result : worst;
    }
    if (worst == WPG_FIELD_FOUND && field->finds_momentum) {
        field->momentum = wpg_dot(count, field->rule.weights.at, field->values);
    }
    if (worst == WPG_FIELD_FOUND && field->model->pair) {
        wpg_pair_field_solve(&field->pair, field->branches.range, &field->rule, field->densities);
        field->work += (uint64_t)(field->pair.count * field->pair.count) / CELL_PAIRS_PER_WORK;
    }
    return (wpg_field_result)worst;
}

/* Of `values` times the density. They need not be finite where there is no gas. */
static double integral_over_gas(const wpg_field *field) {
    double sum = 0;
    for (size_t q = 0; q < field->rule.x.count; q++) {
        if (field->densities[q] > 0) {
            sum += field->rule.weights.at[q] * field->densities[q] * field->values[q];
        }
    }
    return sum;
}

double wpg_field_external_energy(wpg_field *field, double t) {
    if (!field->model->potential) {
        return 0;
    }
    wpg_potential_values(field->model->potential, t, field->rule.x.count, field->rule.x.at,
                         field->values);
    return integral_over_gas(field);
}

static wpg_field_result find_power(wpg_field *field, wpg_moment moment, double *power) {
    const wpg_model *model = field->model;
    const bool driven =
        model->potential && !wpg_potential_is_static(model->potential) && !moment.frozen;
    *power = 0;
    const wpg_field_result result =
        driven || model->pair || moment.ramp != 0 || field->finds_momentum ? wpg_field_weigh(field)
                                                                           : WPG_FIELD_FOUND;
    if (result != WPG_FIELD_FOUND) {
        return result;
    }
    if (driven) {
        wpg_potential_rates(model->potential, moment.t, field->rule.x.count, field->rule.x.at,
                            field->values);
        const double sum = integral_over_gas(field);
        *power = isfinite(sum) ? sum : 0; /* as for sqrt(t) at t = 0 */
    }
    for (size_t q = 0; moment.ramp != 0 && q < field->rule.x.count; q++) {
        *power += moment.ramp * field->rule.weights.at[q] * field->interactions[q];
    }
    return WPG_FIELD_FOUND;
}

static wpg_field_result find_forces(wpg_field *field, size_t count, wpg_moment moment,
                                    wpg_point_rate *rates) {
    const wpg_model *model = field->model;
    for (size_t i = 0; i < count; i++) {
        field->x[i] = field->places[i].x;
        field->forces[i] = 0;
    }
    if (model->potential && !moment.frozen) {
        wpg_potential_forces(model->potential, moment.t, count, field->x, field->forces);
    }
    for (size_t i = 0; i < count; i++) {
        rates[i].external = field->forces[i];
        rates[i].force =
            field->forces[i] +
            (model->pair && !moment.frozen ? wpg_pair_field_force(&field->pair, field->x[i]) : 0);
        if (!isfinite(rates[i].force)) {
            field->undefined_at = field->x[i];
            return WPG_FIELD_BAD_FORCE;
        }
    }
    return WPG_FIELD_FOUND;
}

wpg_field_result wpg_field_rates(wpg_field *field, const wpg_contour *contour,
                                 const wpg_point *points, wpg_moment moment, wpg_point_rate *rates,
                                 double *power) {
    const double before = wpg_field_work(field);
    int worst = find_power(field, moment, power);
    worst =
        worst == WPG_FIELD_FOUND ? (int)find_forces(field, contour->count, moment, rates) : worst;
    const size_t count = worst == WPG_FIELD_FOUND ? contour->count : 0;
    size_t most = field->most_seas;
#pragma omp parallel for schedule(dynamic, 16) reduction(max                                       \
                                                         : worst, most)                            \
    num_threads(field->threads) if (field->is_heavy)
    for (size_t i = 0; i < count; i++) {
        wpg_seas *seas = field->seas + omp_get_thread_num();
        const double sign = wpg_copy_sign(contour->geometry, field->places[i].copy);
        double velocity = 0;
        const int result = velocity_at(
            field, seas, (wpg_point){field->places[i].x, sign * points[i].theta}, &velocity);
        rates[i].velocity = moment.frozen ? 0 : sign * velocity;
        rates[i].ramp = moment.ramp * (points[i].theta - sign * velocity);
        worst = result > worst ? result : worst;
        most = seas->edges.count / 2 > most ? seas->edges.count / 2 : most;
    }
    field->most_seas = most;
    field->is_heavy = wpg_field_work(field) - before > HEAVY_WORK;
    return (wpg_field_result)worst;
}
