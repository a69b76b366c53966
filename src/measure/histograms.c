/* One-point functions of x, of theta and of both. The bin after the last takes what missed. */
#include "measure/observable.h"

static void report_counts(const wpg_bins *bins, double samples, const wpg_count *counts,
                          wpg_target inside, wpg_target outside) {
    for (size_t bin = 0; bin <= bins->count; bin++) {
        const wpg_estimate mean =
            wpg_mean(samples, wpg_marginal_of_counts(counts + WPG_MARGINAL_SUMS * bin));
        if (bin < bins->count) {
            wpg_target_set(inside, bin, mean, wpg_bins_width(bins));
        } else {
            wpg_target_set(outside, 0, mean, 1);
        }
    }
}

enum { MOMENTUM = 0, ENERGY = WPG_MARGINAL_SUMS, DENSITY_SUMS = 2 * WPG_MARGINAL_SUMS };
enum { DENSITY_FIELD, MOMENTUM_FIELD, ENERGY_FIELD, OUTSIDE_X_FIELD, MAGNETISATION_FIELD };

static bool is_spin_chain(const wpg_part *part) {
    return part->settings->kernel.kind == WPG_KERNEL_XXZ;
}

static bool plan_density(const wpg_part *part, wpg_layout *layout) {
    const size_t bins = part->settings->measure.x.count;
    if (part->variant > 0 || bins == 0) {
        return false;
    }
    layout->count_count += WPG_MARGINAL_SUMS * (bins + 1);
    layout->sum_count += DENSITY_SUMS * bins;
    wpg_layout_need_bins(layout, bins);
    const bool general = wpg_spec_is_general(&part->settings->kernel);
    wpg_layout_add(layout, "density",
                   is_spin_chain(part) ? "flipped spins per site" : "packets per unit length",
                   "t x", bins);
    wpg_layout_add(layout, "momentum_density",
                   general ? "p per unit length" : "theta per unit length", "t x", bins);
    wpg_layout_add(layout, "energy_density",
                   general ? "e per unit length" : "theta^2/2 per unit length", "t x", bins);
    wpg_layout_add(layout, "outside_x", "packets outside the x bins", "t", 1);
    if (is_spin_chain(part)) {
        wpg_layout_add(layout, "magnetisation", "mean of Sz", "t x", bins);
    }
    return true;
}

static void record_density(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_bins bins = part->settings->measure.x;
    const wpg_species *species = observation->snapshot->species;
    const wpg_gas *gas = observation->snapshot->gas;
    wpg_scratch *scratch = observation->scratch;
    size_t touched = 0;
    for (size_t i = 0; i < gas->count; i++) {
        const size_t bin = wpg_bins_find(&bins, observation->x[i]);
        const wpg_species *own_species =
            wpg_is_galilean(species) ? &wpg_galilean : &species[gas->species[i]];
        touched = wpg_scratch_add(scratch, touched, bin, wpg_number_of(observation, i));
        scratch->first_charge[bin] += wpg_bare_momentum(own_species, gas->theta[i]);
        scratch->second_charge[bin] += wpg_bare_energy(own_species, gas->theta[i]);
    }
    for (size_t k = 0; k < touched; k++) {
        const size_t bin = scratch->touched[k];
        wpg_marginal_count(own.counts + WPG_MARGINAL_SUMS * bin, (int64_t)scratch->count[bin]);
        if (bin < bins.count) {
            wpg_marginal_add(own.sums + DENSITY_SUMS * bin + MOMENTUM, scratch->first_charge[bin]);
            wpg_marginal_add(own.sums + DENSITY_SUMS * bin + ENERGY, scratch->second_charge[bin]);
        }
    }
    wpg_scratch_clear(scratch, touched);
}

static void report_density(const wpg_part *part, double samples, wpg_row own,
                           const wpg_target *targets) {
    const wpg_bins *bins = &part->settings->measure.x;
    report_counts(bins, samples, own.counts, targets[DENSITY_FIELD], targets[OUTSIDE_X_FIELD]);
    for (size_t bin = 0; bin < bins->count; bin++) {
        const wpg_sum *sums = own.sums + DENSITY_SUMS * bin;
        const wpg_estimate momentum = wpg_mean(samples, wpg_marginal_of_sums(sums + MOMENTUM));
        const wpg_estimate energy = wpg_mean(samples, wpg_marginal_of_sums(sums + ENERGY));
        wpg_target_set(targets[MOMENTUM_FIELD], bin, momentum, wpg_bins_width(bins));
        wpg_target_set(targets[ENERGY_FIELD], bin, energy, wpg_bins_width(bins));
        if (is_spin_chain(part)) {
            const wpg_target flipped = targets[DENSITY_FIELD];
            wpg_target_set(targets[MAGNETISATION_FIELD], bin,
                           (wpg_estimate){0.5 - flipped.values[bin], flipped.errors[bin]}, 1);
        }
    }
}

