/* Sums of charges over the packets of one realisation, bin by bin. */
#ifndef WPG_MEASURE_CHARGE_BINS_H
#define WPG_MEASURE_CHARGE_BINS_H

#include <stdint.h>

#include "wpg/gas.h"
#include "wpg/settings.h"

/* Bit k stands for charge k of wpg/settings.h. */
typedef uint64_t wpg_charge_set;
_Static_assert(WPG_FIRST_NAMED + WPG_MAX_CHARGES < 64, "a set has a bit for each charge");

static inline wpg_charge_set wpg_only_charge(int charge) { return UINT64_C(1) << charge; }

static inline wpg_charge_set wpg_named_charge_set(const wpg_measure_spec *measure) {
    return ((UINT64_C(1) << measure->charges.count) - 1) << WPG_FIRST_NAMED;
}

/* A row for each charge of the set, in order, of `width` numbers. */
typedef struct {
    wpg_charge_set charges;
    size_t width;
    double *values;
} wpg_charge_table;

static inline size_t wpg_charge_table_size(const wpg_charge_table *table) {
    return (size_t)__builtin_popcountll(table->charges) * table->width;
}

static inline double *wpg_charge_row(const wpg_charge_table *table, int charge) {
    const wpg_charge_set before = table->charges & (wpg_only_charge(charge) - 1);
    return table->values + (size_t)__builtin_popcountll(before) * table->width;
}

enum { WPG_CHARGE_BLOCK = 256 }; /* a choice: formulas are quick on many rapidities at once */

/* Adds weight * h(theta) to a bin of the table, for each of its charges h. A power of theta counts
 * once for each particle in the packet. */
typedef struct {
    const wpg_measure_spec *measure;
    const wpg_kernel *kernel;
    bool takes_p_and_e; /* in place of theta, and twice that in place of theta^2 */
    wpg_charge_table table;
    size_t waiting;
    uint8_t species[WPG_CHARGE_BLOCK];
    size_t bin[WPG_CHARGE_BLOCK];
    double weight[WPG_CHARGE_BLOCK], theta[WPG_CHARGE_BLOCK];
} wpg_charge_adder;

/* Clears the table. */
void wpg_charge_adder_start(wpg_charge_adder *adder, const wpg_measure_spec *measure,
                            const wpg_kernel *kernel, wpg_charge_table table);

/* The table is complete only after this. It may be cut short by a stop. */
wpg_status wpg_charge_adder_flush(wpg_charge_adder *adder, wpg_error *error);

static inline wpg_status wpg_charge_adder_add(wpg_charge_adder *adder, size_t bin, double weight,
                                              size_t s, double theta, wpg_error *error) {
    adder->species[adder->waiting] = (uint8_t)s;
    adder->bin[adder->waiting] = bin;
    adder->weight[adder->waiting] = weight;
    adder->theta[adder->waiting] = theta;
    return ++adder->waiting < WPG_CHARGE_BLOCK ? WPG_OK : wpg_charge_adder_flush(adder, error);
}

/* Fills a table one wider than `bins`, of which there may be none. Its last column takes the
 * packets that miss them. */
wpg_status wpg_bin_charges(const wpg_measure_spec *measure, wpg_charge_table table,
                           const wpg_bins *bins, const wpg_kernel *kernel, const wpg_gas *gas,
                           const double *x, wpg_error *error);

#endif
