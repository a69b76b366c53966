/* Sums of rho and of its flux over theta, with the weights of each charge, and then over bins. */
#include "hydro/output/charges.h"

#include <stdlib.h>

#include "hydro/output/local_state.h"
#include "hydro/walls.h"
#include "numerics/dense.h"
#include "support/memory.h"

/* An end of the rapidities is 1 / END of them, about as much as a thermal tail beyond it holds. It
 * counts if the charge grows by GROWTH over twice that: one that is bounded loses no more there
 * than the number does. Choices. */
enum { END = 32, GROWTH = 2 };

/* The initial state has its own cut-off, which a wide grid passes. So the ends are those of the
 * points that hold more than this share of the packets. */
static const double EMPTY = 1e-15;

/* An end within the grid that has more than this share of the packets is no tail that was cut off:
 * the gas itself ends there. */
static const double MOST_IN_TAIL = 1e-3;

wpg_status wpg_grid_charges_set(wpg_grid_charges *charges, const wpg_settings *settings,
                                wpg_flow *flow, wpg_error *error) {
    const wpg_measure_spec *measure = &settings->measure;
    *charges = (wpg_grid_charges){.measure = measure, .flow = flow};
    if (!measure->currents && measure->charges.count == 0) {
        return WPG_OK;
    }
    if (wpg_binner_set(&charges->x, measure->x, &flow->mesh, WPG_X,
                       wpg_geometry_with(settings->ring, settings->walls))) {
        charges->line = wpg_allocate((size_t)charges->x.points, sizeof *charges->line);
    }
    if (!charges->line) {
        return wpg_fail_memory(error);
    }
    for (size_t k = 0; k < measure->charges.count; k++) {
        WPG_TRY(wpg_charge_weights_of_rows(&charges->named[k], measure->charges.items[k].formula,
                                           &flow->mesh, error));
    }
    return WPG_OK;
}

void wpg_grid_charges_release(wpg_grid_charges *charges) {
    for (int k = 0; k < WPG_MAX_CHARGES; k++) {
        wpg_charge_weights_release(&charges->named[k]);
    }
    wpg_binner_release(&charges->x);
    free(charges->line);
    *charges = (wpg_grid_charges){0};
}

wpg_status wpg_grid_charges_check(const wpg_grid_charges *charges, const double *spectrum,
                                  wpg_error *error) {
    for (size_t k = 0; k < charges->measure->charges.count; k++) {
        WPG_TRY(wpg_charge_weights_check(&charges->named[k], spectrum, charges->flow->t, error));
    }
    return WPG_OK;
}

/* The means over the bins of the integral of h `values` over theta. */
static void integrate(wpg_grid_charges *charges, const double *h, const double *values,
                      double *means) {
    const wpg_mesh *mesh = &charges->flow->mesh;
    memset(charges->line, 0, (size_t)charges->x.points * sizeof *charges->line);
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const double *row = values + wpg_mesh_row(mesh, j) + charges->x.first;
        const double weight = mesh->dtheta * h[j];
        for (ptrdiff_t i = 0; i < charges->x.points; i++) {
            charges->line[i] += weight * row[i];
        }
    }
    wpg_binner_means(&charges->x, charges->line, means, 1);
}

/* Adds to `whole` and `at_ends` for the `count` rows of one species. */
static void weigh_species(size_t count, const double *h, const double *spectrum, double *whole,
                          double *at_ends) {
    size_t first = 0, last = count - 1;
    double number = 0;
    for (size_t j = 0; j <= last; j++) {
        number += spectrum[j];
    }
    while (first < last && fabs(spectrum[first]) <= EMPTY * number) {
        first++;
    }
    while (first < last && fabs(spectrum[last]) <= EMPTY * number) {
        last--;
    }
    const size_t end = (last - first) / END + 1, inwards = last - first < 2 * end ? 0 : 2 * end;
    double held[2] = {0, 0};
    for (size_t j = 0; j < inwards; j++) {
        held[0] += fabs(spectrum[first + j]);
        held[1] += fabs(spectrum[last - j]);
    }
    const bool low = (first == 0 || held[0] < MOST_IN_TAIL * number) &&
                     fabs(h[first]) > GROWTH * fabs(h[first + inwards]);
    const bool high = (last + 1 == count || held[1] < MOST_IN_TAIL * number) &&
                      fabs(h[last]) > GROWTH * fabs(h[last - inwards]);
    for (size_t j = 0; j < count; j++) {
        const double size = fabs(h[j] * spectrum[j]);
        *whole += size;
        *at_ends += (low && j < first + end) || (high && j + end > last) ? size : 0;
    }
}

static void weigh_ends(wpg_grid_charges *charges, size_t k, const double *spectrum) {
    const wpg_mesh *mesh = &charges->flow->mesh;
    double whole = 0, at_ends = 0;
    for (ptrdiff_t j = 0; !mesh->wraps_theta && j < mesh->ntheta; j += mesh->per_species) {
        weigh_species((size_t)mesh->per_species, charges->named[k].values + j, spectrum + j, &whole,
                      &at_ends);
    }
    charges->whole[k] = fmax(charges->whole[k], whole);
    charges->at_ends[k] = fmax(charges->at_ends[k], at_ends);
}

/* Between steps, the flow's flux is free. */
static wpg_status fill_currents(wpg_grid_charges *charges, const wpg_transport_row *out,
                                wpg_error *error) {
    wpg_flow *flow = charges->flow;
    if (flow->general) {
        wpg_force_field_update(&flow->field, flow->rho, flow->t);
        wpg_general_current_observe(flow->general, flow->rho, flow->flux);
    } else {
        WPG_TRY(wpg_current_observe(flow->current, flow->rho, flow->flux, error));
    }
    wpg_walls_reflect(&flow->mesh, flow->flux, WPG_LIKE_CURRENT);
    for (int p = 0; p < WPG_BUILT_IN_CURRENTS; p++) {
        integrate(charges, flow->bare.charges[p], flow->flux, out->currents[p]);
    }
    for (size_t k = 0; k < charges->measure->charges.count; k++) {
        integrate(charges, charges->named[k].values, flow->flux, out->named[k].current);
    }
    return WPG_OK;
}

wpg_status wpg_grid_charges_fill(wpg_grid_charges *charges, const double *spectrum,
                                 const wpg_transport_row *out, wpg_error *error) {
    const wpg_flow *flow = charges->flow;
    for (size_t k = 0; k < charges->measure->charges.count; k++) {
        const wpg_charge_weights *h = &charges->named[k];
        *out->named[k].total = flow->mesh.dtheta * wpg_dot(h->count, h->values, spectrum);
        if (out->named[k].density) {
            integrate(charges, h->values, flow->rho, out->named[k].density);
        }
        weigh_ends(charges, k, spectrum);
    }
    return out->currents[0] ? fill_currents(charges, out, error) : WPG_OK;
}

wpg_hydro_truncation wpg_grid_charges_truncation(const wpg_grid_charges *charges) {
    wpg_hydro_truncation worst = {0};
    for (size_t k = 0; k < charges->measure->charges.count; k++) {
        if (charges->at_ends[k] > worst.share * charges->whole[k]) {
            worst = (wpg_hydro_truncation){charges->measure->charges.items[k].name,
                                           charges->at_ends[k] / charges->whole[k]};
        }
    }
    return worst;
}
