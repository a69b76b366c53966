/* Each node in x is dressed afresh. Panels end at the edges of the bins, so a bin holds a sum of
 * positive terms. */
#include "hydro/contour/rows.h"
#include "model/lieb_liniger.h"

#include <omp.h>

#include "hydro/contour/remesh.h"

enum { POWERS = WPG_MAX_POWER + 1, STRIDE = 4 /* segments to a panel */ };

/* The estimates take the curve to be smooth, and fall short where a fold or a corner passes. */
static const double SAFETY = 2;

typedef struct {
    const wpg_measure_spec *measure;
    double *const *out; /* the row of each field; NULL for the totals alone */
    double origin;      /* about the mean of theta */
    double x[POWERS], theta[POWERS], central[POWERS]; /* moments times N */
    double outside_x, peak_density;

    double kinetic, external, pair, doubt; /* energies */
} sums;

static void add_to_bins(sums *s, const wpg_seas *seas, double x, double weight,
                        const double moments[POWERS]) {
    const wpg_bins *bins = &s->measure->x, *rapidities = &s->measure->theta;
    if (rapidities->count > 0) {
        wpg_seas_bin(seas, rapidities, weight / wpg_bins_width(rapidities),
                     s->out[WPG_HYDRO_RAPIDITY]);
    }
    const size_t bin = wpg_quadrature_bin(bins, x);
    if (bin == bins->count) {
        s->outside_x += weight * moments[0];
        return;
    }
    const double share = weight / wpg_bins_width(bins);
    s->out[WPG_HYDRO_DENSITY][bin] += share * moments[0];
    s->out[WPG_HYDRO_MOMENTUM_DENSITY][bin] += share * moments[1];
    s->out[WPG_HYDRO_ENERGY_DENSITY][bin] += share * moments[2] / 2;
    if (s->measure->g2) {
        s->out[WPG_HYDRO_G2][bin] += share * wpg_seas_interaction(seas);
    }
    if (s->measure->phase_space) {
        wpg_seas_bin(seas, rapidities, share / wpg_bins_width(rapidities),
                     s->out[WPG_HYDRO_PHASE_SPACE] + bin * rapidities->count);
    }
}

static void add_node(sums *s, const wpg_field *field, const wpg_seas *seas, size_t node) {
    const double x = field->rule.x.at[node], weight = field->rule.weights.at[node];
    double moments[POWERS], central[POWERS];
    wpg_seas_moments(seas, 0, POWERS, moments);
    wpg_seas_moments(seas, s->origin, POWERS, central);
    field->densities[node] = moments[0];
    s->peak_density = fmax(s->peak_density, moments[0]);

    double term = weight * moments[0];
    for (int p = 0; p < POWERS; p++) {
        s->x[p] += term;
        s->theta[p] += weight * moments[p];
        s->central[p] += weight * central[p];
        term *= x;
    }
    if (s->out) {
        add_to_bins(s, seas, x, weight, moments);
    }
}

static double mean_rapidity(const wpg_motion *motion) {
    const wpg_contour *contour = &motion->contour;
    double sum = 0;
    for (size_t i = 0; i < contour->count; i++) {
        sum += wpg_copy_sign(contour->geometry, motion->field.places[i].copy) *
               contour->points[i].theta;
    }
    return sum / (double)contour->count;
}

static wpg_status integrate(sums *s, wpg_motion *motion, wpg_error *error) {
    wpg_field *field = &motion->field;
    WPG_TRY(wpg_motion_load(motion, error));
    if (!wpg_quadrature_cut_x(&field->rule, &field->branches, &s->measure->x) ||
        !wpg_quadrature_cut_theta(&field->rule, &field->branches, &s->measure->theta)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_motion_explain(motion, wpg_field_set_rule(field, STRIDE), error));
    s->origin = mean_rapidity(motion);
    wpg_field_result worst = WPG_FIELD_FOUND;
#pragma omp parallel for ordered schedule(static, 1)                                               \
    num_threads(field->threads) if (field->is_heavy)
    for (size_t q = 0; q < field->rule.x.count; q++) {
        wpg_seas *seas = field->seas + omp_get_thread_num();
        const wpg_field_result result = wpg_field_dress(field, field->rule.x.at[q], seas);
#pragma omp ordered
        if (result == WPG_FIELD_FOUND) {
            add_node(s, field, seas, q);
        } else if (result > worst) {
            worst = result;
        }
    }
    WPG_TRY(wpg_motion_explain(motion, worst, error));
    s->kinetic = s->theta[2] / 2;
    s->external = wpg_field_external_energy(field, motion->t);
    if (field->model->pair) {
        wpg_pair_field_solve(&field->pair, field->branches.range, &field->rule, field->densities);
        s->pair = wpg_pair_field_energy(&field->pair, &s->doubt);
    }
    return WPG_OK;
}

