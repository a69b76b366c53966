/* Describes the results' datasets, and refills their values for each slab of rows. */
#include "ensemble/estimates.h"

#include <stdio.h>

#include "file/slab.h"
#include "support/check.h"
#include "support/sizes.h"

static void add_streamed(wpg_document *document, wpg_dataset dataset, size_t rows) {
    dataset.is_streamed = true;
    dataset.count = rows;
    wpg_document_add(document, &dataset);
}

static void add_field(wpg_document *document, const wpg_output_field *field, size_t rows) {
    char name[WPG_DATASET_NAME_SIZE + sizeof "_err"], long_name[WPG_LONG_NAME_SIZE];
    snprintf(name, sizeof name, "%s_err", field->name);
    snprintf(long_name, sizeof long_name, "standard error of %s", field->name);
    const wpg_dataset values =
        wpg_document_over(document, field->name, field->long_name, field->axes);
    WPG_REQUIRE(!wpg_document_find(document, field->name), field->name,
                "two datasets have this name");
    WPG_REQUIRE(document->failed || (strcmp(values.axes[0], "t") == 0 &&
                                     wpg_dataset_row_size(&values) == field->row_size),
                field->name, "the dataset's axes are unknown, or do not match its row size");
    add_streamed(document, values, rows);
    add_streamed(document, wpg_document_over(document, name, long_name, field->axes), rows);
}

wpg_estimates wpg_estimates_start(const wpg_tally *tally, wpg_row_range own,
                                  wpg_document *document) {
    const wpg_layout *layout = tally->layout;
    size_t row_values = 1;
    for (size_t i = 0; i < layout->field_count; i++) {
        row_values += 2 * layout->fields[i].row_size;
    }
    const wpg_estimates estimates = {
        .tally = tally,
        .document = document,
        .left = own,
        .rows_at_once = smaller(larger(WPG_SLAB_VALUES / row_values, 1), own.count),
        .first_dataset = document->dataset_count};
    wpg_dataset samples = wpg_document_over(document, "samples", "realisations in this row", "t");
    samples.type = WPG_INTEGER;
    add_streamed(document, samples, estimates.rows_at_once);
    for (size_t i = 0; i < layout->field_count; i++) {
        add_field(document, &layout->fields[i], estimates.rows_at_once);
    }
    return estimates;
}

void wpg_estimates_advance(wpg_estimates *estimates) {
    const wpg_layout *layout = estimates->tally->layout;
    const wpg_row_range rows = {estimates->left.first,
                                smaller(estimates->rows_at_once, estimates->left.count)};
    estimates->left = (wpg_row_range){rows.first + rows.count, estimates->left.count - rows.count};
    wpg_dataset *samples = estimates->document->datasets + estimates->first_dataset;
    wpg_dataset *fields = samples + 1;
    for (wpg_dataset *each = samples; each < fields + 2 * layout->field_count; each++) {
        each->first = rows.first;
        each->count = rows.count;
        memset(each->values, 0, rows.count * wpg_dataset_row_size(each) * sizeof(double));
    }
    for (size_t k = 0; k < rows.count; k++) {
        wpg_target targets[WPG_MAX_FIELDS];
        for (size_t i = 0; i < layout->field_count; i++) {
            const size_t before = k * layout->fields[i].row_size;
            targets[i] = (wpg_target){(double *)fields[2 * i].values + before,
                                      (double *)fields[2 * i + 1].values + before};
        }
        const wpg_row row = wpg_tally_row(estimates->tally, rows.first + k);
        ((int64_t *)samples->values)[k] = wpg_row_samples(row);
        wpg_row_report(row, layout, targets);
    }
}
