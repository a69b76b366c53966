/* The local search for a lower action of docs/map.md, "Negative shifts": jumps of a cluster or of
 * one member, and exchanges of two packets. The first move that pays is made. */
#include "gas/clusters/move.h"
#include "support/lanes.h"
#include "support/sizes.h"
#include "support/stop.h"

/* N packets get N (N + SPARE_TRADES) trades: twice what reversing their order takes, and a margin
 * for small gases that is a choice. */
enum { SPARE_TRADES = 64 };

/* After a trade the search goes back over this many clusters on each side. A choice, between the
 * cost and the trades that it may have opened further off. */
enum { CLUSTERS_REVISITED = 4 };

/* The packets within reach on one side of a cluster, and their shifts summed over the movers. */
typedef struct {
    wpg_span span;
    double shift[WPG_MOVE_REACH];
} neighbours;

static const wpg_span NOTHING = {0, 0};

WPG_INLINE bool is_empty(wpg_span span) { return span.from >= span.to; }

WPG_INLINE double summed_shift(const wpg_clusters *clusters, wpg_span one, wpg_span other,
                               bool weighted) {
    vreal sum = {0};
    for (size_t at = other.from; at < other.to && !wpg_stop_is_due(); at += WPG_LANES) {
        const vreal theta = vload_up_to(clusters->theta + at, other.to - at);
        for (size_t i = one.from; i < one.to; i++) {
            const vint counts = lanes_below(other.to - at) & (LANE_NUMBERS != (int64_t)(i - at));
            sum += only_where(counts, shifts_with(clusters, i, theta, at, other.to - at, weighted));
        }
    }
    return sum_of_lanes(sum);
}

WPG_INLINE neighbours neighbours_of(const wpg_clusters *clusters, wpg_span cluster, int direction) {
    const size_t room = direction > 0 ? clusters->hi - cluster.to : cluster.from - clusters->lo;
    const size_t count = smaller(room, WPG_MOVE_REACH);
    const size_t from = direction > 0 ? cluster.to : cluster.from - count;
    return (neighbours){.span = {from, from + count}};
}

/* Fills `own` with one packet's shifts and adds them to `total`. */
WPG_INLINE void find_shifts(const wpg_clusters *clusters, size_t packet, neighbours *own,
                            neighbours *total, bool weighted) {
    const size_t from = own->span.from, count = own->span.to - from;
    for (size_t k = 0; k < count; k += WPG_LANES) {
        const vreal theta = vload_up_to(clusters->theta + from + k, count - k);
        const vreal a =
            only_where(lanes_below(count - k),
                       shifts_with(clusters, packet, theta, from + k, count - k, weighted));
        vstore(own->shift + k, a);
        vstore(total->shift + k, vload(total->shift + k) + a);
    }
}

/* Tries ever longer jumps. Only one that ends just beyond a cluster that repels can pay. */
WPG_INLINE wpg_span try_jumps(wpg_clusters *clusters, wpg_move *move, const neighbours *near,
                              bool weighted) {
    const wpg_span own = span_of(clusters, move->head);
    wpg_body bodies[WPG_MOVE_BODIES];
    wpg_body mover = {0, mass_of(clusters, move->head, weighted)};
    size_t count = 0;
    if (move->movers.to - move->movers.from < own.to - own.from) {
        const size_t i = move->movers.from;
        const double weight = weight_of(clusters, i, weighted);
        double rest = weighted ? 0 : mover.size - 1;
        for (size_t k = own.from; weighted && k < own.to; k++) { /* a difference could cancel */
            rest += k == i ? 0 : clusters->weight[k];
        }
        mover.sum = move->direction * weight * (clusters->y[i] - clusters->x[move->head]) -
                    0.5 * summed_shift(clusters, move->movers, own, weighted);
        mover.size = weight;
        bodies[count++] = (wpg_body){-mover.sum, rest};
    }
    const size_t own_bodies = count;
    for (move->last = move->head; step_cluster(clusters, &move->last, move->direction);) {
        const wpg_span next = span_of(clusters, move->last);
        const bool in_reach = next.from >= near->span.from && next.to <= near->span.to;
        if (!in_reach && count > own_bodies) {
            break;
        }
        double shift = in_reach ? 0 : summed_shift(clusters, move->movers, next, weighted);
        for (size_t k = next.from; in_reach && k < next.to; k++) {
            shift += near->shift[k - near->span.from];
        }
        wpg_body passed = body_of(clusters, move, move->last, weighted);
        passed.sum += shift;
        mover.sum -= shift;
        bodies[count++] = passed;
        bodies[count] = mover;
        if (shift < 0 && is_ahead(mover, passed) &&
            wpg_move_pays(clusters, move, bodies, count + 1)) {
            return wpg_move_jump(clusters, move);
        }
    }
    return NOTHING;
}

