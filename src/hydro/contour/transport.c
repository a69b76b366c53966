/* These have a rule in x of their own, so they change no bit of the other fields. Its panels also
 * end at the cuts, and where a Fermi point passes a jump of a charge.
 *
 * The current of h is the integral of h theta^dr over the seas. The transfer follows from the
 * packets on one side of the cut. A ring has no sides, but there the sum of the transfers at all
 * places is the way that all packets have gone, the time integral of the momentum. */
#include "hydro/contour/transport.h"

#include <omp.h>
#include <stdlib.h>

#include "formula/flaws.h"
#include "hydro/contour/sea_integrals.h"
#include "hydro/output/charge_pieces.h"
#include "numerics/panels.h"
#include "support/memory.h"

/* Choices: the segments to a panel, as for the other fields, and the rapidities of one charge that
 * end a panel in x. */
enum { STRIDE = 4, MOST_RAPIDITIES = 256 };

static const wpg_formula *formula_of(const wpg_contour_transport *transport, size_t k) {
    return transport->measure->charges.items[k].formula;
}

static wpg_status cut_charges(wpg_contour_transport *transport, wpg_error *error) {
    wpg_field *field = &transport->motion->field;
    double range[2];
    wpg_branches_theta_range(&field->branches, range);
    for (size_t k = 0; k < transport->measure->charges.count; k++) {
        const wpg_section h = {.formula = formula_of(transport, k)};
        wpg_places *cuts = &transport->rapidities[k];
        double flaw = NAN;
        WPG_TRY(wpg_charge_cuts(h.formula, range[0], range[1], cuts, error));
        WPG_TRY(wpg_formula_first_flaw(&h, range[0], range[1], &flaw, error));
        transport->flawed[k] = !isnan(flaw);
        for (size_t c = 0; c < cuts->count; c += cuts->count / MOST_RAPIDITIES + 1) {
            if (!wpg_quadrature_cut_rapidity(&field->rule, &field->branches, cuts->at[c])) {
                return wpg_fail_memory(error);
            }
        }
    }
    return WPG_OK;
}

static wpg_status set_rule(wpg_contour_transport *transport, wpg_error *error) {
    wpg_field *field = &transport->motion->field;
    WPG_TRY(cut_charges(transport, error));
    bool done = wpg_quadrature_cut_x(&field->rule, &field->branches, &transport->measure->x);
    for (size_t k = 0; done && k < transport->places.count; k++) {
        done = wpg_places_add(&field->rule.cuts, transport->places.at[k]);
    }
    return wpg_motion_explain(
        transport->motion, done ? wpg_field_set_rule(field, STRIDE) : WPG_FIELD_NO_MEMORY, error);
}

/* A place within the seas at which a charge is not finite. */
typedef struct {
    double theta; /* NaN if there is none */
    size_t charge;
} sea_flaw;

/* What one node in x holds, per unit length. */
typedef struct {
    wpg_field_result result;
    sea_flaw flaw;
    double density, currents[WPG_BUILT_IN_CURRENTS];
    wpg_sea_charge named[WPG_MAX_CHARGES];
} node_sums;

static bool find_flaw(const wpg_contour_transport *transport, const wpg_seas *seas, size_t k,
                      sea_flaw *flaw) {
    const wpg_section h = {.formula = formula_of(transport, k)};
    for (size_t p = 0; transport->flawed[k] && isnan(flaw->theta) && p < seas->panel_count; p++) {
        wpg_error ignored;
        flaw->charge = k;
        if (wpg_formula_first_flaw(&h, seas->centre + seas->panels[p].lo,
                                   seas->centre + seas->panels[p].hi, &flaw->theta,
                                   &ignored) != WPG_OK) {
            return false;
        }
    }
    return true;
}

static node_sums sum_node(const wpg_contour_transport *transport, double x, wpg_seas *seas) {
    node_sums sums = {.result = wpg_field_dress(&transport->motion->field, x, seas),
                      .flaw.theta = NAN};
    if (sums.result != WPG_FIELD_FOUND) {
        return sums;
    }
    wpg_seas_moments(seas, 0, 1, &sums.density);
    wpg_seas_currents(seas, WPG_BUILT_IN_CURRENTS, sums.currents);
    for (size_t k = 0; k < transport->measure->charges.count; k++) {
        sums.named[k] = wpg_seas_charge(seas, formula_of(transport, k), &transport->rapidities[k]);
        sums.result = find_flaw(transport, seas, k, &sums.flaw) ? sums.result : WPG_FIELD_NO_MEMORY;
    }
    return sums;
}

static void add_to_row(const wpg_measure_spec *measure, const node_sums *sums, double x,
                       double weight, const wpg_transport_row *out) {
    const size_t bin = wpg_quadrature_bin(&measure->x, x);
    const bool binned = bin < measure->x.count;
    const double share = binned ? weight / wpg_bins_width(&measure->x) : 0;
    for (int p = 0; binned && out->currents[0] && p < WPG_BUILT_IN_CURRENTS; p++) {
        out->currents[p][bin] += (p == 2 ? 0.5 : 1) * share * sums->currents[p];
    }
    for (size_t k = 0; k < measure->charges.count; k++) {
        *out->named[k].total += weight * sums->named[k].density;
        if (binned) {
            out->named[k].density[bin] += share * sums->named[k].density;
        }
        if (binned && out->named[k].current) {
            out->named[k].current[bin] += share * sums->named[k].current;
        }
    }
}

