/* Minimises the action of the map (Doyon 2023a) by merging and splitting clusters in turn, as
 * docs/map.md describes. Merging is the pooling of adjacent violators (Ayer 1955). */
#include "gas/clusters/clusters.h"

#include <float.h>

#include "numerics/isotonic.h"
#include "support/check.h"
#include "support/lanes.h"
#include "support/stop.h"

/* The first `rounding` of a wpg_cut_problem: a few roundings for each member. */
static const double FIRST_ROUNDING = 4 * DBL_EPSILON;

/* A repair that has had more rounds than it has packets may be cycling on rounding errors, so its
 * tolerance grows by this factor every so many rounds. Choices: slow, to spare one that is not. */
enum { TOLERANCE_GROWTH = 4, ROUNDS_PER_TOLERANCE = 64 };

enum { SCANNED = 64 }; /* packets at a time: the bits of a uint64_t */

static bool is_whole_cluster(const wpg_clusters *clusters, size_t head, size_t end) {
    bool whole = !clusters->joined[head] && clusters->size[end - 1] == clusters->size[head];
    for (size_t i = head + 1; i < end; i++) {
        whole &= clusters->joined[i] == 1 && clusters->due[i] == HUGE_VAL &&
                 !islessgreater(clusters->x[i], clusters->x[head]);
    }
    return whole && (end - head > 1 || clusters->due[head] == HUGE_VAL);
}

/* The packet is the head of a cluster that is due, or behind the one before. */
WPG_INLINE bool needs_repair(const wpg_clusters *clusters, size_t i) {
    return (clusters->due[i] < clusters->now) |
           (i > clusters->lo && clusters->x[i] < clusters->x[i - 1]);
}

bool wpg_clusters_are_valid(const wpg_clusters *clusters, wpg_span span) {
    if (wpg_stop_is_due()) {
        return true;
    }
    if (span.from < clusters->lo || span.to > clusters->hi) {
        return false;
    }
    for (size_t head = span.from; head < span.to; head = cluster_after(clusters, head)) {
        const size_t end = cluster_after(clusters, head);
        if (end <= head || end > span.to || !is_whole_cluster(clusters, head, end) ||
            needs_repair(clusters, head)) {
            return false;
        }
        if (end < clusters->hi && (clusters->joined[end] || clusters->x[end] < clusters->x[head])) {
            return false;
        }
    }
    return true;
}

/* Adds `share` of each shift between the two runs to y in the first and takes it from y in the
 * second. Returns the smallest shift. */
WPG_INLINE double shift_between(wpg_clusters *clusters, size_t from, size_t middle, size_t to,
                                double share) {
    const bool left_is_short = middle - from <= to - middle;
    const size_t few = left_is_short ? from : middle, few_end = left_is_short ? middle : to;
    const size_t many = left_is_short ? middle : from, many_end = left_is_short ? to : middle;
    const double *theta = clusters->theta;
    double *y = clusters->y;
    share = left_is_short ? share : -share;
    vreal smallest = vsplat(HUGE_VAL);
    for (size_t at = many; at < many_end; at += WPG_LANES) {
        const size_t left = many_end - at;
        const vreal others = vload_up_to(theta + at, left);
        vreal sum = {0};
        for (size_t i = few; i < few_end; i++) {
            const vreal a = kernel_lanes(&clusters->kernel, others - theta[i]);
            smallest = vlesser(smallest, a);
            sum += a;
            y[i] += share * sum_of_lanes(only_where(lanes_below(left), a));
        }
        vstore_up_to(y + at, left, vload_up_to(y + at, left) - share * sum);
        if (left > WPG_LANES && wpg_stop_is_due()) {
            break;
        }
    }
    return least_of_lanes(smallest);
}

