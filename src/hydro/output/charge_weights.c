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

/* Adds a piece of the stretch after point m to the weights of the points around it. With no
 * formula, h is 1. */
static void add_piece(const wpg_formula *h, const wpg_bins *theta, ptrdiff_t m, double lo,
                      double hi, double *weights) {
    const double spacing = wpg_bins_width(theta);
    double nodes[WPG_ORDER], values[WPG_ORDER];
    for (size_t k = 0; k < WPG_ORDER; k++) {
        nodes[k] = wpg_rule_node(lo, hi, k);
        values[k] = 1;
    }
    if (h) {
        wpg_charge_at_nodes(h, WPG_ORDER, nodes, values);
    }
    for (ptrdiff_t j = m - WPG_SPREAD + 1; j <= m + WPG_SPREAD; j++) {
        for (size_t k = 0; j >= 0 && j < (ptrdiff_t)theta->count && k < WPG_ORDER; k++) {
            weights[j] += (hi - lo) / (2 * spacing) * wpg_gauss_rule()->weights[k] * values[k] *
                          wpg_cardinal((nodes[k] - point_at(theta, j)) / spacing);
        }
    }
}

static void omit(wpg_charge_weights *weights, const wpg_bins *theta, ptrdiff_t m, double flaw) {
    add_piece(NULL, theta, m, point_at(theta, m), point_at(theta, m + 1), weights->omitted);
    for (ptrdiff_t j = m; j <= m + 1; j++) {
        if (j >= 0 && j < (ptrdiff_t)theta->count) {
            weights->flaws[j] = flaw;
        }
    }
}

static wpg_status integrate(wpg_charge_weights *weights, const wpg_bins *theta, wpg_places *cuts,
                            wpg_error *error) {
    const wpg_section h = {.formula = weights->formula};
    const ptrdiff_t first = -WPG_SPREAD, end = (ptrdiff_t)theta->count + WPG_SPREAD - 1;
    double any_flaw = NAN;
    WPG_TRY(wpg_charge_cuts(h.formula, point_at(theta, first), point_at(theta, end), cuts, error));
    WPG_TRY(
        wpg_formula_first_flaw(&h, point_at(theta, first), point_at(theta, end), &any_flaw, error));
    size_t next = 0;
    for (ptrdiff_t m = first; m < end; m++) {
        double lo = point_at(theta, m), flaw = NAN;
        const double hi = point_at(theta, m + 1), margin = (hi - lo) / 2;
        /* Right beside a pole, a mere ripple of rho would outweigh the gas. */
        if (!isnan(any_flaw)) {
            WPG_TRY(wpg_formula_first_flaw(&h, lo - margin, hi + margin, &flaw, error));
        }
        if (!isnan(flaw)) {
            omit(weights, theta, m, flaw);
            continue;
        }
        for (; next < cuts->count && cuts->at[next] < hi; next++) {
            if (cuts->at[next] > lo) {
                add_piece(h.formula, theta, m, lo, cuts->at[next], weights->values);
                lo = cuts->at[next];
            }
        }
        add_piece(h.formula, theta, m, lo, hi, weights->values);
    }
    return WPG_OK;
}

wpg_status wpg_charge_weights_set(wpg_charge_weights *weights, const wpg_measure_spec *measure,
                                  int charge, const wpg_bins *theta, wpg_error *error) {
    const size_t count = theta->count;
    double *values = wpg_allocate(3 * count, sizeof *values);
    *weights = (wpg_charge_weights){0};
    if (!values) {
        return wpg_fail_memory(error);
    }
    *weights = (wpg_charge_weights){NULL, count, values, values + count, values + 2 * count};
    if (charge < WPG_FIRST_NAMED) { /* the interpolant keeps these moments */
        for (size_t j = 0; j < count; j++) {
            values[j] = point_at(theta, (ptrdiff_t)j);
        }
        return wpg_charge_values(measure, charge, count, values, values, error);
    }
    weights->formula = measure->charges.items[charge - WPG_FIRST_NAMED].formula;
    for (size_t j = 0; j < count; j++) {
        weights->flaws[j] = NAN;
    }
    wpg_places cuts = {0};
    const wpg_status status = integrate(weights, theta, &cuts, error);
    free(cuts.at);
    return status;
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
