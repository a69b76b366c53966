/* The first guess of a cold inversion (docs/map.md): build the gas from the left. y is where each
 * waiting packet would sit if it came next; the lowest does, and pulls the others back by its
 * shifts. What this gets wrong is confined to about a cluster, however large the gas. */
#include <gsl/gsl_statistics_double.h>

#include "gas/clusters/map_private.h"
#include "support/lanes.h"
#include "support/stop.h"

/* A large gas places BATCH packets at a time, chosen among the lowest CANDIDATES, so that threads
 * can then share the pull on all the rest. Both are choices. The candidates' y and theta take
 * 32 KiB, a usual first-level cache; a larger batch would more often miss a packet that is next. */
enum { BATCH = 512, CANDIDATES = 4 * BATCH };

/* Returns the lowest packet of [from, to), after the one before has pulled them if `pulls`. */
WPG_INLINE size_t pull_and_pick(wpg_clusters *clusters, size_t from, size_t to, bool pulls,
                                bool weighted) {
    const wpg_kernel kernel = clusters->kernel;
    const double *theta = clusters->theta, placed = pulls ? theta[from - 1] : 0;
    double *y = clusters->y;
    vreal lowest = vsplat(HUGE_VAL), start = vsplat((double)from), where = start;
    for (size_t at = from; at < to; at += WPG_LANES) {
        vreal next = vload_up_to(y + at, to - at);
        if (pulls) {
            const vreal others = vload_up_to(theta + at, to - at);
            next -= weighted ? shifts_with(clusters, from - 1, others, at, to - at, true) /
                                   vload_up_to(clusters->weight + at, to - at)
                             : kernel_lanes(&kernel, others - placed);
            vstore_up_to(y + at, to - at, next);
        }
        where = vselect(next < lowest, start, where);
        lowest = vlesser(next, lowest);
        start += WPG_LANES;
    }
    /* Lanes beyond the end repeat the first, which wins the tie. */
    const int lane = __builtin_ctz(~bits_below(vsplat(least_of_lanes(lowest)), lowest));
    const size_t pick = (size_t)where[lane] + (size_t)lane;
    return pick < to ? pick : (size_t)where[lane];
}

/* Fills the places [from, until) from the packets in [from, to). */
WPG_INLINE void place_in_turn(wpg_clusters *clusters, size_t from, size_t until, size_t to,
                              bool weighted) {
    size_t next = pull_and_pick(clusters, from, to, false, weighted);
    for (size_t i = from; i < until && i + 1 < to && !wpg_stop_is_due(); i++) {
        swap_packets(clusters, i, next, weighted);
        next = pull_and_pick(clusters, i + 1, to, true, weighted);
    }
}

static void place_packets(wpg_clusters *clusters, size_t from, size_t until, size_t to) {
    if (clusters->weighted) {
        place_in_turn(clusters, from, until, to, true);
    } else {
        place_in_turn(clusters, from, until, to, false);
    }
}

/* Brings the lowest packets to the front and returns where they end. */
static size_t gather_candidates(wpg_clusters *clusters, size_t from) {
    double *const y_copy = clusters->x; /* x is not yet in use */
    const size_t waiting = clusters->hi - from;
    memcpy(y_copy, clusters->y + from, waiting * sizeof *y_copy);
    const double limit = gsl_stats_select(y_copy, 1, waiting, CANDIDATES - 1);
    size_t end = from;
    for (size_t i = from; i < clusters->hi; i++) {
        if (!(clusters->y[i] > limit)) {
            swap_packets(clusters, i, end++, clusters->weighted);
        }
    }
    return end;
}

static void pull_rest(const wpg_map *map, size_t batch, size_t from) {
    const wpg_clusters *clusters = &map->clusters;
#pragma omp parallel for num_threads(map->threads) schedule(static)
    for (size_t at = from; at < clusters->hi; at += WPG_LANES) {
        if (wpg_stop_is_due()) {
            continue;
        }
        const size_t left = clusters->hi - at;
        const vreal theta = vload_up_to(clusters->theta + at, left);
        vreal sum = {0};
        for (size_t k = batch; k < batch + BATCH; k++) {
            sum += shifts_with(clusters, k, theta, at, left, true);
        }
        if (clusters->weighted) {
            sum /= vload_up_to(clusters->weight + at, left);
        }
        vstore_up_to(clusters->y + at, left, vload_up_to(clusters->y + at, left) - sum);
    }
}

void wpg_map_guess_order(wpg_map *map) {
    wpg_clusters *clusters = &map->clusters;
    size_t from = 0;
    for (; clusters->hi - from > CANDIDATES && !wpg_stop_is_due(); from += BATCH) {
        const size_t end = gather_candidates(clusters, from);
        place_packets(clusters, from, from + BATCH, end);
        pull_rest(map, from, end);
    }
    place_packets(clusters, from, clusters->hi, clusters->hi);
}
