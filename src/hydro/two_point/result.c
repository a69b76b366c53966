/* The error of a grid is estimated from its difference to the last, as if it fell in proportion to
 * the spacing. It mostly falls as the square, but not where two edges meet. */
#include "hydro/two_point/result.h"

#include "measure/charge.h"

/* A choice: a covariance of cells is judged against this share of their variance at least, since in
 * equilibrium it is zero. So is a transfer against this share of N. */
static const double LEAST_COVARIANCE = 0.02, LEAST_TRANSFER = 1e-4;

/* The fields of each pair of charges follow that of the modes. */
enum { STRUCTURE_FACTOR = WPG_TRANSFER_VARIANCE + 1, FIRST_PAIR };
enum { LONG_RANGE, SAME_CELL, TWO_TIME, FIELDS_OF_PAIR };

void wpg_two_point_describe(wpg_two_point_result *result, const wpg_settings *settings) {
    const wpg_measure_spec *measure = &settings->measure;
    const size_t cells = measure->cells.count;
    wpg_fields *fields = &result->fields;
    wpg_fields_add(fields, "two_point_error", "t",
                   "estimated error of the two-point functions, as a share of their largest values",
                   1);
    wpg_fields_add(fields, "transfer_cumulant", "t cut", NULL, measure->cuts.count);
    wpg_fields_add(fields, "structure_factor", "t mode", NULL, measure->modes.count);
    for (size_t pair = 0; cells > 0 && pair < measure->correlation_count; pair++) {
        wpg_fields_add(fields, wpg_correlation_dataset(measure, pair, 'E').text, "t cell cell2",
                       NULL, cells * cells);
        wpg_fields_add(fields, wpg_correlation_dataset(measure, pair, 'C').text, "t cell", NULL,
                       cells);
        wpg_fields_add(fields, wpg_correlation_dataset(measure, pair, 'S').text, "t cell cell2",
                       NULL, measure->two_time ? cells * cells : 0);
    }
}

wpg_status wpg_two_point_allocate(wpg_two_point_result *result, size_t rows, wpg_error *error) {
    WPG_TRY(wpg_fields_allocate(&result->fields, rows, error));
    for (size_t k = 0; k < result->fields.count; k++) {
        for (size_t i = 0; i < rows * result->fields.at[k].row_size; i++) {
            result->fields.at[k].values[i] = NAN;
        }
    }
    return WPG_OK;
}

static void take_pair(wpg_fields *fields, const wpg_family *family, size_t row, size_t pair) {
    const size_t cells = family->places, first = FIRST_PAIR + pair * FIELDS_OF_PAIR;
    const double width = wpg_bins_width(&family->settings->measure.cells);
    const double *equal = wpg_family_covariances(family, WPG_EQUAL_TIME, row, pair);
    const double *lagged = row ? wpg_family_covariances(family, WPG_TWO_TIME, row, pair) : equal;
    for (size_t e = 0; e < cells * cells; e++) {
        const bool same = e % (cells + 1) == 0;
        wpg_fields_row(fields, first + LONG_RANGE, row)[e] = same ? NAN : equal[e] / width / width;
        if (same) {
            wpg_fields_row(fields, first + SAME_CELL, row)[e / cells] = equal[e] / width;
        }
        if (family->wanted[WPG_TWO_TIME]) {
            wpg_fields_row(fields, first + TWO_TIME, row)[e] = lagged[e] / width / width;
        }
    }
}

static void take_row(wpg_fields *fields, const wpg_level *level, size_t row) {
    const wpg_family *cells = &level->families[WPG_OF_CELLS];
    const wpg_family *modes = &level->families[WPG_OF_MODES], *cuts = &level->families[WPG_OF_CUTS];
    for (size_t pair = 0; cells->places > 0 && pair < cells->pair_count; pair++) {
        take_pair(fields, cells, row, pair);
    }
    for (size_t k = 0; k < modes->places; k += 2) {
        const double *waves = wpg_family_covariances(modes, WPG_TWO_TIME, row, 0) + k;
        wpg_fields_row(fields, STRUCTURE_FACTOR, row)[k / 2] =
            (waves[0] + waves[1]) / level->plan->settings->ring;
    }
    for (size_t cut = 0; cut < cuts->places; cut++) {
        wpg_fields_row(fields, WPG_TRANSFER_VARIANCE, row)[cut] =
            wpg_family_covariances(cuts, WPG_EQUAL_TIME, row, 0)[cut];
    }
}

