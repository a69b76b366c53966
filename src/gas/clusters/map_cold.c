/* The inverse from a cold start (docs/map.md).
 *
 * On a ring, once every packet's lap is known, the rest is a line whose bare positions are
 * X - lap * ring - sum_k T_ik (lap_i - lap_k) / w_i. The laps are right when that line fits the
 * ring. They are guessed by conjugate gradients with a diagonal preconditioner (Saad 2003). */
#include <stdlib.h>

#include "gas/clusters/map_private.h"
#include "support/lanes.h"
#include "support/sizes.h"
#include "support/stop.h"

/* A choice: up to here, moves in O(N^2) are taken to be cheaper than qsort's calls. */
enum { SORTED_BY_INSERTION = 96 };

/* Limits on conjugate gradients, on corrections of the laps, and on turns that close the ring. They
 * are choices. Each of the first two costs O(N^2) a time; beyond the last two a ring is refused. */
enum { LAP_ITERATIONS = 200, LAP_ROUNDS = 64, CLOSING_TURNS = 1000 };

static const double MAX_LAPS = 1e9; /* under half of what an int32_t holds */

/* The residual at which conjugate gradients stop, as a share of the ring. With a >= 0 it bounds the
 * error of the laps, which are then rounded. Otherwise the matrix may be nearly singular, and the
 * tolerance is a choice. */
static const double CONVEX_TOLERANCE = 1e-2, OTHER_TOLERANCE = 1e-6;

/* The bare positions of one lap of a uniform gas lie within half of ring + sum_k a_ik of their
 * middle. The other tenth, a choice, is for fluctuations. */
static const double COMMON_LAP_REACH = 0.6;

/* The packets that may stick out at each end of the ring: a few, and a multiple of the sqrt(N) by
 * which a count fluctuates. Both are choices. */
enum { OVERLAP_PACKETS = 16, OVERLAP_DEVIATIONS = 2 };

WPG_INLINE bool precedes(const wpg_bare_packet *a, const wpg_bare_packet *b) {
    return a->y != b->y           ? a->y < b->y
           : a->theta != b->theta ? a->theta < b->theta
                                  : a->species < b->species;
}

static int compare_packets(const void *a, const void *b) { return precedes(b, a) - precedes(a, b); }

/* Which local minimum is found could otherwise hang on the order of a sum. */
static void sort_packets(wpg_bare_packet *packets, size_t count) {
    if (count > SORTED_BY_INSERTION) {
        qsort(packets, count, sizeof *packets, compare_packets);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        const wpg_bare_packet next = packets[i];
        size_t k = i;
        for (; k > 0 && precedes(&next, &packets[k - 1]); k--) {
            packets[k] = packets[k - 1];
        }
        packets[k] = next;
    }
}

/* Of the map's `packets`. */
WPG_INLINE double cold_weight(const wpg_map *map, size_t i) {
    return map->clusters.weighted ? map->weighted.weight[i] : 1;
}

static void invert_line(wpg_map *map, const wpg_cold_arrays *cold) {
    wpg_clusters *clusters = &map->clusters;
    const size_t n = clusters->hi;
    for (size_t i = 0; i < n; i++) {
        clusters->theta[i] = cold->theta[i];
        clusters->y[i] = map->packets[i].y + 0.5 * cold->total_shift[i] / cold_weight(map, i);
        clusters->label[i] = (int32_t)i;
    }
    if (clusters->weighted) {
        memcpy(clusters->species, map->weighted.species, n);
        memcpy(clusters->weight, map->weighted.weight, n * sizeof(double));
        memcpy(clusters->velocity, map->weighted.velocity, n * sizeof(double));
    }
    memset(clusters->joined, 0, n * sizeof *clusters->joined);
    memset(clusters->laps, 0, n * sizeof *clusters->laps);
    if (wpg_is_ring(map->geometry)) {
        if (memcmp(cold->laps, cold->laps + 1, (n - 1) * sizeof *cold->laps) == 0) {
            memset(cold->lap_shift, 0, n * sizeof *cold->lap_shift);
        } else {
            wpg_map_sum_differences(map, n, cold->theta, map->weighted.species, cold->laps,
                                    cold->lap_shift);
        }
        for (size_t i = 0; i < n; i++) {
            clusters->y[i] -=
                cold->laps[i] * map->geometry.period + cold->lap_shift[i] / cold_weight(map, i);
        }
    }
    wpg_map_guess_order(map);
    for (size_t i = 0; i < n && wpg_is_ring(map->geometry); i++) {
        clusters->laps[i] = (int32_t)cold->laps[clusters->label[i]];
    }
    wpg_map_settle_line(map);
}

