/* The densities and totals of the user's charges. */
#include <stdio.h>

#include "measure/observable.h"

/* In the table, and among the sums of a charge, the place after the bins is the total's. */
static wpg_charge_table table_of(const wpg_part *part, double *values) {
    const wpg_measure_spec *measure = &part->settings->measure;
    return (wpg_charge_table){wpg_named_charge_set(measure), measure->x.count + 1, values};
}

static bool plan(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    if (part->variant > 0 || measure->charges.count == 0) {
        return false;
    }
    const wpg_charge_table table = table_of(part, NULL);
    layout->value_count += wpg_charge_table_size(&table);
    layout->sum_count += WPG_MARGINAL_SUMS * wpg_charge_table_size(&table);
    for (size_t k = 0; k < measure->charges.count; k++) {
        char long_name[WPG_LONG_NAME_SIZE];
        const char *name = measure->charges.items[k].name;
        snprintf(long_name, sizeof long_name, "%s of all packets", name);
        wpg_layout_add(layout, wpg_charge_dataset(measure, k, "total").text, long_name, "t", 1);
        if (measure->x.count > 0) {
            snprintf(long_name, sizeof long_name, "%s per unit length", name);
            wpg_layout_add(layout, wpg_charge_dataset(measure, k, "density").text, long_name, "t x",
                           measure->x.count);
        }
    }
    return true;
}

static wpg_status evaluate(const wpg_part *part, const wpg_observation *observation,
                           wpg_error *error) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const wpg_charge_table table = table_of(part, observation->values);
    WPG_TRY(wpg_bin_charges(measure, table, &measure->x, &observation->snapshot->kernel,
                            observation->snapshot->gas, observation->x, error));
    for (size_t k = 0; k < measure->charges.count; k++) {
        double *row = table.values + k * table.width;
        for (size_t bin = 0; bin < measure->x.count; bin++) {
            row[measure->x.count] += row[bin];
        }
    }
    return WPG_OK;
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_charge_table table = table_of(part, observation->values);
    wpg_marginals_add(own.sums, wpg_charge_table_size(&table), table.values);
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t bins = measure->x.count;
    for (size_t k = 0; k < measure->charges.count; k++) {
        const wpg_sum *sums = own.sums + WPG_MARGINAL_SUMS * k * (bins + 1);
        wpg_target_set_means(*targets++, 1, samples, sums + WPG_MARGINAL_SUMS * bins, 1);
        if (bins > 0) {
            wpg_target_set_means(*targets++, bins, samples, sums, wpg_bins_width(&measure->x));
        }
    }
}

const wpg_observable wpg_charge_observable = {
    .plan = plan, .evaluate = evaluate, .record = record, .report = report};
