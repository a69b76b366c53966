/* The currents, as means over each bin (docs/transport.md). Where no shift is negative, paths are
 * continuous and a packet carries its charges at the velocity of its cluster. Otherwise packets
 * jump, and what they carry is counted along their paths in a short window of time. */
#include <stdio.h>

#include "gas/spread.h"
#include "measure/observable.h"
#include "measure/transport/free_flight.h"
#include "support/lanes.h"

/* The rows of the table are the number, p, 2e and the user's charges. The window follows it. */
enum { BUILT_IN = 3, ENERGY_ROW = 2 };

/* Choices. Within the window a signal travels about one spacing, which gives each packet a
 * collision or so, and at most this share of a bin, which keeps its blur well below the bin's own.
 */
static const double SHARE_OF_BIN = 0.125;
static const double LEAST_FREE_SHARE = 1e-3; /* for an estimate of the packing that reaches 1 */

static wpg_charge_table table_of(const wpg_part *part, double *values) {
    const wpg_measure_spec *measure = &part->settings->measure;
    return (wpg_charge_table){(wpg_only_charge(BUILT_IN) - 1) | wpg_named_charge_set(measure),
                              measure->x.count, values};
}

static bool plan(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t bins = measure->x.count;
    if (part->variant > 0 || !measure->currents) {
        return false;
    }
    const wpg_charge_table table = table_of(part, NULL);
    layout->value_count += wpg_charge_table_size(&table) + 1;
    layout->sum_count += WPG_MARGINAL_SUMS * (wpg_charge_table_size(&table) + 1);
    const bool general = wpg_spec_is_general(&part->settings->kernel);
    wpg_layout_add(layout, "particle_current", "current of packets", "t x", bins);
    wpg_layout_add(layout, "momentum_current", general ? "current of p" : "current of theta", "t x",
                   bins);
    wpg_layout_add(layout, "energy_current", general ? "current of e" : "current of theta^2/2",
                   "t x", bins);
    for (size_t k = 0; k < measure->charges.count; k++) {
        char long_name[WPG_LONG_NAME_SIZE];
        snprintf(long_name, sizeof long_name, "current of %s", measure->charges.items[k].name);
        wpg_layout_add(layout, wpg_charge_dataset(measure, k, "current").text, long_name, "t x",
                       bins);
    }
    wpg_layout_add(layout, "current_window", "time over which the currents are averaged", "t", 1);
    return true;
}

/* The root mean square of the bare velocities, and the mean length that a packet takes from the
 * others, as a rod does. */
static void find_scales(const wpg_snapshot *snapshot, double *speed, double *length) {
    const wpg_gas *gas = snapshot->gas;
    const double count = (double)gas->count;
    double squares = 0, theta_squares = 0, weights = 0;
    for (size_t i = 0; i < gas->count; i++) {
        const wpg_species *species = &snapshot->species[gas->species[i]];
        squares += pow(wpg_bare_velocity(species, gas->theta[i]), 2);
        theta_squares += gas->theta[i] * gas->theta[i];
        weights += wpg_bare_weight(species, gas->theta[i]);
    }
    *speed = sqrt(squares / count);
    *length = fmax(-wpg_kernel_shift(&snapshot->kernel, sqrt(theta_squares / count)), 0) /
              (weights / count);
}

/* It must not depend on where the packets of this realisation are, or it would favour or shun their
 * collisions. So its length comes from the initial state, and only its speed from the gas. */
static double choose_window(const wpg_measure_spec *measure, const wpg_snapshot *snapshot) {
    if (measure->current_window > 0 || snapshot->kernel.convex || snapshot->gas->count == 0) {
        return measure->current_window;
    }
    const wpg_scales scales = wpg_sampler_scales(snapshot->system->sampler);
    const wpg_profile *profile = wpg_sampler_profile(snapshot->system->sampler);
    const double extent = scales.x_hi - scales.x_lo;
    const double density = profile      ? wpg_profile_peaks_of(profile).density
                           : extent > 0 ? fmax(scales.packets - 1, 0) / extent
                                        : 0;
    double speed = 0, length = 0;
    find_scales(snapshot, &speed, &length);
    const double reach = fmin(SHARE_OF_BIN * wpg_bins_width(&measure->x), 1 / density);
    return speed > 0 ? reach * fmax(1 - density * length, LEAST_FREE_SHARE) / speed : 0;
}

