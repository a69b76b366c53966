#include "gas/cluster.h"

#include <float.h>

#include "gas/cluster_lanes.h"

enum { ROUNDS_PER_TOLERANCE = 64 };

/* Adds `share` of each shift between the two runs to y in the first and takes it from y in the
 * second. Returns the smallest shift. */
WPG_INLINE double shift_between(wpg_clusters *chain, size_t from, size_t middle, size_t to,
                                double share) {
    const bool left_is_short = middle - from <= to - middle;
    const size_t few = left_is_short ? from : middle, few_end = left_is_short ? middle : to;
    const size_t many = left_is_short ? middle : from, many_end = left_is_short ? to : middle;
    const double *theta = chain->theta;
    double *y = chain->y;
    share = left_is_short ? share : -share;
    vreal smallest = vsplat(HUGE_VAL);
    for (size_t at = many; at < many_end; at += WPG_LANES) {
        const size_t left = many_end - at;
        const vreal others = run_load(theta + at, left);
        vreal sum = {0};
        for (size_t i = few; i < few_end; i++) {
            const vreal a = kernel_lanes(&chain->kernel, others - theta[i]);
            smallest = vlesser(smallest, a);
            sum += a;
            y[i] += share * sum_of_lanes(only_where(run_mask(left), a));
        }
        run_store(y + at, left, run_load(y + at, left) - share * sum);
    }
    return least_of_lanes(smallest);
}

WPG_INLINE void place(wpg_clusters *chain, size_t from, size_t to, double x, double speed) {
    for (size_t at = from; at < to; at += WPG_LANES) {
        run_store(chain->x + at, to - at, vsplat(x));
        run_store(chain->speed + at, to - at, vsplat(speed));
    }
    chain->size[from] = chain->size[to - 1] = (int32_t)(to - from);
}

/* Sums differences from the first member, so that equal values have exactly that mean. */
WPG_INLINE double mean_of(const double *values, size_t count) {
    vreal sum = {0};
    for (size_t at = 0; at < count; at += WPG_LANES) {
        sum += only_where(run_mask(count - at), run_load(values + at, count - at) - values[0]);
    }
    return values[0] + sum_of_lanes(sum) / (double)count;
}

/* Starts a cluster that has yet to be examined. */
WPG_INLINE void found_cluster(wpg_clusters *chain, size_t from, size_t to, uint8_t known) {
    const size_t n = to - from;
    if (n == 1) {
        chain->x[from] = chain->y[from];
        chain->speed[from] = chain->theta[from];
        chain->size[from] = 1;
        chain->due[from] = HUGE_VAL;
        return;
    }
    place(chain, from, to, mean_of(chain->y + from, n), mean_of(chain->theta + from, n));
    chain->due[from] = -HUGE_VAL;
    chain->known[from] = known;
}

void wpg_clusters_adopt(wpg_clusters *chain, wpg_span span, bool settled) {
    for (size_t from = span.from, to = from; from < span.to; from = to) {
        for (to++; to < span.to && chain->joined[to]; to++) {
            chain->due[to] = HUGE_VAL;
        }
        const double x = chain->x[from];
        chain->joined[from] = 0;
        found_cluster(chain, from, to, settled ? CLUSTER_WAS_STABLE : 0);
        if (settled && to - from > 1) {
            place(chain, from, to, x, chain->speed[from]);
        }
    }
}

/* Two lone packets that attract stay together until the faster is a ahead. */
WPG_INLINE void merge_pair(wpg_clusters *chain, size_t left) {
    const size_t right = left + 1;
    const double closing = chain->theta[left] - chain->theta[right];
    const double overlap = chain->y[left] - chain->y[right];
    const double a = kernel_one(&chain->kernel, closing);
    const double x = chain->y[right] + 0.5 * overlap;
    chain->y[left] -= 0.5 * a;
    chain->y[right] += 0.5 * a;
    chain->x[left] = chain->x[right] = x;
    chain->speed[left] = chain->speed[right] = chain->theta[right] + 0.5 * closing;
    chain->size[left] = chain->size[right] = 2;
    chain->joined[right] = 1;
    const bool simple = closing > 0 && overlap > 0 && overlap < 2 * a;
    chain->due[left] = simple ? chain->now + (2 * a - overlap) / closing : -HUGE_VAL;
    chain->known[left] = simple ? CLUSTER_WAS_STABLE | CLUSTER_NAMES_SUBSET : 0;
    chain->leaves[left] = 1;
    chain->leaves[right] = 0;
}