wpg_status wpg_contour_rows_begin(wpg_contour_rows *rows, wpg_motion *motion, double exact_number,
                                  wpg_error *error) {
    sums s = {.measure = &rows->settings->measure};
    WPG_TRY(integrate(&s, motion, error));
    rows->drifts =
        wpg_drifts_from(exact_number, s.theta[0], s.kinetic, s.external + s.pair, s.pair);
    return wpg_contour_transport_set(&rows->transport, s.measure, motion, error);
}

static void fill_drifts(wpg_contour_rows *rows, const wpg_motion *motion, const sums *s) {
    const double number = s->theta[0];
    wpg_drifts_report(&rows->drifts, number, s->kinetic, s->external + s->pair, motion->work,
                      s->out);
    double misplaced = motion->misplaced;
    for (size_t i = 0; i < motion->contour.count; i++) {
        if (motion->contour.spans[i] > 0) {
            misplaced += wpg_segment_error(&motion->contour, motion->contour.points,
                                           motion->field.shapes, i);
        }
    }
    /* Gas that was lost or gained is misplaced, whatever the estimates say. */
    const double share =
        SAFETY * fmax(misplaced / motion->outline.area, fabs(number / rows->drifts.number - 1));
    rows->unresolved =
        fmax(rows->unresolved, fmin(share + s->doubt / rows->drifts.largest_kinetic, 1));
    *s->out[WPG_HYDRO_UNRESOLVED] = rows->unresolved;
}

static void fill_moments(const sums *s) {
    const double number = s->theta[0], *m = s->central, mean = m[1] / number;
    const double second = m[2] - mean * m[1];
    const double fourth = m[4] - mean * (4 * m[3] - mean * (6 * m[2] - 3 * mean * m[1]));
    *s->out[WPG_HYDRO_KURTOSIS] = number * fourth / (second * second);
    for (int p = 0; p < POWERS; p++) {
        s->out[WPG_HYDRO_X_MOMENT][p] = s->x[p] / number;
        s->out[WPG_HYDRO_THETA_MOMENT][p] = s->theta[p] / number;
    }
}

static void finish_bins(const sums *s, const wpg_kernel *kernel) {
    const wpg_measure_spec *measure = s->measure;
    double *const *out = s->out;
    if (measure->x.count > 0) {
        *out[WPG_HYDRO_OUTSIDE_X] = s->outside_x;
    }
    if (measure->theta.count > 0) {
        double inside = 0;
        for (size_t bin = 0; bin < measure->theta.count; bin++) {
            inside += out[WPG_HYDRO_RAPIDITY][bin] * wpg_bins_width(&measure->theta);
        }
        *out[WPG_HYDRO_OUTSIDE_THETA] = fmax(s->theta[0] - inside, 0);
    }

    for (size_t bin = 0; measure->g2 && bin < measure->x.count; bin++) {
        const double n = out[WPG_HYDRO_DENSITY][bin];
        double *g2 = out[WPG_HYDRO_G2] + bin;
        *g2 = n > WPG_G2_LEAST_DENSITY * s->peak_density
                  ? 2 * fmax(*g2, 0) / (wpg_lieb_liniger_strength(kernel) * n) / n
                  : NAN;
    }
}

wpg_status wpg_contour_rows_fill(wpg_contour_rows *rows, wpg_motion *motion, size_t row,
                                 const wpg_fields *fields, wpg_error *error) {
    double *out[WPG_HYDRO_FIELDS];
    for (size_t k = 0; k < WPG_HYDRO_FIELDS; k++) {
        out[k] = wpg_fields_row(fields, k, row);
    }
    sums s = {.measure = &rows->settings->measure, .out = out};
    WPG_TRY(integrate(&s, motion, error));
    fill_drifts(rows, motion, &s);
    fill_moments(&s);
    finish_bins(&s, &motion->field.sea_model->kernel);
    const wpg_transport_row more = wpg_transport_row_of(s.measure, fields, row);
    return wpg_contour_transport_fill(&rows->transport, &more, error);
}

void wpg_contour_rows_release(wpg_contour_rows *rows) {
    wpg_contour_transport_release(&rows->transport);
}