const wpg_observable wpg_density_observable = {
    .plan = plan_density, .record = record_density, .report = report_density};

enum { RAPIDITY_FIELD, OUTSIDE_THETA_FIELD };

static bool plan_rapidity(const wpg_part *part, wpg_layout *layout) {
    const size_t bins = part->settings->measure.theta.count;
    if (part->variant > 0 || bins == 0) {
        return false;
    }
    layout->count_count += WPG_MARGINAL_SUMS * (bins + 1);
    wpg_layout_need_bins(layout, bins);
    wpg_layout_add(layout, "rapidity", "packets per unit rapidity", "t theta", bins);
    wpg_layout_add(layout, "outside_theta", "packets outside the theta bins", "t", 1);
    return true;
}

static void record_rapidity(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_bins bins = part->settings->measure.theta;
    const wpg_gas *gas = observation->snapshot->gas;
    wpg_scratch *scratch = observation->scratch;
    size_t touched = 0;
    for (size_t i = 0; i < gas->count; i++) {
        touched = wpg_scratch_add(scratch, touched, wpg_bins_find(&bins, gas->theta[i]),
                                  wpg_number_of(observation, i));
    }
    for (size_t k = 0; k < touched; k++) {
        const size_t bin = scratch->touched[k];
        wpg_marginal_count(own.counts + WPG_MARGINAL_SUMS * bin, (int64_t)scratch->count[bin]);
    }
    wpg_scratch_clear(scratch, touched);
}

static void report_rapidity(const wpg_part *part, double samples, wpg_row own,
                            const wpg_target *targets) {
    report_counts(&part->settings->measure.theta, samples, own.counts, targets[RAPIDITY_FIELD],
                  targets[OUTSIDE_THETA_FIELD]);
}

const wpg_observable wpg_rapidity_observable = {
    .plan = plan_rapidity, .record = record_rapidity, .report = report_rapidity};

/* Each bin holds the sums of the first four powers of its count, read as two marginals. */
enum { LOW_POWERS = 0, HIGH_POWERS = WPG_MARGINAL_SUMS, COUNT_POWERS = 2 * WPG_MARGINAL_SUMS };
enum { MEAN_FIELD, VARIANCE_FIELD };

static bool plan_phase_space(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t bins = measure->x.count * measure->theta.count;
    if (part->variant > 0 || !measure->phase_space) {
        return false;
    }
    layout->count_count += COUNT_POWERS * bins;
    wpg_layout_need_bins(layout, bins);
    wpg_layout_add(layout, "phase_space", "mean count per dx dtheta", "t x theta", bins);
    wpg_layout_add(layout, "phase_space_variance", "variance of the count per dx dtheta",
                   "t x theta", bins);
    return true;
}

static void record_phase_space(const wpg_part *part, const wpg_observation *observation,
                               wpg_row own) {
    const wpg_bins x = part->settings->measure.x, theta = part->settings->measure.theta;
    const wpg_gas *gas = observation->snapshot->gas;
    wpg_scratch *scratch = observation->scratch;
    size_t touched = 0;
    for (size_t i = 0; i < gas->count; i++) {
        const size_t row = wpg_bins_find(&x, observation->x[i]);
        const size_t column = wpg_bins_find(&theta, gas->theta[i]);
        if (row < x.count && column < theta.count) {
            touched = wpg_scratch_add(scratch, touched, row * theta.count + column,
                                      wpg_number_of(observation, i));
        }
    }
    for (size_t k = 0; k < touched; k++) {
        const size_t bin = scratch->touched[k];
        wpg_int128 power = 1;
        for (size_t p = 0; p < COUNT_POWERS; p++) {
            power *= (int64_t)scratch->count[bin];
            own.counts[COUNT_POWERS * bin + p].total += power;
        }
    }
    wpg_scratch_clear(scratch, touched);
}

static void report_phase_space(const wpg_part *part, double samples, wpg_row own,
                               const wpg_target *targets) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const double area = wpg_bins_width(&measure->x) * wpg_bins_width(&measure->theta);
    for (size_t bin = 0; bin < measure->x.count * measure->theta.count; bin++) {
        const wpg_marginal low =
            wpg_marginal_of_counts(own.counts + COUNT_POWERS * bin + LOW_POWERS);
        const wpg_marginal high =
            wpg_marginal_of_counts(own.counts + COUNT_POWERS * bin + HIGH_POWERS);
        const wpg_joint joint = {low.second, high.first, high.first, high.second};
        wpg_target_set(targets[MEAN_FIELD], bin, wpg_mean(samples, low), area);
        wpg_target_set(targets[VARIANCE_FIELD], bin, wpg_covariance(samples, low, low, joint),
                       area);
    }
}

const wpg_observable wpg_phase_space_observable = {
    .plan = plan_phase_space, .record = record_phase_space, .report = report_phase_space};
