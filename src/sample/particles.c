/* Explicit particles: the same gas in every realisation. */
#include <float.h>
#include <stdlib.h>

#include "gas/columns.h"
#include "sample/method.h"

/* Positions may disagree with the map by this share of their size. A choice: some thousands of
 * roundings, for sums over many shifts and for typed digits. */
static const double ROUNDING = 1e-12;
/* Far from the origin that could hide a real overlap, so it is cut off at this share of a shift. */
static const double MOST_OVERLAP = 1e-3;

typedef struct {
    double x;
    int32_t label;
} entry;

static void release(void *plan) {
    wpg_gas_release(plan);
    free(plan);
}

static int by_position(const void *one, const void *other) {
    const entry *a = one, *b = other;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : a->label - b->label;
}

static wpg_status check_lists(const wpg_sampler *sampler, const wpg_numbers *places,
                              const char *key, wpg_error *error) {
    const wpg_initial_spec *spec = &sampler->spec;
    if (spec->x.values && spec->bare.values) {
        return wpg_fail_input(error, key, "both x and bare are given; keep one of them");
    }
    if (places->count != spec->theta.count) {
        return wpg_fail_input(error, key,
                              "there are %zu positions for %zu rapidities; give one for each",
                              places->count, spec->theta.count);
    }
    for (size_t i = 0; places->values && i < places->count; i++) {
        if (!isfinite(places->values[i]) || !isfinite(spec->theta.values[i])) {
            return wpg_fail_input(error, isfinite(places->values[i]) ? "initial.theta" : key,
                                  "particle %zu is not finite; give it finite values", i);
        }
    }
    WPG_TRY(
        wpg_sampler_check_species(sampler, &spec->species, &spec->theta, "initial.species", error));
    if (!wpg_sampler_fits(sampler, places->count + spec->tracers.count)) {
        return wpg_sampler_fail_overfull(sampler, key, places->count, error);
    }
    return WPG_OK;
}

static wpg_packet listed_packet(const wpg_sampler *sampler, size_t i, double position) {
    const double theta = wpg_reduced_rapidity(sampler->kernel, sampler->spec.theta.values[i]);
    wpg_packet packet = wpg_lone_packet(position, theta, (int32_t)i);
    packet.species = wpg_listed_species(&sampler->spec.species, i);
    return packet;
}

static wpg_status sort_into(const wpg_sampler *sampler, wpg_gas *gas, wpg_error *error) {
    const size_t count = sampler->spec.x.count;
    WPG_TRY(wpg_gas_reserve(gas, count, error));
    entry *entries = calloc(count + 1, sizeof *entries);
    if (!entries) {
        return wpg_fail_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        entries[i] = (entry){wpg_wrap(sampler->geometry, sampler->spec.x.values[i]), (int32_t)i};
    }
    qsort(entries, count, sizeof *entries, by_position);
    for (size_t i = 0; i < count; i++) {
        wpg_gas_put(gas, i, listed_packet(sampler, (size_t)entries[i].label, entries[i].x));
        gas->joined[i] = i > 0 && entries[i].x == entries[i - 1].x;
    }
    gas->count = count;
    free(entries);
    return WPG_OK;
}

static wpg_status check_overlaps(const wpg_sampler *sampler, const wpg_gas *gas, wpg_error *error) {
    for (size_t i = wpg_is_ring(sampler->geometry) ? 0 : 1; i < gas->count; i++) {
        const size_t before = (i > 0 ? i : gas->count) - 1;
        const double gap = gas->x[i] + (i > 0 ? 0 : sampler->geometry.period) - gas->x[before];
        if (gap < sampler->rod - fmin(ROUNDING * (sampler->rod + fabs(gas->x[i])),
                                      MOST_OVERLAP * sampler->rod)) {
            const double *given = sampler->spec.x.values;
            return wpg_fail_input(error, "initial.x",
                                  "rods %d (x = %.15g) and %d (x = %.15g) overlap%s; keep their "
                                  "centres at least %g apart",
                                  gas->label[before], given[gas->label[before]], gas->label[i],
                                  given[gas->label[i]], i > 0 ? "" : " across the ends of the ring",
                                  sampler->rod);
        }
    }
    return WPG_OK;
}

/* Of packet i by packet k. */
static double shift_by(const wpg_kernel *kernel, const wpg_gas *gas, size_t i, size_t k) {
    const wpg_kernel *pair = wpg_kernel_between(kernel, gas->species[i], gas->species[k]);
    return fabs(wpg_kernel_shift(pair, gas->theta[i] - gas->theta[k])) /
           wpg_bare_weight(kernel->species + gas->species[i], gas->theta[i]);
}

