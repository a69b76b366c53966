/* The datasets take their names, axes and descriptions from those of wpg_mpi. */
#include "cli/two_point_output.h"

#include <stdio.h>

#include "measure/observable.h"
#include "support/phrases.h"

void wpg_two_point_print_grid(const wpg_two_point_grid *grid, const char *prefix,
                              const char *verb) {
    printf("%stwo-point functions%s on %zu x %zu points; about %.2g updates, %s\n", prefix, verb,
           grid->grid.x.count, grid->grid.theta.count, grid->work,
           wpg_phrase_bytes(grid->bytes).text);
}

double wpg_two_point_largest_error(const wpg_two_point_result *result, size_t rows) {
    double largest = NAN;
    for (size_t row = 0; row < rows; row++) {
        largest = fmax(largest, result->fields.at[WPG_TWO_POINT_ERROR].values[row]);
    }
    return largest;
}

void wpg_two_point_judge(const wpg_two_point_result *result, const wpg_numbers *times,
                         wpg_findings *findings) {
    const double *errors = result->fields.at[WPG_TWO_POINT_ERROR].values;
    size_t first = times->count, last = 0;
    for (size_t row = 0; row < times->count; row++) {
        if (errors[row] > WPG_TWO_POINT_TRUSTED) {
            first = smaller(first, row);
            last = row;
        }
    }
    if (first == times->count) {
        return;
    }
    const bool to_the_end = last + 1 == times->count;
    char until[64] = "on";
    if (!to_the_end) {
        snprintf(until, sizeof until, "to that at t = %g", times->values[last]);
    }
    wpg_findings_warn(
        findings,
        "the two-point functions are not to be trusted from the row at t = %g %s "
        "(two_point_error reaches %.2g, %s%s). Compare with --set hydro.refine=1.5 or a wider "
        "hydro.theta%s",
        times->values[first], until, wpg_two_point_largest_error(result, times->count),
        result->worst ? "in " : "as the grid smooths the gas, or loses a part of it or of a charge",
        result->worst ? result->worst : "", to_the_end ? ", or end earlier" : "");
}

static void write_variance(const wpg_hydro_field *field, size_t rows, wpg_document *document) {
    const wpg_dataset *cumulants = wpg_document_find(document, field->name);
    for (size_t k = 0; cumulants && cumulants->values && k < rows * field->row_size; k++) {
        ((double *)cumulants->values)[k * cumulants->shape[2] + 1] = field->values[k];
    }
}

void wpg_two_point_write(const wpg_two_point_result *result, const wpg_settings *settings,
                         wpg_document *document) {
    const size_t rows = settings->times.count;
    wpg_layout layout;
    wpg_layout_plan(&layout, settings);
    wpg_document_text(document, "two_point_order", "euler");
    wpg_document_integer(document, "two_point_x_bins", (int64_t)result->grid.x.count);
    wpg_document_integer(document, "two_point_theta_bins", (int64_t)result->grid.theta.count);
    for (size_t k = 0; k < result->fields.count; k++) {
        const wpg_hydro_field *field = &result->fields.at[k];
        if (k == WPG_TRANSFER_VARIANCE) {
            write_variance(field, rows, document);
        } else if (field->row_size > 0) {
            double *values = wpg_document_field(
                document, field->name,
                field->long_name ? field->long_name : wpg_layout_long_name(&layout, field->name),
                field->axes, 0, rows);
            if (values) {
                memcpy(values, field->values, rows * field->row_size * sizeof *values);
            }
        }
    }
}