WPG_INLINE void place(wpg_clusters *clusters, size_t from, size_t to, double x, double speed) {
    for (size_t at = from; at < to; at += WPG_LANES) {
        vstore_up_to(clusters->x + at, to - at, vsplat(x));
        vstore_up_to(clusters->speed + at, to - at, vsplat(speed));
    }
    clusters->size[from] = clusters->size[to - 1] = (int32_t)(to - from);
}

/* Sums differences from the first member, so that equal values have exactly that mean. */
WPG_INLINE double mean_of(const double *values, size_t count) {
    vreal sum = {0};
    for (size_t at = 0; at < count; at += WPG_LANES) {
        sum +=
            only_where(lanes_below(count - at), vload_up_to(values + at, count - at) - values[0]);
    }
    return values[0] + sum_of_lanes(sum) / (double)count;
}

/* Starts a cluster that has yet to be examined. */
WPG_INLINE void start_cluster(wpg_clusters *clusters, size_t from, size_t to, uint8_t known) {
    const size_t n = to - from;
    if (n == 1) {
        clusters->x[from] = clusters->y[from];
        clusters->speed[from] = clusters->theta[from];
        clusters->size[from] = 1;
        clusters->due[from] = HUGE_VAL;
        return;
    }
    place(clusters, from, to, mean_of(clusters->y + from, n), mean_of(clusters->theta + from, n));
    clusters->due[from] = -HUGE_VAL;
    clusters->known[from] = known;
}

void wpg_clusters_adopt(wpg_clusters *clusters, wpg_span span, bool settled) {
    for (size_t from = span.from, to = from; from < span.to; from = to) {
        for (to++; to < span.to && clusters->joined[to]; to++) {
            clusters->due[to] = HUGE_VAL;
        }
        const double x = clusters->x[from];
        clusters->joined[from] = 0;
        start_cluster(clusters, from, to, settled ? CLUSTER_WAS_STABLE : 0);
        if (settled && to - from > 1) {
            place(clusters, from, to, x, clusters->speed[from]);
        }
    }
}

/* Two lone packets that attract stay together until the faster is a ahead. */
WPG_INLINE void merge_pair(wpg_clusters *clusters, size_t left) {
    const size_t right = left + 1;
    const double closing = clusters->theta[left] - clusters->theta[right];
    const double overlap = clusters->y[left] - clusters->y[right];
    const double a = kernel_one(&clusters->kernel, closing);
    const double x = clusters->y[right] + 0.5 * overlap;
    clusters->y[left] -= 0.5 * a;
    clusters->y[right] += 0.5 * a;
    clusters->x[left] = clusters->x[right] = x;
    clusters->speed[left] = clusters->speed[right] = clusters->theta[right] + 0.5 * closing;
    clusters->size[left] = clusters->size[right] = 2;
    clusters->joined[right] = 1;
    const bool simple = closing > 0 && overlap > 0 && overlap < 2 * a;
    clusters->due[left] = simple ? clusters->now + (2 * a - overlap) / closing : -HUGE_VAL;
    clusters->known[left] = simple ? CLUSTER_WAS_STABLE | CLUSTER_NAMES_SUBSET : 0;
    clusters->leaves[left] = 1;
    clusters->leaves[right] = 0;
}

/* Taking overlap/n off the flow between every two packets of different parts closes the overlap and
 * disturbs neither part. So the whole is stable while both are and 0 <= overlap/n <= min a. */
WPG_INLINE void merge(wpg_clusters *clusters, size_t from, size_t middle, size_t to) {
    if (to - from == 2) {
        merge_pair(clusters, from);
        return;
    }
    const double n = (double)(to - from), weight = (double)(middle - from) / n;
    const double overlap = clusters->x[from] - clusters->x[middle];
    const double closing = clusters->speed[from] - clusters->speed[middle];
    const double reach = n * shift_between(clusters, from, middle, to, -0.5);
    const double parts_due = least(clusters->due[from], clusters->due[middle]);
    const bool stable = clusters->kernel.convex & (parts_due >= clusters->now) & (overlap >= 0) &
                        (overlap <= reach);
    const double wait = (closing > 0 ? reach - overlap : overlap) / (fabs(closing) + WPG_TINY);
    place(clusters, from, to, clusters->x[middle] + weight * overlap,
          clusters->speed[middle] + weight * closing);
    clusters->joined[middle] = 1;
    clusters->due[middle] = HUGE_VAL;
    clusters->due[from] = stable ? least(parts_due, clusters->now + wait) : -HUGE_VAL;
    clusters->known[from] = stable ? CLUSTER_WAS_STABLE : 0;
}