/* Solves the map with the staircase smoothed to a slope, by conjugate gradients. On entry `laps`
 * is constant and `residual` goes with it. Each row is multiplied by its weight, which makes the
 * matrix symmetric. */
static void solve_smoothed(const wpg_map *map, const wpg_cold_arrays *cold, double tolerance) {
    const size_t n = map->clusters.hi;
    double last_norm = HUGE_VAL;
    memset(cold->direction, 0, n * sizeof *cold->direction);
    for (size_t i = 0; i < n; i++) {
        cold->residual[i] *= cold_weight(map, i);
    }
    for (int iteration = 0; iteration < LAP_ITERATIONS && !wpg_stop_is_due(); iteration++) {
        double norm = 0, largest = 0, curvature = 0;
        for (size_t i = 0; i < n; i++) {
            cold->product[i] = cold->residual[i] / (map->geometry.period * cold_weight(map, i) +
                                                    most(cold->total_shift[i], 0));
            norm += cold->residual[i] * cold->product[i];
            largest = most(largest, fabs(cold->residual[i]) / cold_weight(map, i));
        }
        if (largest <= tolerance) {
            return;
        }
        for (size_t i = 0; i < n; i++) {
            cold->direction[i] = cold->product[i] + norm / last_norm * cold->direction[i];
        }
        wpg_map_sum_differences(map, n, cold->theta, map->weighted.species, cold->direction,
                                cold->product);
        for (size_t i = 0; i < n; i++) {
            cold->product[i] += map->geometry.period * cold_weight(map, i) * cold->direction[i];
            curvature += cold->direction[i] * cold->product[i];
        }
        if (!(curvature > 0)) {
            return;
        }
        for (size_t i = 0; i < n; i++) {
            cold->laps[i] += norm / curvature * cold->direction[i];
            cold->residual[i] -= norm / curvature * cold->product[i];
        }
        last_norm = norm;
    }
}

/* Gives all packets the same lap. True if that may well be right, as it is for a fresh sample. */
static bool guess_common_lap(const wpg_map *map, const wpg_cold_arrays *cold) {
    const size_t n = map->clusters.hi;
    double mean = 0;
    for (size_t i = 0; i < n; i++) {
        mean += map->packets[i].y / (double)n;
    }
    const double common = nearbyint(mean / map->geometry.period);
    bool likely = map->clusters.kernel.convex && fabs(common) < MAX_LAPS;
    for (size_t i = 0; i < n; i++) {
        cold->laps[i] = common;
        cold->residual[i] = map->packets[i].y - common * map->geometry.period;
        likely &=
            fabs(cold->residual[i]) <=
            COMMON_LAP_REACH * (map->geometry.period + cold->total_shift[i] / cold_weight(map, i));
    }
    return likely;
}

static wpg_status guess_own_laps(const wpg_map *map, const wpg_cold_arrays *cold,
                                 wpg_error *error) {
    solve_smoothed(map, cold,
                   map->geometry.period *
                       (map->clusters.kernel.convex ? CONVEX_TOLERANCE : OTHER_TOLERANCE));
    for (size_t i = 0; i < map->clusters.hi; i++) {
        cold->laps[i] = nearbyint(cold->laps[i]);
        if (!(fabs(cold->laps[i]) < MAX_LAPS)) {
            return wpg_fail(error, WPG_FAILED,
                            "a packet is more than %g laps round the ring; shorten the run, or "
                            "reduce the rapidities or the time step",
                            MAX_LAPS);
        }
    }
    return WPG_OK;
}

/* True when letting the ends of the line run into each other costs less than inverting again. */
static bool nearly_fits(const wpg_clusters *clusters, double ring) {
    const size_t n = clusters->hi,
                 few = OVERLAP_PACKETS + (size_t)(OVERLAP_DEVIATIONS * sqrt((double)n));
    const size_t skipped = smaller(few, n / 2);
    return clusters->x[n - 1] - clusters->x[0] <= 2 * ring &&
           clusters->x[n - 1 - skipped] - clusters->x[skipped] <= ring;
}

static bool try_laps(wpg_map *map, const wpg_cold_arrays *cold) {
    invert_line(map, cold);
    return nearly_fits(&map->clusters, map->geometry.period);
}

/* Moving all that lies beyond one end of [-ring/2, ring/2] by a lap is the best such move there is,
 * for a >= 0. The ends take turns. */