/* Taking overlap/n off the flow between every two packets of different parts closes the overlap and
 * disturbs neither part. So the whole is stable while both are and 0 <= overlap/n <= min a. */
WPG_INLINE void merge(wpg_clusters *chain, size_t from, size_t middle, size_t to) {
    if (to - from == 2) {
        merge_pair(chain, from);
        return;
    }
    const double n = (double)(to - from), weight = (double)(middle - from) / n;
    const double overlap = chain->x[from] - chain->x[middle];
    const double closing = chain->speed[from] - chain->speed[middle];
    const double reach = n * shift_between(chain, from, middle, to, -0.5);
    const double parts_due = least(chain->due[from], chain->due[middle]);
    const bool stable =
        chain->kernel.convex & (parts_due >= chain->now) & (overlap >= 0) & (overlap <= reach);
    const double wait = (closing > 0 ? reach - overlap : overlap) / (fabs(closing) + 1e-300);
    place(chain, from, to, chain->x[middle] + weight * overlap,
          chain->speed[middle] + weight * closing);
    chain->joined[middle] = 1;
    chain->due[middle] = HUGE_VAL;
    chain->due[from] = stable ? least(parts_due, chain->now + wait) : -HUGE_VAL;
    chain->known[from] = stable ? CLUSTER_WAS_STABLE : 0;
}

size_t wpg_clusters_split(wpg_clusters *chain, size_t head) {
    const size_t to = cluster_after(chain, head);
    size_t middle = head;
    for (size_t i = head; i < to; i++) {
        swap_packets(chain, i, middle);
        middle += !chain->leaves[i];
    }
    if (middle == head || middle == to) { /* only numbers that are not finite get here */
        chain->due[head] = HUGE_VAL;
        return head;
    }
    if (to - head == 2) {
        const double a = kernel_one(&chain->kernel, chain->theta[head] - chain->theta[middle]);
        chain->y[head] += 0.5 * a;
        chain->y[middle] -= 0.5 * a;
    } else {
        shift_between(chain, head, middle, to, 0.5);
    }
    const uint8_t known = chain->known[head] & CLUSTER_WAS_STABLE;
    chain->joined[middle] = 0;
    found_cluster(chain, head, middle, known);
    found_cluster(chain, middle, to, known);
    return middle;
}

static void examine(wpg_clusters *chain, size_t head, double rounding) {
    const size_t n = (size_t)chain->size[head];
    const wpg_cut_problem problem = {.kernel = &chain->kernel,
                                     .count = n,
                                     .theta = chain->theta + head,
                                     .y = chain->y + head,
                                     .x = mean_of(chain->y + head, n),
                                     .speed = mean_of(chain->theta + head, n),
                                     .horizon = chain->end - chain->now,
                                     .rounding = rounding,
                                     .was_stable = chain->known[head] & CLUSTER_WAS_STABLE,
                                     .leaves = chain->leaves + head};
    wpg_cut_verdict verdict = {HUGE_VAL, false};
    if (n <= WPG_CUT_ENUMERATED) {
        verdict = wpg_cut_enumerate(&problem);
    } else if (wpg_cut_graph_reserve(chain->graph, n)) {
        verdict = wpg_cut_solve(chain->graph, &problem);
    } else {
        chain->out_of_memory = true;
    }
    const bool splits_now = verdict.wait < 0;
    chain->due[head] = splits_now ? -HUGE_VAL : chain->now + verdict.wait;
    chain->known[head] = (uint8_t)((splits_now ? 0 : CLUSTER_WAS_STABLE) |
                                   (verdict.names_subset ? CLUSTER_NAMES_SUBSET : 0));
}