/* Adds to the row, unless it is NULL, and leaves the densities in the field. */
static wpg_status integrate(wpg_contour_transport *transport, const wpg_transport_row *out,
                            wpg_error *error) {
    wpg_field *field = &transport->motion->field;
    WPG_TRY(set_rule(transport, error));
    wpg_field_result worst = WPG_FIELD_FOUND;
    sea_flaw flaw = {.theta = NAN};
#pragma omp parallel for ordered schedule(static, 1)                                               \
    num_threads(field->threads) if (field->is_heavy)
    for (size_t q = 0; q < field->rule.x.count; q++) {
        const double x = field->rule.x.at[q];
        const node_sums sums = sum_node(transport, x, field->seas + omp_get_thread_num());
#pragma omp ordered
        {
            worst = sums.result > worst ? sums.result : worst;
            flaw = isnan(flaw.theta) ? sums.flaw : flaw;
            field->densities[q] = sums.density;
            if (out) {
                add_to_row(transport->measure, &sums, x, field->rule.weights.at[q], out);
            }
        }
    }
    WPG_TRY(wpg_motion_explain(transport->motion, worst, error));
    return isnan(flaw.theta) ? WPG_OK
                             : wpg_charge_refuse_flaw(formula_of(transport, flaw.charge),
                                                      flaw.theta, transport->motion->t, error);
}

/* Sets `before` and `after`, and returns the sum of x over the packets. The nodes increase. */
static double count_sides(wpg_contour_transport *transport) {
    const wpg_field *field = &transport->motion->field;
    const double *x = field->rule.x.at, *weights = field->rule.weights.at;
    const size_t nodes = field->rule.x.count, count = transport->places.count;
    double before = 0, after = 0, moment = 0;
    for (size_t k = 0, low = 0, high = nodes; k < count; k++) {
        for (; low < nodes && x[low] < transport->places.at[k]; low++) {
            before += weights[low] * field->densities[low];
        }
        for (; high > 0 && x[high - 1] >= transport->places.at[count - 1 - k]; high--) {
            after += weights[high - 1] * field->densities[high - 1];
        }
        transport->before[k] = before;
        transport->after[count - 1 - k] = after;
    }
    for (size_t q = 0; q < nodes; q++) {
        moment += weights[q] * field->densities[q] * x[q];
    }
    return moment;
}

/* The index of a cut among the sorted places. */
static size_t place_of(const wpg_contour_transport *transport, size_t cut) {
    const double x =
        wpg_wrap(transport->motion->contour.geometry, transport->measure->cuts.values[cut]);
    const double *found =
        bsearch(&x, transport->places.at, transport->places.count, sizeof x, wpg_compare_doubles);
    WPG_ASSERT(found);
    return (size_t)(found - transport->places.at);
}

static bool is_asked_for(const wpg_measure_spec *measure) {
    return measure->currents || measure->charges.count > 0 || measure->cuts.count > 0;
}

wpg_status wpg_contour_transport_set(wpg_contour_transport *transport,
                                     const wpg_measure_spec *measure, wpg_motion *motion,
                                     wpg_error *error) {
    WPG_ASSERT(motion->t == 0);
    *transport = (wpg_contour_transport){.measure = measure, .motion = motion};
    const size_t count = measure->cuts.count;
    if (count == 0 && measure->charges.count == 0) {
        return WPG_OK;
    }
    transport->before = wpg_allocate(2 * count + 1, sizeof *transport->before);
    transport->first = wpg_allocate(count + 1, sizeof *transport->first);
    bool done = transport->before && transport->first;
    for (size_t k = 0; done && k < count; k++) {
        done = wpg_places_add(&transport->places,
                              wpg_wrap(motion->contour.geometry, measure->cuts.values[k]));
    }
    if (!done) {
        return wpg_fail_memory(error);
    }
    transport->after = transport->before + count;
    wpg_places_sort(&transport->places);
    motion->field.finds_momentum = count > 0 && wpg_is_ring(motion->contour.geometry);
    WPG_TRY(integrate(transport, NULL, error));
    transport->first_moment = count_sides(transport);
    for (size_t k = 0; k < transport->places.count; k++) {
        transport->first[k][0] = transport->before[k];
        transport->first[k][1] = transport->after[k];
    }
    return WPG_OK;
}

/* On a ring, each packet counts as 1/2 just after the cut, and ever less round to -1/2 just before
 * it. The sum changes by the transfer less way / L, and hardly by a drift of the number. On the
 * line, the side with less gas counts. */
static double transfer_at(const wpg_contour_transport *transport, size_t k, double moment) {
    const wpg_geometry geometry = transport->motion->contour.geometry;
    const double *first = transport->first[k];
    const double before = transport->before[k] - first[0], after = transport->after[k] - first[1];
    if (!wpg_is_ring(geometry)) {
        return first[0] > first[1] ? after : -before;
    }
    const double shifted =
        moment - transport->first_moment - (before + after) * transport->places.at[k];
    return (after - before) / 2 + (transport->motion->way - shifted) / geometry.period;
}

wpg_status wpg_contour_transport_fill(wpg_contour_transport *transport,
                                      const wpg_transport_row *out, wpg_error *error) {
    if (!is_asked_for(transport->measure)) {
        return WPG_OK;
    }
    WPG_TRY(integrate(transport, out, error));
    const double moment = count_sides(transport);
    for (size_t cut = 0; cut < transport->measure->cuts.count; cut++) {
        wpg_transport_set_mean(out, cut, transfer_at(transport, place_of(transport, cut), moment));
    }
    return WPG_OK;
}

void wpg_contour_transport_release(wpg_contour_transport *transport) {
    for (size_t k = 0; k < WPG_MAX_CHARGES; k++) {
        free(transport->rapidities[k].at);
    }
    free(transport->places.at);
    free(transport->before);
    free((void *)transport->first);
    *transport = (wpg_contour_transport){0};
}