static void correct_laps(const wpg_map *map, double *laps, int round) {
    const wpg_clusters *clusters = &map->clusters;
    const double half = 0.5 * map->geometry.period;
    const bool at_top =
        clusters->x[clusters->hi - 1] > half && (round % 2 || clusters->x[0] >= -half);
    const double side = at_top ? 1 : -1;
    for (size_t i = 0; i < clusters->hi; i++) {
        laps[clusters->label[i]] += side * clusters->x[i] > half ? side : 0;
    }
}

static wpg_status refuse_ring(const wpg_map *map, wpg_error *error) {
    return wpg_fail_input(error, "system.ring",
                          "%zu packets do not fit on a ring of %g, because their repulsive shifts "
                          "add up to more; lengthen the ring or lower the density%s",
                          map->clusters.hi, map->geometry.period,
                          map->clusters.kernel.singular
                              ? ", and give no two packets or tracers the same rapidity"
                              : "");
}

static wpg_status invert_ring(wpg_map *map, const wpg_cold_arrays *cold, wpg_error *error) {
    const wpg_clusters *clusters = &map->clusters;
    if (clusters->kernel.constant &&
        !wpg_has_room(map->geometry, clusters->hi, -clusters->kernel.a)) {
        return refuse_ring(map, error);
    }
    bool fits = guess_common_lap(map, cold) && try_laps(map, cold);
    if (!fits) {
        WPG_TRY(guess_own_laps(map, cold, error));
        fits = try_laps(map, cold);
    }
    for (int round = 0; round < LAP_ROUNDS && !fits && !wpg_stop_is_due(); round++) {
        correct_laps(map, cold->laps, round);
        fits = try_laps(map, cold);
    }
    return fits && wpg_map_close_ring(map, CLOSING_TURNS) ? WPG_OK : refuse_ring(map, error);
}

/* As with rods, numbers that are not finite are for wpg_gas_is_finite to report. */
static void leave_unsettled(wpg_map *map) {
    wpg_clusters *clusters = &map->clusters;
    memset(clusters->joined, 0, clusters->hi * sizeof *clusters->joined);
    memset(clusters->laps, 0, clusters->hi * sizeof *clusters->laps);
    wpg_clusters_adopt(clusters, (wpg_span){0, clusters->hi}, false);
}

wpg_status wpg_map_invert(wpg_map *map, wpg_gas *gas, wpg_error *error) {
    const size_t n = gas->count;
    WPG_TRY(wpg_map_bind(map, gas, error));
    if (n == 0) {
        return WPG_OK;
    }
    bool finite = true;
    for (size_t i = 0; i < n; i++) {
#define TAKE(type, name) map->packets[i].name = gas->name[i];
        WPG_EACH_OWN_COLUMN(TAKE)
        finite &= (fabs(gas->y[i]) < HUGE_VAL) & (fabs(gas->theta[i]) < HUGE_VAL);
    }
    if (!finite) {
        leave_unsettled(map);
        return WPG_OK;
    }
    if (!map->clusters.kernel.convex) {
        sort_packets(map->packets, n);
    }
    const wpg_cold_arrays cold = map->scratch.cold;
    for (size_t i = 0; i < n; i++) {
        cold.theta[i] = map->packets[i].theta;
    }
    if (map->clusters.weighted) {
        for (size_t i = 0; i < n; i++) {
            map->weighted.species[i] = map->packets[i].species;
        }
        wpg_packet_slopes(&map->clusters.kernel, n, cold.theta, map->weighted.species,
                          map->weighted.weight, map->weighted.velocity);
        for (size_t i = 0; i < n; i++) {
            map->weighted.velocity[i] /= map->weighted.weight[i];
        }
    }
    wpg_map_sum_shifts(map, n, cold.theta, map->weighted.species, cold.total_shift);
    WPG_TRY(wpg_stop_or(WPG_OK, error));
    if (wpg_is_ring(map->geometry)) {
        WPG_TRY(wpg_stop_or(invert_ring(map, &cold, error), error));
    } else {
        invert_line(map, &cold);
    }
    for (size_t i = 0; i < n; i++) {
        wpg_bare_packet packet = map->packets[gas->label[i]];
        packet.y = gas->y[i];
        packet.laps = gas->laps[i];
#define GIVE_BACK(type, name) gas->name[i] = packet.name;
        WPG_EACH_OWN_COLUMN(GIVE_BACK)
    }
    return wpg_map_status(map, error);
}
