/* The inverse map of rods (docs/rods.md): sort the bare positions and subtract a times the rank.
 * For a > 0, x is the isotonic regression of the result (Ayer 1955; Best 1990). */
#include "gas/rods/inverse.h"

#include <math.h>
#include <stdlib.h>

#include "gas/rods/view.h"
#include "numerics/isotonic.h"

/* Adds `a` times the rank of its cluster's centre to each of `from`. */
static void add_cluster_ranks(double a, const wpg_gas *gas, const double *from, double *to) {
    const double first = wpg_rod_first_rank(gas->count);
    for (size_t start = 0, end = 0; start < gas->count; start = end) {
        for (end = start + 1; end < gas->count && gas->joined[end];) {
            end++;
        }
        const double rank = first + 0.5 * (double)(start + end - 1);
        for (size_t i = start; i < end; i++) {
            to[i] = real_fma(a, rank, from[i]);
        }
    }
}

void wpg_rods_to_z(double a, const wpg_gas *gas, double *z) {
    add_cluster_ranks(a, gas, gas->y, z);
}

/* A rank at which no cluster on the ring is cut. Take the steady rise out of z: where the running
 * sum of the rest is least, the regression jumps by at least the mean spacing. */
static size_t sure_gap(const wpg_rod_view *view) {
    const double count = (double)view->count, rise = view->a + view->geometry.period / count;
    double mean = 0;
    for (size_t i = 0; i < view->count; i++) {
        mean += view->z[i] - rise * (double)i;
    }
    mean /= count;
    size_t best = 0;
    double sum = 0, least = 0;
    for (size_t i = 0; i + 1 < view->count; i++) {
        sum += view->z[i] - rise * (double)i - mean;
        if (sum < least) {
            least = sum;
            best = i + 1;
        }
    }
    return best;
}

/* Sorts the gas by the z in its y. Meanwhile x holds the tags. */
static wpg_status order(double a, wpg_geometry geometry, wpg_gas *gas, bool may_stop,
                        wpg_error *error) {
    const size_t count = gas->count;
    const wpg_rod_view view = {.z = gas->y,
                               .theta = gas->theta,
                               .tag = gas->x,
                               .count = count,
                               .rows = count,
                               .stride = 1,
                               .a = a,
                               .geometry = geometry,
                               .may_stop = may_stop};
    for (size_t i = 0; i < count; i++) {
        gas->x[i] = wpg_rod_tag_of(gas, i);
    }
    WPG_TRY(wpg_rod_view_sort(&view, error));
    if (wpg_is_ring(geometry)) {
        WPG_TRY(wpg_rod_view_close_ring(&view, error));
        if (a > 0) {
            wpg_rod_view_rotate(&view, sure_gap(&view));
        }
        wpg_rod_view_recentre(&view);
    }
    for (size_t i = 0; i < count; i++) {
        wpg_rod_untag(gas, i, gas->x[i]);
        if (gas->laps[i] > WPG_ROD_MAX_LAPS || gas->laps[i] < -WPG_ROD_MAX_LAPS) {
            gas->y[i] = NAN;
        }
    }
    return WPG_OK;
}

static wpg_status form_clusters(wpg_gas *gas, wpg_error *error) {
    double *block_sizes = malloc(gas->count * sizeof *block_sizes);
    if (!block_sizes) {
        return wpg_fail_memory(error);
    }
    wpg_isotonic_regression(gas->count, 1, gas->x, block_sizes);
    free(block_sizes);
    for (size_t i = 1; i < gas->count; i++) {
        gas->joined[i] = gas->x[i] == gas->x[i - 1];
    }
    return WPG_OK;
}

wpg_status wpg_rods_check_room(double a, wpg_geometry geometry, size_t count, wpg_error *error) {
    if (wpg_has_room(geometry, count, -a)) {
        return WPG_OK;
    }
    const bool ring = wpg_is_ring(geometry);
    return wpg_fail_input(error, ring ? "system.ring" : "system.walls",
                          "%zu rods of length %g have no room to move %s of %g; use fewer rods or "
                          "a longer %s",
                          count, -a, ring ? "on a ring" : "in a box", geometry.hi - geometry.lo,
                          ring ? "ring" : "box");
}

wpg_status wpg_rods_from_z(double a, wpg_geometry geometry, wpg_gas *gas, bool may_stop,
                           wpg_error *error) {
    const size_t count = gas->count;
    if (count == 0) {
        return WPG_OK;
    }
    WPG_TRY(wpg_rods_check_room(a, geometry, count, error));
    WPG_TRY(order(a, geometry, gas, may_stop, error));
    memset(gas->joined, 0, count);
    const double first = wpg_rod_first_rank(count);
    for (size_t i = 0; i < count; i++) {
        gas->x[i] = real_fma(-a, first + (double)i, gas->y[i]);
    }
    if (a > 0) {
        WPG_TRY(form_clusters(gas, error));
    }
    add_cluster_ranks(-a, gas, gas->y, gas->y);
    /* Free particles that meet at the seam may overshoot it by a rounding error. */
    const double end = wpg_next_image(geometry, gas->x[0]);
    for (size_t i = count - 1; gas->x[i] > end; i--) {
        gas->y[i] += end - gas->x[i];
        gas->x[i] = end;
    }
    return WPG_OK;
}

wpg_status wpg_rods_from_bare(double a, wpg_geometry geometry, wpg_gas *gas, wpg_error *error) {
    for (size_t i = 0; i < gas->count; i++) {
        gas->laps[i] = 0;
    }
    return wpg_rods_from_z(a, geometry, gas, true, error);
}

static bool lone_and_apart(double a, wpg_geometry geometry, const wpg_gas *gas) {
    const double length = a < 0 ? -a : 0;
    for (size_t i = 1; i < gas->count; i++) {
        const double gap = gas->y[i] - gas->y[i - 1];
        if (gas->joined[i] || !(gap >= length && gap > 0)) {
            return false;
        }
    }
    return wpg_has_room(geometry, gas->count, -a) &&
           gas->y[gas->count - 1] + length < wpg_next_image(geometry, gas->y[0]);
}

wpg_status wpg_rods_settle(double a, wpg_geometry geometry, wpg_gas *gas, wpg_error *error) {
    /* The way through z would round positions that a user may have given exactly. */
    if (gas->count > 0 && lone_and_apart(a, geometry, gas)) {
        memcpy(gas->x, gas->y, gas->count * sizeof *gas->x);
        gas->joined[0] = 0;
        return WPG_OK;
    }
    wpg_rods_to_z(a, gas, gas->y);
    return wpg_rods_from_z(a, geometry, gas, true, error);
}