size_t wpg_clusters_split(wpg_clusters *clusters, size_t head) {
    WPG_ASSERT(!clusters->joined[head] && clusters->size[head] >= 2);
    const size_t to = cluster_after(clusters, head);
    size_t middle = head;
    for (size_t i = head; i < to; i++) {
        swap_packets(clusters, i, middle);
        middle += !clusters->leaves[i];
    }
    if (middle == head || middle == to) { /* only numbers that are not finite get here */
        clusters->due[head] = HUGE_VAL;
        return head;
    }
    if (to - head == 2) {
        const double a =
            kernel_one(&clusters->kernel, clusters->theta[head] - clusters->theta[middle]);
        clusters->y[head] += 0.5 * a;
        clusters->y[middle] -= 0.5 * a;
    } else {
        shift_between(clusters, head, middle, to, 0.5);
    }
    const uint8_t known = clusters->known[head] & CLUSTER_WAS_STABLE;
    clusters->joined[middle] = 0;
    start_cluster(clusters, head, middle, known);
    start_cluster(clusters, middle, to, known);
    return middle;
}

static void examine(wpg_clusters *clusters, size_t head, double rounding) {
    const size_t n = (size_t)clusters->size[head];
    const wpg_cut_problem problem = {.kernel = &clusters->kernel,
                                     .count = n,
                                     .theta = clusters->theta + head,
                                     .y = clusters->y + head,
                                     .x = mean_of(clusters->y + head, n),
                                     .speed = mean_of(clusters->theta + head, n),
                                     .horizon = clusters->end - clusters->now,
                                     .rounding = rounding,
                                     .was_stable = clusters->known[head] & CLUSTER_WAS_STABLE,
                                     .leaves = clusters->leaves + head};
    wpg_cut_verdict verdict = {HUGE_VAL, false};
    if (n <= WPG_CUT_ENUMERATED) {
        verdict = wpg_cut_enumerate(&problem);
    } else if (wpg_cut_graph_reserve(clusters->graph, n)) {
        verdict = wpg_cut_solve(clusters->graph, &problem);
    } else {
        clusters->out_of_memory = true;
    }
    const bool splits_now = verdict.wait < 0;
    clusters->due[head] = splits_now ? -HUGE_VAL : clusters->now + verdict.wait;
    clusters->known[head] = (uint8_t)((splits_now ? 0 : CLUSTER_WAS_STABLE) |
                                      (verdict.names_subset ? CLUSTER_NAMES_SUBSET : 0));
}

/* Leaves every cluster of `span` stable. Returns the part in which any split; it may be empty. */
WPG_INLINE wpg_span split_due(wpg_clusters *clusters, wpg_span span, double rounding) {
    wpg_span changed = {span.to, span.from};
    for (size_t head = span.from; head < span.to;) {
        const size_t to = cluster_after(clusters, head);
        if (!(clusters->due[head] < clusters->now)) {
            head = to;
        } else if (clusters->known[head] & CLUSTER_NAMES_SUBSET) {
            changed = span_over(changed, (wpg_span){head, to});
            wpg_clusters_split(clusters, head);
        } else if (wpg_stop_is_due()) {
            break;
        } else {
            examine(clusters, head, rounding);
        }
    }
    return changed;
}

static inline size_t head_after(const void *clusters, size_t head) {
    return cluster_after(clusters, head);
}

