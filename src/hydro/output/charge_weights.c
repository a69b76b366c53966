/* Product integration (Atkinson 1997), over the stretches from each point to the next. */
#include "hydro/output/charge_weights.h"

#include <stdlib.h>

#include "formula/flaws.h"
#include "hydro/output/charge_pieces.h"
#include "measure/charge.h"
#include "numerics/gauss.h"
#include "support/memory.h"

/* The share of the packets that must lie at a flaw for the run to stop. A choice, as for a force
 * that is not finite: less may be ripples. */
static const double MOST_OMITTED = 1e-4;

/* Also for the points beyond the grid, as far as the interpolant reaches. */
static double point_at(const wpg_bins *theta, ptrdiff_t j) {
    return theta->min + ((double)j + 0.5) * wpg_bins_width(theta);
}

/* The rows of one species. */
typedef struct {
    wpg_section h;
    const wpg_bins *theta;
    bool wraps;
    double *values, *omitted, *flaws;
} species_rows;

/* The row of point j, or -1 if it lies beyond the grid. */
static ptrdiff_t row_of(const species_rows *rows, ptrdiff_t j) {
    const ptrdiff_t count = (ptrdiff_t)rows->theta->count;
    return rows->wraps ? (j + count) % count : j >= 0 && j < count ? j : -1;
}

/* Where the stretch after point m begins. A periodic rapidity goes no further than the grid. */
static double stretch_at(const species_rows *rows, ptrdiff_t m) {
    const double theta = point_at(rows->theta, m);
    return rows->wraps ? fmax(rows->theta->min, fmin(theta, rows->theta->max)) : theta;
}

/* Adds a piece of the stretch after point m to the weights of the points around it. With no
 * formula, h is 1. */
static void add_piece(const wpg_section *h, const species_rows *rows, ptrdiff_t m, double lo,
                      double hi, double *weights) {
    const double spacing = wpg_bins_width(rows->theta);
    double nodes[WPG_ORDER], values[WPG_ORDER];
    for (size_t k = 0; k < WPG_ORDER; k++) {
        nodes[k] = wpg_rule_node(lo, hi, k);
        values[k] = 1;
    }
    if (h) {
        wpg_charge_section_at_nodes(h, WPG_ORDER, nodes, values);
    }
    for (ptrdiff_t j = m - WPG_SPREAD + 1; j <= m + WPG_SPREAD; j++) {
        const ptrdiff_t row = row_of(rows, j);
        for (size_t k = 0; row >= 0 && k < WPG_ORDER; k++) {
            weights[row] += (hi - lo) / (2 * spacing) * wpg_gauss_rule()->weights[k] * values[k] *
                            wpg_cardinal((nodes[k] - point_at(rows->theta, j)) / spacing);
        }
    }
}

static void omit(const species_rows *rows, ptrdiff_t m, double flaw) {
    add_piece(NULL, rows, m, stretch_at(rows, m), stretch_at(rows, m + 1), rows->omitted);
    for (ptrdiff_t j = m; j <= m + 1; j++) {
        if (row_of(rows, j) >= 0) {
            rows->flaws[row_of(rows, j)] = flaw;
        }
    }
}

static wpg_status integrate(const species_rows *rows, wpg_places *cuts, wpg_error *error) {
    const wpg_section *h = &rows->h;
    const ptrdiff_t beyond = rows->wraps ? 1 : WPG_SPREAD;
    const ptrdiff_t first = -beyond, end = (ptrdiff_t)rows->theta->count + beyond - 1;
    double any_flaw = NAN;
    WPG_TRY(
        wpg_charge_section_cuts(h, stretch_at(rows, first), stretch_at(rows, end), cuts, error));
    WPG_TRY(wpg_formula_first_flaw(h, stretch_at(rows, first), stretch_at(rows, end), &any_flaw,
                                   error));
    size_t next = 0;
    for (ptrdiff_t m = first; m < end; m++) {
        double lo = stretch_at(rows, m), flaw = NAN;
        const double hi = stretch_at(rows, m + 1), margin = (hi - lo) / 2;
        /* Right beside a pole, a mere ripple of rho would outweigh the gas. */
        if (!isnan(any_flaw)) {
            WPG_TRY(wpg_formula_first_flaw(h, lo - margin, hi + margin, &flaw, error));
        }
        if (!isnan(flaw)) {
            omit(rows, m, flaw);
            continue;
        }
        for (; next < cuts->count && cuts->at[next] < hi; next++) {
            if (cuts->at[next] > lo) {
                add_piece(h, rows, m, lo, cuts->at[next], rows->values);
                lo = cuts->at[next];
            }
        }
        add_piece(h, rows, m, lo, hi, rows->values);
    }
    return WPG_OK;
}