/* Leaves every cluster of `span` stable. Returns the part in which any split; it may be empty. */
WPG_INLINE wpg_span split_due(wpg_clusters *chain, wpg_span span, double rounding) {
    wpg_span changed = {span.to, span.from};
    for (size_t head = span.from; head < span.to;) {
        const size_t to = cluster_after(chain, head);
        if (!(chain->due[head] < chain->now)) {
            head = to;
        } else if (chain->known[head] & CLUSTER_NAMES_SUBSET) {
            changed = span_over(changed, (wpg_span){head, to});
            wpg_clusters_split(chain, head);
        } else {
            examine(chain, head, rounding);
        }
    }
    return changed;
}

/* Returns the part in which any cluster merged; it may be empty. */
wpg_span wpg_clusters_pool(wpg_clusters *chain, wpg_span span) {
    wpg_span changed = {chain->hi, chain->lo};
    for (size_t middle = span.from; middle <= span.to && middle < chain->hi;) {
        const size_t to = cluster_after(chain, middle);
        if (middle > chain->lo && chain->x[middle - 1] > chain->x[middle]) {
            const size_t from = cluster_before(chain, middle);
            merge(chain, from, middle, to);
            changed.from = from < changed.from ? from : changed.from;
            changed.to = to;
            span.to = to > span.to ? to : span.to;
            middle = from;
        } else {
            middle = to;
        }
    }
    return changed;
}

void wpg_clusters_join(wpg_clusters *chain, wpg_span span) {
    while (cluster_after(chain, span.from) < span.to) {
        const size_t middle = cluster_after(chain, span.from);
        merge(chain, span.from, middle, cluster_after(chain, middle));
    }
}

/* Pooling finds the lowest action for the present order, and a split opens an order with a lower
 * one. So the rounds end, for shifts of any sign. Should rounding ever undo that, the tolerance
 * grows until it cannot. */
wpg_span wpg_clusters_repair(wpg_clusters *chain, wpg_span span) {
    double rounding = 4 * DBL_EPSILON;
    wpg_span active = span;
    split_due(chain, active, rounding);
    for (size_t round = 1;; round++) {
        active = wpg_clusters_pool(chain, active);
        if (active.from >= active.to) {
            return span;
        }
        span = span_over(span, active);
        active = split_due(chain, active, rounding);
        if (active.from >= active.to) {
            return span;
        }
        if (round % ROUNDS_PER_TOLERANCE == 0 && round > span.to - span.from) {
            rounding *= 4;
        }
    }
}

WPG_INLINE bool needs_repair(const wpg_clusters *chain, size_t i) {
    return (chain->due[i] < chain->now) | (i > chain->lo && chain->x[i] < chain->x[i - 1]);
}

/* Bit k tells whether packet from + k needs repair. `from` is beyond the first packet. */
WPG_INLINE uint64_t scan(const wpg_clusters *chain, size_t from) {
    const size_t count = chain->hi - from < 64 ? chain->hi - from : 64;
    uint64_t found = 0;
    for (size_t k = 0; k < count; k += WPG_LANES) {
        const size_t at = from + k, left = count - k;
        const unsigned bits =
            bits_below(run_load(chain->due + at, left), vsplat(chain->now)) |
            bits_below(run_load(chain->x + at, left), run_load(chain->x + at - 1, left));
        found |= (uint64_t)bits << k;
    }
    return count < 64 ? found & (((uint64_t)1 << count) - 1) : found;
}

WPG_INLINE void repair_if_needed(wpg_clusters *chain, size_t i) {
    if (needs_repair(chain, i)) {
        wpg_clusters_repair(chain, (wpg_span){i, cluster_after(chain, i)});
    }
}

void wpg_clusters_repair_all(wpg_clusters *chain) {
    if (chain->lo < chain->hi) {
        repair_if_needed(chain, chain->lo);
    }
    for (size_t from = chain->lo + 1; from < chain->hi; from += 64) {
        for (uint64_t found = scan(chain, from); found; found &= found - 1) {
            repair_if_needed(chain, from + (size_t)__builtin_ctzll(found));
        }
    }
}
