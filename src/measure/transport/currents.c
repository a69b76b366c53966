/* The currents, as means over each bin (docs/transport.md). Where no shift is negative, paths are
 * continuous and a packet carries its charges at the velocity of its cluster. Otherwise packets
 * jump, and what they carry is counted along their paths in a short window of time. */
#include <stdio.h>

#include "gas/columns.h"
#include "gas/velocity.h"
#include "measure/observable.h"
#include "measure/transport/free_flight.h"
#include "support/lanes.h"
#include "support/sizes.h"

/* The rows of the table are the number, p, 2e and the user's charges. The window follows it. */
enum { BUILT_IN = 3, ENERGY_ROW = 2 };

/* Choices. Within the window a signal travels about one spacing, which gives each packet a
 * collision or so, and at most this share of a bin, which keeps its blur well below the bin's own.
 */
static const double SHARE_OF_BIN = 0.125;
static const double LEAST_FREE_SHARE = 1e-3; /* for an estimate of the packing that reaches 1 */
/* Choices. The length of a stretch hardly depends on any one of so many gaps, and its noise seldom
 * uses up the slack. */
enum { GAPS_IN_STRETCH = 32, FEWEST_GAPS = 2 };
static const double SLACK = 2;
static const double SMALL_CLOUD = 128;     /* packets. A choice, for a bias below 1% */
static const double LEAST_ROUNDINGS = 1e3; /* of x, in a typical path. A choice */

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
 * others, as a rod does. Both are 0 for a gas at rest. */
typedef struct {
    double speed, length;
    double high_speed; /* which sets the blur: half the fastest, if that is more than `speed` */
} motion;

static motion motion_of(const wpg_snapshot *snapshot) {
    const wpg_gas *gas = snapshot->gas;
    const double count = (double)gas->count;
    double squares = 0, theta_squares = 0, weights = 0, largest = 0;
    for (size_t i = 0; i < gas->count; i++) {
        const wpg_species *species = &snapshot->species[gas->species[i]];
        const double square = pow(wpg_bare_velocity(species, gas->theta[i]), 2);
        squares += square;
        largest = most(largest, square);
        theta_squares += gas->theta[i] * gas->theta[i];
        weights += wpg_bare_weight(species, gas->theta[i]);
    }
    if (!(squares > 0)) {
        return (motion){0};
    }
    const double shift = wpg_kernel_shift(&snapshot->kernel, sqrt(theta_squares / count));
    return (motion){sqrt(squares / count), fmax(-shift, 0) / (weights / count),
                    sqrt(fmax(squares / count, largest / 4))};
}

static double initial_density(const wpg_sampler *sampler) {
    const wpg_scales scales = wpg_sampler_scales(sampler);
    const wpg_profile *profile = wpg_sampler_profile(sampler);
    const double extent = scales.x_hi - scales.x_lo;
    return profile      ? wpg_profile_peaks_of(profile).density
           : extent > 0 ? fmax(scales.packets - 1, 0) / extent
                        : 0;
}

/* Of the densest stretch of the gas; 0 if it has too few packets to tell. */
static double highest_density(const wpg_gas *gas) {
    if (gas->count <= FEWEST_GAPS) {
        return 0;
    }
    const size_t gaps = smaller(gas->count - 1, GAPS_IN_STRETCH);
    double shortest = INFINITY;
    for (size_t i = gaps; i < gas->count; i++) {
        shortest = least(shortest, gas->x[i] - gas->x[i - gaps]);
    }
    return (double)gaps / shortest;
}

/* Without its trap a small cloud would soon spread, so it gets less than one spacing. */
static double window_at(double density, const wpg_bins *bins, const wpg_snapshot *snapshot,
                        motion typical) {
    const double packing = density * typical.length;
    const double spacings = fmin((double)snapshot->gas->count / SMALL_CLOUD, 1);
    const double reach =
        fmin(SHARE_OF_BIN * wpg_bins_width(bins) * typical.speed / typical.high_speed,
             spacings / density);
    return reach * fmax(1 - packing, LEAST_FREE_SHARE) / typical.speed;
}

/* A window that followed the gaps of this realisation would favour or shun their collisions. So it
 * comes from the initial state, unless a long stretch of the gas is far denser than that. */
static double choose_window(const wpg_measure_spec *measure, const wpg_snapshot *snapshot) {
    if (measure->current_window > 0 || snapshot->kernel.convex) {
        return measure->current_window;
    }
    const motion typical = motion_of(snapshot);
    if (typical.speed == 0) {
        return 0;
    }
    const double usual =
        window_at(initial_density(snapshot->system->sampler), &measure->x, snapshot, typical);
    const double densest = snapshot->kernel.repulsive ? highest_density(snapshot->gas) : 0;
    return isfinite(densest)
               ? fmin(usual, SLACK * window_at(densest, &measure->x, snapshot, typical))
               : usual;
}

static wpg_status check_given_window(double window, const wpg_snapshot *snapshot,
                                     wpg_error *error) {
    const wpg_gas *gas = snapshot->gas;
    const double speed = window > 0 ? motion_of(snapshot).speed : 0;
    if (speed == 0) {
        return WPG_OK;
    }
    const double farthest = fmax(fabs(gas->x[0]), fabs(gas->x[gas->count - 1]));
    const double shortest = LEAST_ROUNDINGS * DBL_EPSILON * farthest / speed;
    return window >= shortest
               ? WPG_OK
               : wpg_fail_input(error, "measure.current_window",
                                "within %g the packets move by little more than the rounding of x; "
                                "give a window well above %.2g, or leave it out",
                                window, shortest);
}

static wpg_status add_velocities(wpg_charge_adder *adder, const wpg_observation *observation,
                                 wpg_error *error) {
    const wpg_bins bins = adder->measure->x;
    const wpg_gas *gas = observation->snapshot->gas;
    const wpg_model *model = &observation->snapshot->system->model;
    for (size_t head = 0; head < gas->count;) {
        const size_t end = wpg_cluster_end(gas, head);
        const double velocity = wpg_cluster_velocity(model, observation->snapshot->t, gas, head);
        const size_t bin = wpg_bins_find(&bins, observation->x[head]);
        for (size_t i = head; bin < bins.count && i < end; i++) {
            WPG_TRY(
                wpg_charge_adder_add(adder, bin, velocity, gas->species[i], gas->theta[i], error));
        }
        head = end;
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
    WPG_TRY(check_given_window(measure->current_window, observation->snapshot, error));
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