static bool allocate(wpg_charge_weights *weights, const wpg_formula *formula, size_t count) {
    double *values = wpg_allocate(3 * count, sizeof *values);
    *weights =
        values ? (wpg_charge_weights){formula, count, values, values + count, values + 2 * count}
               : (wpg_charge_weights){0};
    return values != NULL;
}

wpg_status wpg_charge_weights_of_rows(wpg_charge_weights *weights, const wpg_formula *formula,
                                      const wpg_mesh *mesh, wpg_error *error) {
    if (!allocate(weights, formula, (size_t)mesh->ntheta)) {
        return wpg_fail_memory(error);
    }
    for (size_t j = 0; j < weights->count; j++) {
        weights->flaws[j] = NAN;
    }
    wpg_places cuts = {0};
    wpg_status status = WPG_OK;
    for (ptrdiff_t s = 0; status == WPG_OK && s < mesh->species; s++) {
        const ptrdiff_t j = s * mesh->per_species;
        const species_rows rows = {{formula, .held = {0, (double)s + 1}},
                                   &mesh->grid.theta,
                                   mesh->wraps_theta,
                                   weights->values + j,
                                   weights->omitted + j,
                                   weights->flaws + j};
        status = integrate(&rows, &cuts, error);
    }
    free(cuts.at);
    return status;
}

wpg_status wpg_charge_weights_set(wpg_charge_weights *weights, const wpg_measure_spec *measure,
                                  int charge, const wpg_bins *theta, wpg_error *error) {
    if (charge >= WPG_FIRST_NAMED) {
        const wpg_mesh column = wpg_mesh_of(&(wpg_hydro_grid){{0, 1, 1}, .theta = *theta});
        return wpg_charge_weights_of_rows(
            weights, measure->charges.items[charge - WPG_FIRST_NAMED].formula, &column, error);
    }
    if (!allocate(weights, NULL, theta->count)) {
        return wpg_fail_memory(error);
    }
    for (size_t j = 0; j < theta->count; j++) { /* the interpolant keeps these moments */
        weights->values[j] = point_at(theta, (ptrdiff_t)j);
    }
    return wpg_charge_values(measure, charge, theta->count, weights->values, weights->values,
                             error);
}

void wpg_charge_weights_release(wpg_charge_weights *weights) {
    free(weights->values);
    *weights = (wpg_charge_weights){0};
}

bool wpg_charge_weights_are_flawed(const wpg_charge_weights *weights) {
    for (size_t j = 0; weights->formula && j < weights->count; j++) {
        if (!isnan(weights->flaws[j])) {
            return true;
        }
    }
    return false;
}

wpg_status wpg_charge_weights_check(const wpg_charge_weights *weights, const double *spectrum,
                                    double t, wpg_error *error) {
    double number = 0, omitted = 0, most = -INFINITY, flaw = NAN;
    for (size_t j = 0; weights->formula && j < weights->count; j++) {
        number += spectrum[j];
        omitted += weights->omitted[j] * spectrum[j];
        if (!isnan(weights->flaws[j]) && spectrum[j] > most) {
            most = spectrum[j];
            flaw = weights->flaws[j];
        }
    }
    return omitted > MOST_OMITTED * number && !isnan(flaw)
               ? wpg_charge_refuse_flaw(weights->formula, flaw, t, error)
               : WPG_OK;
}
