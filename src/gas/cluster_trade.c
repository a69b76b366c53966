/* The search for moves that pay: jumps of a cluster or of one member, and exchanges of two packets.
 */
#include "gas/cluster_lanes.h"
#include "gas/cluster_move.h"

enum { TRADES_PER_PACKET = 64, CLUSTERS_REVISITED = 4 };

/* The packets within reach on one side of a cluster, and their shifts summed over the movers. */
typedef struct {
    wpg_span span;
    double shift[WPG_MOVE_REACH];
} view;

static const wpg_span NOTHING = {0, 0};

WPG_INLINE bool is_empty(wpg_span span) { return span.from >= span.to; }

static double summed_shift(const wpg_clusters *chain, wpg_span one, wpg_span other) {
    vreal sum = {0};
    for (size_t at = other.from; at < other.to; at += WPG_LANES) {
        const vreal theta = run_load(chain->theta + at, other.to - at);
        for (size_t i = one.from; i < one.to; i++) {
            const vint counts = run_mask(other.to - at) & (LANE_NUMBERS != (int64_t)(i - at));
            sum += only_where(counts, kernel_lanes(&chain->kernel, theta - chain->theta[i]));
        }
    }
    return sum_of_lanes(sum);
}

WPG_INLINE view empty_view(const wpg_clusters *chain, wpg_span cluster, int direction) {
    const size_t room = direction > 0 ? chain->hi - cluster.to : cluster.from - chain->lo;
    const size_t count = room < WPG_MOVE_REACH ? room : WPG_MOVE_REACH;
    const size_t from = direction > 0 ? cluster.to : cluster.from - count;
    return (view){.span = {from, from + count}};
}

/* Fills `own` with one packet's shifts and adds them to `total`. */
WPG_INLINE void look(const wpg_clusters *chain, size_t packet, view *own, view *total) {
    const size_t from = own->span.from, count = own->span.to - from;
    for (size_t k = 0; k < count; k += WPG_LANES) {
        const vreal d = run_load(chain->theta + from + k, count - k) - chain->theta[packet];
        const vreal a = only_where(run_mask(count - k), kernel_lanes(&chain->kernel, d));
        vstore(own->shift + k, a);
        vstore(total->shift + k, vload(total->shift + k) + a);
    }
}

/* No move pays unless repulsion can carry the movers and a packet that repels them past each other.
 */
WPG_INLINE bool is_promising(const wpg_clusters *chain, const view *seen, double x) {
    const size_t from = seen->span.from, count = seen->span.to - from;
    vreal repulsion = {0}, nearest = vsplat(HUGE_VAL);
    for (size_t k = 0; k < count; k += WPG_LANES) {
        const vreal a = vload(seen->shift + k);
        const vreal gap = vabs(run_load(chain->x + from + k, count - k) - x);
        repulsion -= lesser(a, vsplat(0));
        nearest = lesser(vselect(a < 0, gap + a, vsplat(HUGE_VAL)), nearest);
    }
    return bits_below(nearest, vsplat(sum_of_lanes(repulsion))) != 0;
}

/* Tries ever longer jumps. Only one that ends just beyond a cluster that repels can pay. */
static wpg_span try_jumps(wpg_clusters *chain, wpg_move *move, const view *seen) {
    const wpg_span own = span_of(chain, move->head);
    wpg_body bodies[WPG_MOVE_REACH + 2];
    wpg_body mover = {0, (double)(move->movers.to - move->movers.from)};
    size_t count = 0;
    if (mover.size < chain->size[move->head]) {
        mover.sum = move->direction * (chain->y[move->movers.from] - chain->x[move->head]) -
                    0.5 * summed_shift(chain, move->movers, own);
        bodies[count++] = (wpg_body){-mover.sum, chain->size[move->head] - 1};
    }
    const size_t own_bodies = count;
    for (move->last = move->head; step_cluster(chain, &move->last, move->direction);) {
        const wpg_span next = span_of(chain, move->last);
        const bool in_view = next.from >= seen->span.from && next.to <= seen->span.to;
        if (!in_view && count > own_bodies) {
            break;
        }
        double shift = in_view ? 0 : summed_shift(chain, move->movers, next);
        for (size_t k = next.from; in_view && k < next.to; k++) {
            shift += seen->shift[k - seen->span.from];
        }
        wpg_body passed = body_of(chain, move, move->last);
        passed.sum += shift;
        mover.sum -= shift;
        bodies[count++] = passed;
        bodies[count] = mover;
        if (shift < 0 && is_ahead(mover, passed) && wpg_move_pays(chain, move, bodies, count + 1)) {
            return wpg_move_jump(chain, move);
        }
    }
    return NOTHING;
}

static wpg_span try_exchanges(wpg_clusters *chain, wpg_move *move, const view *seen) {
    const bool alone = chain->size[move->head] == 1;
    for (size_t k = seen->span.from; k < seen->span.to; k++) {
        if (chain->x[k] - chain->x[move->head] < -2 * seen->shift[k - seen->span.from]) {
            move->last = cluster_holding(chain, k);
            const bool is_a_jump = alone && k == seen->span.from && chain->size[k] == 1;
            const wpg_span changed = is_a_jump ? NOTHING : wpg_move_try_exchange(chain, move, k);
            if (!is_empty(changed)) {
                return changed;
            }
        }
    }
    return NOTHING;
}

/* Makes the first move of this cluster in `direction` that pays, and returns what it changed. */
WPG_INLINE wpg_span try_moves(wpg_clusters *chain, size_t head, int direction) {
    const wpg_span cluster = span_of(chain, head);
    wpg_move move = {.head = head, .direction = direction};
    view total = empty_view(chain, cluster, direction), own = total;
    if (is_empty(total.span)) {
        return NOTHING;
    }
    const size_t neighbour = direction > 0 ? cluster.to : head - 1;
    const bool overflows = chain->size[neighbour] > WPG_MOVE_REACH;
    for (size_t i = head; i < cluster.to; i++) {
        look(chain, i, &own, &total);
        if (!overflows && !is_promising(chain, &own, chain->x[head])) {
            continue;
        }
        move.movers = (wpg_span){i, i + 1};
        wpg_span changed = try_jumps(chain, &move, &own);
        if (is_empty(changed) && direction > 0 && !chain->kernel.constant) {
            changed = try_exchanges(chain, &move, &own);
        }
        if (!is_empty(changed)) {
            return changed;
        }
    }
    move.movers = cluster;
    return cluster.to - head > 1 && (overflows || is_promising(chain, &total, chain->x[head]))
               ? try_jumps(chain, &move, &total)
               : NOTHING;
}

bool wpg_clusters_trade(wpg_clusters *chain, wpg_span span) {
    /* Each trade lowers the action, so only rounding could use this up. */
    const size_t count = chain->hi - chain->lo, allowed = count * (count + TRADES_PER_PACKET);
    size_t trades = 0;
    for (size_t head = span.from; head < span.to && trades < allowed;) {
        wpg_span changed = try_moves(chain, head, -1);
        changed = is_empty(changed) ? try_moves(chain, head, 1) : changed;
        if (is_empty(changed)) {
            head = cluster_after(chain, head);
            continue;
        }
        trades++;
        changed = span_widened(chain, changed, CLUSTERS_REVISITED);
        head = changed.from;
        span = span_over(span, changed);
    }
    return trades > 0;
}
