/* What a model with a dispersion or species of its own adds to the results. */
#include "measure/observable.h"

static size_t species_count(const wpg_part *part) {
    return wpg_spec_numbered_species(&part->settings->kernel);
}

/* One variant for each axis that the species are binned along. */
static const wpg_bins *bins_of(const wpg_part *part) {
    const wpg_measure_spec *measure = &part->settings->measure;
    return part->variant == 0 && measure->x.count > 0 ? &measure->x : &measure->theta;
}

static bool plan_histogram(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t variants = (measure->x.count > 0) + (measure->theta.count > 0);
    if (species_count(part) == 0 || part->variant >= variants) {
        return false;
    }
    const size_t bins = species_count(part) * bins_of(part)->count;
    layout->count_count += WPG_MARGINAL_SUMS * bins;
    wpg_layout_need_bins(layout, bins);
    if (bins_of(part) == &measure->x) {
        wpg_layout_add(layout, "species_density", "packets of one species per unit length",
                       "t species x", bins);
    } else {
        wpg_layout_add(layout, "species_rapidity", "packets of one species per unit rapidity",
                       "t species theta", bins);
    }
    return true;
}

static void record_histogram(const wpg_part *part, const wpg_observation *observation,
                             wpg_row own) {
    const wpg_bins bins = *bins_of(part);
    const wpg_gas *gas = observation->snapshot->gas;
    const double *values =
        bins_of(part) == &part->settings->measure.x ? observation->x : gas->theta;
    wpg_scratch *scratch = observation->scratch;
    size_t touched = 0;
    for (size_t i = 0; i < gas->count; i++) {
        const size_t bin = wpg_bins_find(&bins, values[i]);
        WPG_ASSERT(gas->species[i] < species_count(part));
        if (bin < bins.count) {
            touched = wpg_scratch_count(scratch, touched, gas->species[i] * bins.count + bin);
        }
    }
    for (size_t k = 0; k < touched; k++) {
        const size_t bin = scratch->touched[k];
        wpg_marginal_count(own.counts + WPG_MARGINAL_SUMS * bin, (int64_t)scratch->count[bin]);
    }
    wpg_scratch_clear(scratch, touched);
}

static void report_histogram(const wpg_part *part, double samples, wpg_row own,
                             const wpg_target *targets) {
    for (size_t bin = 0; bin < species_count(part) * bins_of(part)->count; bin++) {
        wpg_target_set(
            *targets, bin,
            wpg_mean(samples, wpg_marginal_of_counts(own.counts + WPG_MARGINAL_SUMS * bin)),
            wpg_bins_width(bins_of(part)));
    }
}

const wpg_observable wpg_species_histogram_observable = {
    .plan = plan_histogram, .record = record_histogram, .report = report_histogram};

/* The kinetic energy, which the moments of theta do not give here; then the packets of each
 * species. */
static bool plan_totals(const wpg_part *part, wpg_layout *layout) {
    if (part->variant > 0 || !wpg_spec_is_general(&part->settings->kernel)) {
        return false;
    }
    layout->sum_count += WPG_MARGINAL_SUMS * (1 + species_count(part));
    wpg_layout_add(layout, "kinetic_energy", "sum of e above each species' least", "t", 1);
    if (species_count(part) > 0) {
        wpg_layout_add_coordinate(
            layout, (wpg_coordinate){{"species", "species, or length of the string", NULL},
                                     .first = 1,
                                     .count = species_count(part)});
        wpg_layout_add(layout, "species_number", "packets of one species", "t species",
                       species_count(part));
    }
    return true;
}

static void record_totals(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_gas *gas = observation->snapshot->gas;
    double totals[1 + WPG_MAX_SPECIES] = {observation->snapshot->kinetic};
    for (size_t i = 0; i < gas->count; i++) {
        totals[1 + gas->species[i]]++;
    }
    wpg_marginals_add(own.sums, 1 + species_count(part), totals);
}

static void report_totals(const wpg_part *part, double samples, wpg_row own,
                          const wpg_target *targets) {
    wpg_target_set_means(targets[0], 1, samples, own.sums, 1);
    if (species_count(part) > 0) {
        wpg_target_set_means(targets[1], species_count(part), samples, own.sums + WPG_MARGINAL_SUMS,
                             1);
    }
}

const wpg_observable wpg_species_total_observable = {
    .plan = plan_totals, .record = record_totals, .report = report_totals};
