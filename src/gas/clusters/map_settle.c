/* Settling a whole gas (docs/map.md): blocks first, then the seams between them, then the seam of
 * the ring. */
#include <float.h>
#include <omp.h>

#include "gas/clusters/map_private.h"
#include "support/check.h"
#include "support/stop.h"

/* Trades at the seam of a ring stop after this many turns, unless all shifts repel, so that the
 * ring can close. A choice: half the turns that a step is allowed. */
enum { TRADING_TURNS = 32 };

/* Trades are sought among this many clusters on each side of a seam. A choice: more might find a
 * lower minimum, but in work that threads do not share. */
enum { SEAM_CLUSTERS = 5 };

bool wpg_clusters_settle_seam(wpg_clusters *clusters, size_t head, bool may_trade) {
    head = cluster_holding(clusters, head);
    wpg_span span = wpg_clusters_repair(clusters, span_of(clusters, head));
    if (clusters->kernel.convex || !may_trade) {
        return false;
    }
    return wpg_clusters_trade(clusters, span_widened(clusters, span, SEAM_CLUSTERS));
}

static void run_task(wpg_clusters *block, wpg_block_task *task, const void *context) {
    task(block, context);
    if (!block->kernel.convex) {
        wpg_clusters_trade(block, (wpg_span){block->lo, block->hi});
    }
}

static void run_block(const wpg_map *map, size_t index, int thread, wpg_block_task *task,
                      const void *context, bool *out_of_memory, double *strayed) {
    if (wpg_stop_is_due()) {
        return;
    }
    wpg_clusters block = map->clusters;
    block.lo = map->block_starts[index];
    block.hi = map->block_starts[index + 1];
    block.graph = &map->graphs[thread];
    block.space = &map->spaces[thread];
    run_task(&block, task, context);
    *out_of_memory |= block.out_of_memory;
    *strayed = most(*strayed, block.strayed);
}

void wpg_map_settle_blocks(wpg_map *map, wpg_block_task *task, const void *context) {
    wpg_clusters *clusters = &map->clusters;
    const size_t n = clusters->hi, blocks = n / WPG_MAP_BLOCK;
    if (blocks < 2) {
        run_task(clusters, task, context);
        return;
    }
    for (size_t b = 0; b < blocks; b++) {
        map->block_starts[b] = cluster_holding(clusters, b * (n / blocks));
    }
    map->block_starts[blocks] = n;
    bool failed = false;
    double strayed = -HUGE_VAL;
#pragma omp parallel for num_threads(map->threads) schedule(guided) reduction(||                   \
                                                                              : failed)            \
    reduction(max                                                                                  \
              : strayed)
    for (size_t b = 0; b < blocks; b++) {
        run_block(map, b, omp_get_thread_num(), task, context, &failed, &strayed);
    }
    clusters->out_of_memory |= failed;
    clusters->strayed = strayed;
    for (size_t b = 1; b < blocks && !wpg_stop_is_due(); b++) {
        wpg_clusters_settle_seam(clusters, map->block_starts[b], true);
    }
    WPG_ASSERT(wpg_clusters_are_valid(clusters, (wpg_span){0, n}));
}

static void settle_block(wpg_clusters *block, const void *context) {
    (void)context;
    wpg_clusters_settle(block, (wpg_span){block->lo, block->hi});
}

void wpg_map_settle_line(wpg_map *map) {
    if (map->clusters.hi > 0) {
        map->clusters.joined[0] = 0;
        wpg_map_settle_blocks(map, settle_block, NULL);
    }
}

static void rotate_array(void *array, size_t element, size_t first, size_t count, void *scratch) {
    char *bytes = array;
    memcpy(scratch, bytes, first * element);
    memmove(bytes, bytes + first * element, (count - first) * element);
    memcpy(bytes + (count - first) * element, scratch, first * element);
}

/* Makes the cluster at `first` the first, moving one side by a lap so that x stays near 0. */
static void rotate(wpg_map *map, size_t first) {
    wpg_clusters *clusters = &map->clusters;
    const size_t n = clusters->hi;
    WPG_ASSERT(first > 0 && first < n && !clusters->joined[first]);
    const bool forwards = clusters->x[first] < 0;
    const double distance = forwards ? map->geometry.period : -map->geometry.period;
    for (size_t i = forwards ? 0 : first, end = forwards ? first : n; i < end; i++) {
        clusters->x[i] += distance;
        clusters->y[i] += distance;
        clusters->laps[i] += forwards ? -1 : 1;
    }
#define ROTATE(type, name)                                                                         \
    if (WPG_COLUMN_MOVES(name, clusters->weighted)) {                                              \
        rotate_array(clusters->name, sizeof(type), first, n, map->rotation);                       \
    }
    WPG_EACH_COLUMN(ROTATE)
    WPG_CLUSTER_COLUMNS(ROTATE)
    if (clusters->weighted) {
        WPG_WEIGHTED_COLUMNS(ROTATE)
    }
    if (clusters->force) {
        ROTATE(double, force)
    }
#undef ROTATE
}

/* So far out, rounding is a thousandth of the ring, and packets would merge that are nowhere near.
 */
static bool ring_is_lost_in_rounding(const wpg_map *map) {
    const wpg_clusters *clusters = &map->clusters;
    const double farthest = fmax(fabs(clusters->x[0]), fabs(clusters->x[clusters->hi - 1]));
    return isfinite(farthest) && DBL_EPSILON * farthest > 1e-3 * map->geometry.period;
}

/* Turning the arrays by half brings the ends to the middle, where they are ordinary neighbours. */
bool wpg_map_close_ring(wpg_map *map, size_t turns) {
    wpg_clusters *clusters = &map->clusters;
    const size_t n = clusters->hi;
    WPG_ASSERT(wpg_is_ring(map->geometry));
    if (n > 0 && ring_is_lost_in_rounding(map)) {
        return false;
    }
    bool may_gain = !clusters->kernel.convex;
    for (size_t turn = 0; n > 0 && !wpg_stop_is_due() && cluster_after(clusters, 0) < n; turn++) {
        const double last = clusters->x[n - 1];
        const bool overlaps = last > wpg_next_image(map->geometry, clusters->x[0]);
        if (!overlaps && !may_gain) {
            break;
        }
        if (turn == turns) {
            return false;
        }
        const size_t middle = cluster_holding(clusters, n / 2);
        const size_t first = middle > 0 ? middle : cluster_after(clusters, 0);
        rotate(map, first);
        const bool may_trade = turn < TRADING_TURNS || clusters->kernel.repulsive;
        const bool traded = wpg_clusters_settle_seam(clusters, n - first, may_trade);
        may_gain = !clusters->kernel.convex && may_trade && (traded || overlaps);
    }
    return true;
}