static inline size_t head_before(const void *clusters, size_t end) {
    return cluster_before(clusters, end);
}

static inline bool is_overtaken(const void *context, size_t head) {
    const wpg_clusters *clusters = context;
    return clusters->x[head - 1] > clusters->x[head] && !wpg_stop_is_due();
}

static inline void merge_neighbours(void *clusters, size_t from, size_t middle, size_t to) {
    merge(clusters, from, middle, to);
}

wpg_span wpg_clusters_pool(wpg_clusters *clusters, wpg_span span) {
    const wpg_block_rules rules = {head_after, head_before, is_overtaken, merge_neighbours};
    return wpg_pool_adjacent_violators(clusters, rules, (wpg_span){clusters->lo, clusters->hi},
                                       span);
}

void wpg_clusters_join(wpg_clusters *clusters, wpg_span span) {
    while (cluster_after(clusters, span.from) < span.to) {
        const size_t middle = cluster_after(clusters, span.from);
        merge(clusters, span.from, middle, cluster_after(clusters, middle));
    }
}

/* Pooling finds the lowest action for the present order, and a split opens an order with a lower
 * one. So the rounds end, for shifts of any sign. Should rounding ever undo that, the tolerance
 * grows until it cannot. */
wpg_span wpg_clusters_repair(wpg_clusters *clusters, wpg_span span) {
    double rounding = FIRST_ROUNDING;
    wpg_span active = span;
    split_due(clusters, active, rounding);
    for (size_t round = 1;; round++) {
        active = wpg_clusters_pool(clusters, active);
        if (active.from >= active.to) {
            break;
        }
        span = span_over(span, active);
        active = split_due(clusters, active, rounding);
        if (active.from >= active.to) {
            break;
        }
        if (round % ROUNDS_PER_TOLERANCE == 0 && round > span.to - span.from) {
            rounding *= TOLERANCE_GROWTH;
        }
    }
    WPG_ASSERT(wpg_clusters_are_valid(clusters, span));
    return span;
}

void wpg_clusters_settle(wpg_clusters *clusters, wpg_span span) {
    wpg_clusters_adopt(clusters, span, false);
    wpg_clusters_pool(clusters, span);
    wpg_clusters_repair(clusters, span);
}

/* Bit k tells whether packet from + k needs repair. */
WPG_INLINE uint64_t scan(const wpg_clusters *clusters, size_t from) {
    WPG_ASSERT(from > clusters->lo && from < clusters->hi);
    const size_t count = smaller(clusters->hi - from, SCANNED);
    uint64_t found = 0;
    for (size_t k = 0; k < count; k += WPG_LANES) {
        const size_t at = from + k, left = count - k;
        const unsigned bits =
            bits_below(vload_up_to(clusters->due + at, left), vsplat(clusters->now)) |
            bits_below(vload_up_to(clusters->x + at, left),
                       vload_up_to(clusters->x + at - 1, left));
        found |= (uint64_t)bits << k;
    }
    return count < SCANNED ? found & (((uint64_t)1 << count) - 1) : found;
}

WPG_INLINE void repair_if_needed(wpg_clusters *clusters, size_t i) {
    if (needs_repair(clusters, i)) {
        wpg_clusters_repair(clusters, (wpg_span){i, cluster_after(clusters, i)});
    }
}

void wpg_clusters_repair_all(wpg_clusters *clusters) {
    if (clusters->lo < clusters->hi) {
        repair_if_needed(clusters, clusters->lo);
    }
    for (size_t from = clusters->lo + 1; from < clusters->hi; from += SCANNED) {
        for (uint64_t found = scan(clusters, from); found; found &= found - 1) {
            repair_if_needed(clusters, from + (size_t)__builtin_ctzll(found));
        }
    }
    WPG_ASSERT(wpg_clusters_are_valid(clusters, (wpg_span){clusters->lo, clusters->hi}));
}