/* Between neighbours, or of equal rapidities. */
static double largest_shift(const wpg_sampler *sampler, const wpg_gas *gas) {
    double largest = 0;
    for (size_t i = 0; i < gas->count; i++) {
        largest = fmax(largest, fmax(shift_by(sampler->kernel, gas, i, i),
                                     shift_by(sampler->kernel, gas, i, i > 0 ? i - 1 : 0)));
    }
    return largest;
}

/* With negative shifts, not every set of positions is one that the map gives. */
static wpg_status check_kept(const wpg_sampler *sampler, const wpg_gas *gas, wpg_error *error) {
    const double shift = largest_shift(sampler, gas), few_roundings = 4 * DBL_EPSILON;
    for (size_t i = 0; i < gas->count; i++) {
        const double given = sampler->spec.x.values[gas->label[i]];
        const double moved = wpg_wrap(sampler->geometry, gas->x[i] - given);
        const double size = fabs(given) + sampler->geometry.period;
        if (!(fabs(moved) <=
              fmin(ROUNDING * (shift + size), MOST_OVERLAP * shift) + few_roundings * size)) {
            return wpg_fail_input(
                error, "initial.x",
                "particle %d cannot stay at x = %.15g: a neighbour with a negative "
                "shift is too close, and the map would move it to %.15g; space "
                "them further apart, or give bare positions",
                gas->label[i], given, gas->x[i]);
        }
    }
    return WPG_OK;
}

static wpg_status place(const wpg_sampler *sampler, wpg_map *map, wpg_gas *gas, wpg_error *error) {
    const wpg_initial_spec *spec = &sampler->spec;
    if (spec->bare.values) {
        WPG_TRY(wpg_gas_reserve(gas, spec->bare.count, error));
        for (size_t i = 0; i < spec->bare.count; i++) {
            wpg_gas_put(gas, gas->count++, listed_packet(sampler, i, spec->bare.values[i]));
        }
        return wpg_map_from_bare(map, gas, error);
    }
    WPG_TRY(sort_into(sampler, gas, error));
    if (sampler->rod > 0) {
        return check_overlaps(sampler, gas, error);
    }
    if (wpg_kernel_is_convex(sampler->kernel)) {
        return WPG_OK;
    }
    WPG_TRY(wpg_map_settle(map, gas, error));
    return check_kept(sampler, gas, error);
}

static wpg_scales scales_of(const wpg_sampler *sampler, const wpg_gas *gas) {
    wpg_scales scales = {.packets = (double)gas->count};
    if (gas->count > 0) {
        scales.x_lo = gas->x[0];
        scales.x_hi = gas->x[gas->count - 1];
    }
    wpg_fill_if_bounded(sampler->geometry, &scales.x_lo, &scales.x_hi);
    for (size_t i = 0; i < gas->count; i++) {
        const double velocity =
            wpg_bare_velocity(sampler->kernel->species + gas->species[i], gas->theta[i]);
        scales.speed = hypot(scales.speed, velocity / sqrt(scales.packets));
    }
    return scales;
}

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    const bool bare = sampler->spec.bare.values != NULL;
    WPG_TRY(check_lists(sampler, bare ? &sampler->spec.bare : &sampler->spec.x,
                        bare ? "initial.bare" : "initial.x", error));
    wpg_gas *gas = sampler->plan = calloc(1, sizeof *gas);
    if (!gas) {
        return wpg_fail_memory(error);
    }
    wpg_map *map = wpg_map_new(sampler->kernel, sampler->geometry.period, 1, error);
    const wpg_status status = map ? place(sampler, map, gas, error) : error->status;
    wpg_map_free(map);
    WPG_TRY(status);
    if (gas->count > 0 && !wpg_sampler_holds(sampler, gas)) {
        const size_t i = gas->x[0] < sampler->geometry.lo ? 0 : gas->count - 1;
        return wpg_fail_input(
            error, bare ? "initial.bare" : "initial.x",
            "particle %d is at x = %.15g, beyond system.walls; move it between them", gas->label[i],
            gas->x[i]);
    }
    sampler->scales = scales_of(sampler, gas);
    return WPG_OK;
}

static wpg_status draw(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                       wpg_error *error) {
    (void)stage, (void)chain;
    return wpg_gas_copy(gas, workspace->sampler->plan, error);
}

const wpg_method wpg_method_particles = {prepare, release, draw};
