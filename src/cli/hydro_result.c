/* Judges a solution of the hydrodynamics, and writes it as wpg_mpi would. */
#include "cli/hydro_result.h"

#include <math.h>
#include <stdio.h>

#include "file/writer.h"
#include "input/keys.h"
#include "measure/observable.h"

/* A choice: the drift of number or energy that earns a warning. */
static const double LARGE_DRIFT = 1e-3;

void wpg_hydro_result_take(wpg_hydro_result *result, const wpg_hydro *hydro) {
    result->grid = wpg_hydro_grid_of(hydro);
    result->fields = wpg_hydro_fields(hydro);
    result->rows = wpg_hydro_rows_done(hydro);
    result->missed = wpg_hydro_missed_feature(hydro);
    result->drift = wpg_hydro_energy_drift(hydro);
}

double wpg_hydro_result_largest(const wpg_hydro_result *result, wpg_hydro_field_id id) {
    double most = 0;
    for (size_t row = 0; row < result->rows; row++) {
        const double size = fabs(result->fields[id].values[row]);
        most = size <= most ? most : size;
    }
    return most;
}

double wpg_hydro_result_bytes(const wpg_hydro_result *result) {
    double row = 0;
    for (int k = 0; k < WPG_HYDRO_FIELDS; k++) {
        row += (double)(result->fields[k].row_size * sizeof(double));
    }
    return row * (double)result->settings->times.count;
}

static void warn_of_missed_feature(const wpg_hydro_result *result, wpg_findings *findings) {
    const wpg_hydro_feature missed = result->missed;
    if (missed.spacing == 0) {
        return;
    }
    const wpg_hydro_grid grid = result->grid;
    const double ring = result->settings->ring;
    const double lo = grid.copies ? -ring / 2 : grid.x.min,
                 hi = grid.copies ? ring / 2 : grid.x.max;
    const double bins = ceil((hi - lo) / missed.spacing);
    char cure[200] = "widen it, as no grid can hold that many";
    if (bins <= wpg_key_named("hydro.x.bins")->most) {
        snprintf(cure, sizeof cure,
                 "widen it, %sor give hydro.x = { min = %.15g, max = %.15g, bins = %.0f }",
                 result->settings->hydro.x.count ? "leave out hydro.x, " : "", lo, hi, bins);
    }
    wpg_findings_warn(findings,
                      "the grid misses a feature of the potential that the gas meets near x = %.9g "
                      "by t = %g, so all that follows may be wrong. It needs points %.2g apart; %s",
                      missed.x, missed.t, missed.spacing, cure);
}

static void warn_of_inaccuracy(const wpg_hydro_result *result, wpg_findings *findings) {
    const double *unresolved = result->fields[WPG_HYDRO_UNRESOLVED].values;
    const wpg_numbers *times = &result->settings->times;
    size_t row = 0;
    while (row < result->rows && unresolved[row] <= WPG_HYDRO_TRUSTED) {
        row++;
    }
    if (row < result->rows) {
        wpg_findings_warn(findings,
                          "the solution is not resolved from the row at t = %g on (unresolved "
                          "reaches %.2g): the grid smooths it more than the equation does. Compare "
                          "with --set hydro.refine=2, or end earlier",
                          times->values[row], unresolved[result->rows - 1]);
    }
    if (!(wpg_hydro_result_largest(result, WPG_HYDRO_NUMBER_DRIFT) <= LARGE_DRIFT)) {
        wpg_findings_warn(findings,
                          "the number is off by a share of %.2g: the grid misses part of the gas; "
                          "give wider or finer hydro.x and hydro.theta",
                          wpg_hydro_result_largest(result, WPG_HYDRO_NUMBER_DRIFT));
    }
    /* The kinetic energy is about half that of a trapped gas. */
    if (!(result->drift <= 2 * LARGE_DRIFT)) {
        wpg_findings_warn(findings,
                          "the energy drifts by %.2g of the kinetic energy; raise hydro.refine, "
                          "widen the grid, or smooth the potential",
                          result->drift);
    }
}

static void describe_grid(const wpg_hydro_result *result, wpg_document *document) {
    const wpg_hydro_grid grid = result->grid;
    wpg_document_text(document, "order", result->order);
    wpg_document_real(document, "grid_x_min", grid.x.min);
    wpg_document_real(document, "grid_x_max", grid.x.max);
    wpg_document_integer(document, "grid_x_bins", (int64_t)grid.x.count);
    wpg_document_real(document, "grid_theta_min", grid.theta.min);
    wpg_document_real(document, "grid_theta_max", grid.theta.max);
    wpg_document_integer(document, "grid_theta_bins", (int64_t)grid.theta.count);
    wpg_document_real(document, "edge_width", grid.edge);
    if (result->has_pairs) {
        wpg_document_text(document, "pair_forces", "mean field");
    }
}

void wpg_hydro_result_judge(const wpg_hydro_result *result, wpg_findings *findings) {
    warn_of_missed_feature(result, findings);
    warn_of_inaccuracy(result, findings);
}

wpg_status wpg_hydro_result_save(const wpg_hydro_result *result, const wpg_findings *findings,
                                 bool complete, const wpg_output_lock *lock, wpg_error *error) {
    wpg_layout layout;
    wpg_layout_plan(&layout, result->settings);
    wpg_document document = {0};
    wpg_document_begin(&document, result->settings, WPG_HYDRO_PROGRAM, complete);
    wpg_document_mu(&document, result->mu);
    describe_grid(result, &document);
    wpg_findings all = result->caveats;
    if (findings->warnings[0]) {
        wpg_findings_warn(&all, "%s", findings->warnings);
    }
    if (all.warnings[0]) {
        wpg_document_text(&document, "warnings", all.warnings);
    }
    const size_t rows = result->settings->times.count;
    for (int k = 0; k < WPG_HYDRO_FIELDS; k++) {
        const wpg_hydro_field *field = result->fields + k;
        if (field->row_size == 0) {
            continue;
        }
        const char *long_name =
            field->long_name ? field->long_name : wpg_layout_long_name(&layout, field->name);
        double *values =
            wpg_document_field(&document, field->name, long_name, field->axes, 0, rows);
        for (size_t i = 0; values && i < rows * field->row_size; i++) {
            values[i] = i < result->rows * field->row_size ? field->values[i] : NAN;
        }
    }
    wpg_document_convert(&document);
    const wpg_team team = wpg_team_alone();
    const wpg_status status = wpg_document_write(&document, lock, &team, error);
    wpg_document_release(&document);
    return status;
}