static double largest_of(size_t count, const double *values) {
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fmax(largest, fabs(values[i]));
    }
    return largest;
}

/* The size against which the errors of a field's row are judged. */
static double scale_of(const wpg_fields *fields, const wpg_level *level, size_t k, size_t row) {
    const wpg_plan *plan = level->plan;
    const wpg_hydro_field *field = &fields->at[k];
    const double in_row = largest_of(field->row_size, wpg_fields_row(fields, k, row));
    if (k == STRUCTURE_FACTOR) {
        return fmax(in_row, largest_of(field->row_size, field->values));
    }
    if (k == WPG_TRANSFER_VARIANCE) {
        return fmax(in_row, LEAST_TRANSFER * plan->start.number);
    }
    const wpg_family *family = &level->families[WPG_OF_CELLS];
    const size_t *pair = family->pairs[(k - FIRST_PAIR) / FIELDS_OF_PAIR];
    const size_t which = (k - FIRST_PAIR) % FIELDS_OF_PAIR, second = which == TWO_TIME ? 0 : row;
    const double width = wpg_bins_width(&plan->settings->measure.cells);
    const double variance = sqrt(family->variances[row * family->charge_count + pair[0]]) *
                            sqrt(family->variances[second * family->charge_count + pair[1]]);
    return fmax(LEAST_COVARIANCE * variance / width / (which == SAME_CELL ? 1 : width), in_row);
}

/* The largest difference in a row, over its scale. A value that is not finite makes it infinite. */
static double change_of(const wpg_fields *fields, const wpg_fields *coarser, const wpg_level *level,
                        size_t k, size_t row) {
    const bool has_gaps = k >= FIRST_PAIR && (k - FIRST_PAIR) % FIELDS_OF_PAIR == LONG_RANGE;
    const size_t cells = level->families[WPG_OF_CELLS].places;
    double largest = 0;
    for (size_t e = 0; e < fields->at[k].row_size; e++) {
        const double change =
            fabs(wpg_fields_row(fields, k, row)[e] - wpg_fields_row(coarser, k, row)[e]);
        if (!has_gaps || e % (cells + 1) != 0) {
            largest = isfinite(change) ? fmax(largest, change) : INFINITY;
        }
    }
    return largest == 0 || isinf(largest) ? largest : largest / scale_of(fields, level, k, row);
}

static double error_of(const wpg_fields *fields, const wpg_fields *coarser, double ratio,
                       const wpg_level *level, size_t k, size_t row) {
    if (k == WPG_TWO_POINT_ERROR) {
        return level->flaws[row];
    }
    const double change = change_of(fields, coarser, level, k, row) / (ratio - 1);
    if (k != WPG_TRANSFER_VARIANCE) {
        return change;
    }
    const double early = wpg_early_transfer_error(level, level->plan->settings->times.values[row]);
    return fmax(change, early / scale_of(fields, level, k, row));
}

double wpg_two_point_take(wpg_two_point_result *result, const wpg_level *level,
                          const wpg_two_point_result *coarser, double ratio) {
    const size_t rows = level->plan->settings->times.count;
    wpg_fields *fields = &result->fields;
    result->grid = level->mesh.grid;
    result->grids = coarser->grids + 1;
    result->worst = NULL;
    for (size_t row = 0; row < rows; row++) {
        take_row(fields, level, row);
    }
    if (coarser->grids == 0) {
        return INFINITY;
    }
    double worst = 0;
    for (size_t row = 0; row < rows; row++) {
        double *error = wpg_fields_row(fields, WPG_TWO_POINT_ERROR, row);
        *error = 0;
        for (size_t k = 0; k < fields->count; k++) {
            const double share = error_of(fields, &coarser->fields, ratio, level, k, row);
            *error = fmax(*error, share);
            if (share > worst) {
                worst = share;
                result->worst = k == WPG_TWO_POINT_ERROR ? NULL : fields->at[k].name;
            }
        }
    }
    return worst;
}
