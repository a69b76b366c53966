/* rho is 1^dr, and rho v is theta^dr, over the area of a cell. Between the nodes of a panel, each
 * is its Legendre series. */
#include "hydro/contour/sea_integrals.h"

#include <string.h>

#include "hydro/output/charge_pieces.h"
#include "numerics/dense.h"
#include "numerics/search.h"

void wpg_seas_currents(const wpg_seas *seas, size_t count, double *currents) {
    memset(currents, 0, count * sizeof *currents);
    for (size_t i = 0; i < seas->size; i++) {
        double term = seas->weights[i] * (seas->momentum[i] + seas->centre * seas->one[i]);
        for (size_t p = 0; p < count; p++) {
            currents[p] += term;
            term *= seas->centre + seas->nodes[i];
        }
    }
}

/* Adds the integrals of h P_m over a piece of a panel, in the panel's own variable u. */
static void add_moments(const wpg_sea_rule *rule, const wpg_formula *h, const double panel[2],
                        double lo, double hi, size_t order, double *moments) {
    const double half = (panel[1] - panel[0]) / 2;
    double theta[WPG_SEA_MOST_NODES], values[WPG_SEA_MOST_NODES], u[WPG_SEA_MOST_NODES];
    for (size_t j = 0; j < rule->order; j++) {
        theta[j] = (lo + hi) / 2 + (hi - lo) / 2 * rule->nodes[j];
        u[j] = fmax(-1, fmin((theta[j] - panel[0]) / half - 1, 1));
    }
    wpg_charge_at_nodes(h, rule->order, theta, values);
    double before[WPG_SEA_MOST_NODES] = {0};
    for (size_t j = 0; j < rule->order; j++) {
        values[j] *= (hi - lo) / 2 * rule->weights[j];
    }
    for (size_t m = 0; m < order; m++) {
        const double ratio = (double)m / ((double)m + 1);
        for (size_t j = 0; j < rule->order; j++) {
            const double here = values[j];
            moments[m] += here;
            values[j] = (1 + ratio) * u[j] * here - ratio * before[j];
            before[j] = here;
        }
    }
}

static void add_panel(const wpg_seas *seas, const wpg_sea_panel *p, const wpg_formula *h,
                      const wpg_places *cuts, wpg_sea_charge *sum) {
    const wpg_sea_rule *own = seas->model->rules + p->rule, *rule = own;
    while (rule->order < WPG_ORDER) {
        rule++;
    }
    const double panel[2] = {seas->centre + p->lo, seas->centre + p->hi};
    double moments[WPG_SEA_MOST_NODES] = {0}, lo = panel[0];
    for (size_t c = cuts->count > 1 ? wpg_interval_of(cuts->at, cuts->count - 1, lo) : 0;
         c < cuts->count && cuts->at[c] < panel[1]; c++) {
        if (cuts->at[c] > lo) {
            add_moments(rule, h, panel, lo, cuts->at[c], own->order, moments);
            lo = cuts->at[c];
        }
    }
    if (panel[1] > lo) {
        add_moments(rule, h, panel, lo, panel[1], own->order, moments);
    }
    for (size_t m = 0; m < own->order; m++) {
        const double *to_legendre = own->to_legendre + m * own->order;
        const double one = wpg_dot(own->order, to_legendre, seas->one + p->first);
        const double momentum = wpg_dot(own->order, to_legendre, seas->momentum + p->first);
        sum->density += moments[m] * one;
        sum->current += moments[m] * (momentum + seas->centre * one);
    }
}

wpg_sea_charge wpg_seas_charge(const wpg_seas *seas, const wpg_formula *h, const wpg_places *cuts) {
    wpg_sea_charge sum = {0, 0};
    for (size_t k = 0; k < seas->panel_count; k++) {
        add_panel(seas, seas->panels + k, h, cuts, &sum);
    }
    const double area = wpg_cell_area(&seas->model->kernel);
    return (wpg_sea_charge){sum.density / area, sum.current / area};
}