WPG_INLINE wpg_span try_exchanges(wpg_clusters *clusters, wpg_move *move, const neighbours *near,
                                  bool weighted) {
    const bool alone = clusters->size[move->head] == 1;
    for (size_t k = near->span.from; k < near->span.to; k++) {
        if (clusters->x[k] - clusters->x[move->head] <
            -WPG_EXCHANGE_RANGE * near->shift[k - near->span.from] *
                mean_inverse_weight(clusters, move->movers.from, k, weighted)) {
            move->last = cluster_holding(clusters, k);
            const bool is_a_jump = alone && k == near->span.from && clusters->size[k] == 1;
            const wpg_span changed = is_a_jump ? NOTHING : wpg_move_try_exchange(clusters, move, k);
            if (!is_empty(changed)) {
                return changed;
            }
        }
    }
    return NOTHING;
}

/* Makes the first move of this cluster in `direction` that pays, and returns what it changed. */
WPG_INLINE wpg_span try_moves(wpg_clusters *clusters, size_t head, int direction, bool weighted) {
    const wpg_span cluster = span_of(clusters, head);
    wpg_move move = {.head = head, .direction = direction};
    neighbours total = neighbours_of(clusters, cluster, direction), own = total;
    for (size_t i = head; i < cluster.to; i++) {
        find_shifts(clusters, i, &own, &total, weighted);
        move.movers = (wpg_span){i, i + 1};
        wpg_span changed = try_jumps(clusters, &move, &own, weighted);
        if (is_empty(changed) && direction > 0 && !clusters->kernel.constant) {
            changed = try_exchanges(clusters, &move, &own, weighted);
        }
        if (!is_empty(changed)) {
            return changed;
        }
    }
    move.movers = cluster;
    return cluster.to - head > 1 ? try_jumps(clusters, &move, &total, weighted) : NOTHING;
}

static wpg_span try_galilean(wpg_clusters *clusters, size_t head, int direction) {
    return try_moves(clusters, head, direction, false);
}

static wpg_span try_weighted(wpg_clusters *clusters, size_t head, int direction) {
    return try_moves(clusters, head, direction, true);
}

WPG_INLINE wpg_span try_hinted(wpg_clusters *clusters, const wpg_move_hints *hints, size_t head,
                               int direction) {
    const size_t end = cluster_after(clusters, head), size = end - head;
    if (direction > 0 ? end == clusters->hi : head == clusters->lo) {
        return NOTHING;
    }
    const size_t neighbour = (size_t)clusters->size[direction > 0 ? end : head - 1];
    if (size + neighbour <= WPG_MOVE_REACH) {
        const uint64_t bits = (direction > 0 ? hints->right : hints->left) >> (head - hints->from);
        if (!(bits & (((uint64_t)1 << size) - 1))) {
            return NOTHING;
        }
    }
    return (clusters->weighted ? try_weighted : try_galilean)(clusters, head, direction);
}

bool wpg_clusters_trade(wpg_clusters *clusters, wpg_span span) {
    /* Each trade lowers the action, so only rounding could use this up. */
    const size_t count = clusters->hi - clusters->lo, allowed = count * (count + SPARE_TRADES);
    size_t trades = 0;
    wpg_move_hints hints = {0};
    for (size_t head = span.from; head < span.to && trades < allowed;) {
        if (cluster_after(clusters, head) > hints.to) {
            if (wpg_stop_is_due()) {
                break;
            }
            hints = wpg_move_screen(clusters, head, span.to);
        }
        wpg_span changed = try_hinted(clusters, &hints, head, -1);
        changed = is_empty(changed) ? try_hinted(clusters, &hints, head, 1) : changed;
        if (is_empty(changed)) {
            head = cluster_after(clusters, head);
            continue;
        }
        trades++;
        hints.to = 0;
        changed = span_widened(clusters, changed, CLUSTERS_REVISITED);
        head = changed.from;
        span = span_over(span, changed);
    }
    return trades > 0;
}
