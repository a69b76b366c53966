/* The checks of [measure] that involve several keys, or several items of a list. */
#include <math.h>
#include <string.h>

#include "input/measure/measure.h"
#include "input/units/units.h"
#include "model/geometry.h"

/* Choices. Beyond the first, the phase of a mode has lost half its digits; the second keeps the
 * ends of measure.transfer exact. */
static const double HIGHEST_MODE = 1e8, FARTHEST_TRANSFER = 1e15, MOST_TRANSFERS = 1e7;

static wpg_status check_distinct(const wpg_numbers *list, const char *key, wpg_error *error) {
    for (size_t i = 0; i < list->count; i++) {
        for (size_t j = 0; j < i; j++) {
            if (list->values[i] == list->values[j]) {
                return wpg_fail_input(error, key, "%.15g is listed twice; keep one",
                                      list->values[i]);
            }
        }
    }
    return WPG_OK;
}

static wpg_status check_whole(size_t count, const double *values, double largest, const char *key,
                              wpg_error *error) {
    for (size_t i = 0; i < count; i++) {
        if (values[i] != round(values[i])) {
            return wpg_fail_input(
                error, key, "%.17g is not a whole number; in a formula use round(...)", values[i]);
        }
        if (fabs(values[i]) > largest) {
            return wpg_fail_input(error, key, "%.16g is beyond the limit of %g; reduce it",
                                  values[i], largest);
        }
    }
    return WPG_OK;
}

static wpg_status check_cuts(wpg_settings *settings, wpg_error *error) {
    const wpg_numbers *cuts = &settings->measure.cuts;
    const wpg_geometry geometry = wpg_geometry_with(settings->ring, settings->walls);
    for (size_t i = 0; wpg_has_walls(geometry) && i < cuts->count; i++) {
        if (cuts->values[i] <= geometry.lo || cuts->values[i] >= geometry.hi) {
            return wpg_fail_input(error, "measure.cuts",
                                  "nothing can cross %.15g, which is not between system.walls = "
                                  "[%.15g, %.15g]; move the cut",
                                  cuts->values[i], geometry.lo, geometry.hi);
        }
    }
    double *range = settings->measure.transfer;
    if (cuts->count == 0) { /* an empty list counts as absent, and so must what needs it */
        *wpg_entry_named(settings, "measure.transfer") = (wpg_entry){0};
        range[0] = range[1] = 0;
    }
    WPG_TRY(check_whole(2, range, FARTHEST_TRANSFER, "measure.transfer", error));
    if (range[1] - range[0] > MOST_TRANSFERS) {
        return wpg_fail_input(error, "measure.transfer",
                              "it spans %.3g whole numbers and the limit is %g; narrow it",
                              range[1] - range[0], MOST_TRANSFERS);
    }
    return check_distinct(cuts, "measure.cuts", error);
}

static wpg_status check_correlation_names(const wpg_measure_spec *measure, wpg_error *error) {
    for (size_t i = 0; i < measure->correlation_count; i++) {
        const wpg_dataset_name name = wpg_correlation_dataset(measure, i, 'E');
        for (size_t j = 0; j < i; j++) {
            if (strcmp(name.text, wpg_correlation_dataset(measure, j, 'E').text) == 0) {
                return wpg_fail_input(error, "measure.correlations",
                                      "items %zu and %zu would both be written as %s; rename one "
                                      "of their charges",
                                      j + 1, i + 1, name.text);
            }
        }
    }
    return WPG_OK;
}

static wpg_status check_bins_needed(const wpg_measure_spec *measure, wpg_error *error) {
    if (measure->phase_space && (measure->x.count == 0 || measure->theta.count == 0)) {
        return wpg_fail_input(
            error, "measure.phase_space",
            "needs both measure.x and measure.theta; add the bins, or remove this key");
    }
    if ((measure->g2 || measure->currents) && measure->x.count == 0) {
        return wpg_fail_input(error, measure->g2 ? "measure.g2" : "measure.currents",
                              "needs measure.x; add the bins, or remove this key");
    }
    return WPG_OK;
}

wpg_status wpg_apply_measure_rules(wpg_settings *settings, wpg_error *error) {
    const wpg_measure_spec *measure = &settings->measure;
    WPG_TRY(check_cuts(settings, error));
    WPG_TRY(check_whole(measure->modes.count, measure->modes.values, HIGHEST_MODE, "measure.modes",
                        error));
    WPG_TRY(check_distinct(&measure->modes, "measure.modes", error));
    WPG_TRY(check_correlation_names(measure, error));
    if (measure->three_point && measure->cells.count < 3) {
        return wpg_fail_input(error, "measure.three_point",
                              "needs three different cells, and measure.cells has %zu; give more, "
                              "or remove this key",
                              measure->cells.count);
    }
    return wpg_takes_default_bins(settings) ? WPG_OK : check_bins_needed(measure, error);
}
