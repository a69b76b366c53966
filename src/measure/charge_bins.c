/* Evaluates charges a block of packets at a time, and adds them up in the packets' order. */
#include "measure/charge_bins.h"

#include "measure/charge.h"
#include "measure/observable.h"
#include "support/stop.h"

void wpg_charge_adder_start(wpg_charge_adder *adder, const wpg_measure_spec *measure,
                            const wpg_kernel *kernel, wpg_charge_table table) {
    adder->measure = measure;
    adder->kernel = kernel;
    adder->takes_p_and_e = false;
    adder->table = table;
    adder->waiting = 0;
    memset(table.values, 0, wpg_charge_table_size(&table) * sizeof *table.values);
}

/* A formula in s is evaluated for each run of one species. */
static wpg_status evaluate(const wpg_charge_adder *adder, int charge, size_t count, double *values,
                           wpg_error *error) {
    const wpg_kernel *kernel = adder->kernel;
    const bool by_species = charge >= WPG_FIRST_NAMED && kernel->numbers_species;
    for (size_t first = 0, end = 0; first < count; first = end) {
        do {
            end = by_species ? end + 1 : count;
        } while (end < count && adder->species[end] == adder->species[first]);
        WPG_TRY(wpg_species_charge_values(adder->measure, charge, adder->species[first],
                                          end - first, adder->theta + first, values + first,
                                          error));
    }
    for (size_t i = 0; charge < WPG_FIRST_NAMED && !wpg_kernel_is_galilean(kernel) && i < count;
         i++) {
        const wpg_species *species = &kernel->species[adder->species[i]];
        values[i] = !adder->takes_p_and_e || charge == 0 ? species->number * values[i]
                    : charge == 1 ? wpg_bare_momentum(species, adder->theta[i])
                                  : 2 * wpg_bare_energy(species, adder->theta[i]);
    }
    return WPG_OK;
}

wpg_status wpg_charge_adder_flush(wpg_charge_adder *adder, wpg_error *error) {
    const size_t count = adder->waiting;
    double values[WPG_CHARGE_BLOCK], *row = adder->table.values;
    adder->waiting = 0;
    for (wpg_charge_set left = adder->table.charges; left; left &= left - 1) {
        WPG_TRY(evaluate(adder, __builtin_ctzll(left), count, values, error));
        for (size_t i = 0; i < count; i++) {
            WPG_ASSERT(adder->bin[i] < adder->table.width);
            row[adder->bin[i]] += adder->weight[i] * values[i];
        }
        row += adder->table.width;
    }
    return wpg_stop_or(WPG_OK, error);
}

wpg_status wpg_bin_charges(const wpg_measure_spec *measure, wpg_charge_table table,
                           const wpg_bins *bins, const wpg_kernel *kernel, const wpg_gas *gas,
                           const double *x, wpg_error *error) {
    WPG_ASSERT(table.width == bins->count + 1);
    const wpg_bins own = *bins; /* a copy cannot alias the adder */
    wpg_charge_adder adder;
    wpg_charge_adder_start(&adder, measure, kernel, table);
    for (size_t i = 0; i < gas->count; i++) {
        WPG_TRY(wpg_charge_adder_add(&adder, wpg_bins_find(&own, x[i]), 1, gas->species[i],
                                     gas->theta[i], error));
    }
    return wpg_charge_adder_flush(&adder, error);
}