static wpg_status add_velocities(wpg_charge_adder *adder, const wpg_observation *observation,
                                 wpg_error *error) {
    const wpg_bins bins = adder->measure->x;
    const wpg_gas *gas = observation->snapshot->gas;
    for (size_t head = 0; head < gas->count;) {
        const wpg_spread cluster = wpg_cluster_spread(gas, head);
        const size_t bin = wpg_bins_find(&bins, observation->x[head]);
        for (size_t i = head; bin < bins.count && i < cluster.end; i++) {
            WPG_TRY(wpg_charge_adder_add(adder, bin, cluster.mean, gas->species[i], gas->theta[i],
                                         error));
        }
        head = cluster.end;
    }
    return WPG_OK;
}

typedef struct {
    wpg_charge_adder adder;
    wpg_bins bins;
    wpg_geometry geometry;
    double window;
} path_counter;

/* Adds `rate` times the length of [low, high] that lies in each bin. */
static wpg_status add_stretch(path_counter *counter, size_t s, double theta, double low,
                              double high, double rate, wpg_error *error) {
    const wpg_bins *bins = &counter->bins;
    low = most(low, bins->min);
    high = least(high, bins->max);
    for (size_t bin = wpg_bins_find(bins, low); low < high; bin++) {
        const double end = least(high, wpg_bins_edge(bins, bin + 1));
        WPG_TRY(wpg_charge_adder_add(&counter->adder, bin, rate * (end - low), s, theta, error));
        low = end;
    }
    return WPG_OK;
}

static wpg_status add_path(void *context, size_t s, double theta, double from, double distance,
                           wpg_error *error) {
    path_counter *counter = context;
    const wpg_geometry space = counter->geometry;
    const double rate = copysign(1 / counter->window, distance);
    const double low = wpg_wrap(space, least(from, from + distance));
    double length = fabs(distance);
    if (wpg_is_ring(space) && length >= space.period) {
        const double rest = fmod(length, space.period),
                     laps = round((length - rest) / space.period);
        WPG_TRY(add_stretch(counter, s, theta, space.lo, space.hi, rate * laps, error));
        length = rest;
    }
    const double high = low + length;
    if (wpg_is_ring(space) && high > space.hi) {
        WPG_TRY(add_stretch(counter, s, theta, space.lo, high - space.period, rate, error));
    }
    return add_stretch(counter, s, theta, low, least(high, space.hi), rate, error);
}

static wpg_status evaluate(const wpg_part *part, const wpg_observation *observation,
                           wpg_error *error) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const wpg_charge_table table = table_of(part, observation->values);
    path_counter counter;
    counter.bins = measure->x;
    counter.geometry = observation->geometry;
    counter.window = choose_window(measure, observation->snapshot);
    table.values[wpg_charge_table_size(&table)] = counter.window;
    wpg_charge_adder_start(&counter.adder, measure, &observation->snapshot->kernel, table);
    counter.adder.takes_p_and_e = true;
    WPG_TRY(counter.window > 0
                ? wpg_follow_free_flight(&observation->scratch->flight, observation->snapshot,
                                         counter.window, add_path, &counter, error)
                : add_velocities(&counter.adder, observation, error));
    return wpg_charge_adder_flush(&counter.adder, error);
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_charge_table table = table_of(part, observation->values);
    wpg_marginals_add(own.sums, wpg_charge_table_size(&table) + 1, table.values);
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t bins = measure->x.count, rows = BUILT_IN + measure->charges.count;
    for (size_t row = 0; row < rows; row++) {
        wpg_target_set_means(targets[row], bins, samples, own.sums + WPG_MARGINAL_SUMS * row * bins,
                             wpg_bins_width(&measure->x) * (row == ENERGY_ROW ? 2 : 1));
    }
    wpg_target_set_means(targets[rows], 1, samples, own.sums + WPG_MARGINAL_SUMS * rows * bins, 1);
}

const wpg_observable wpg_current_observable = {
    .plan = plan, .evaluate = evaluate, .record = record, .report = report};
