/* Where shifts are negative, a settled gas may be only a local minimum of the action. Among settled
 * states the action is a constant less half the sum of x^2, so a jump pays if it raises that sum.
 */
#include <float.h>

#include "gas/cluster.h"
#include "gas/cluster_lanes.h"

/* A jump passes at most REACH clusters, and at most MAX_BODIES may move because of it. */
enum { REACH = 4, MAX_BODIES = 24, TRADES_PER_PACKET = 64 };

/* Some members of one cluster that jump together. */
typedef struct {
    size_t head;
    wpg_span movers;
    int direction;
    size_t passed;
    size_t heads[REACH];
    double shifts[REACH]; /* summed over the movers and each cluster passed */
    double own_shift;     /* summed over the movers and the rest of their cluster */
} jump;

/* Positions are counted from the movers' cluster, in the direction of the jump. */
typedef struct {
    double sum, size;
} body;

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

WPG_INLINE wpg_span span_of(const wpg_clusters *chain, size_t head) {
    return (wpg_span){head, cluster_after(chain, head)};
}

/* Steps `head` to the next cluster in `direction`, if there is one. */
WPG_INLINE bool step(const wpg_clusters *chain, size_t *head, int direction) {
    if (direction > 0 ? cluster_after(chain, *head) == chain->hi : *head == chain->lo) {
        return false;
    }
    *head = direction > 0 ? cluster_after(chain, *head) : cluster_before(chain, *head);
    return true;
}

WPG_INLINE body body_of(const wpg_clusters *chain, const jump *move, size_t head) {
    const double size = chain->size[head];
    return (body){move->direction * (chain->x[head] - chain->x[move->head]) * size, size};
}

WPG_INLINE double square_of(body b) { return b.sum * b.sum / b.size; }
WPG_INLINE bool is_ahead(body a, body b) { return a.sum * b.size > b.sum * a.size; }

/* The movers once they have left their cluster, before they pass any other. */
WPG_INLINE body departing(const wpg_clusters *chain, const jump *move) {
    const size_t count = move->movers.to - move->movers.from;
    if (count == (size_t)chain->size[move->head]) {
        return (body){0, (double)count};
    }
    const double offset = chain->y[move->movers.from] - chain->x[move->head];
    return (body){move->direction * offset - 0.5 * move->own_shift, 1};
}

/* Pools neighbours that are out of order and returns how many bodies remain. */
static size_t pool_bodies(body *bodies, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        body next = bodies[i];
        for (; kept > 0 && is_ahead(bodies[kept - 1], next); kept--) {
            next.sum += bodies[kept - 1].sum;
            next.size += bodies[kept - 1].size;
        }
        bodies[kept++] = next;
    }
    return kept;
}

static bool pays(const wpg_clusters *chain, const jump *move) {
    body storage[2 * MAX_BODIES + REACH + 2], *bodies = storage + MAX_BODIES;
    body mover = departing(chain, move);
    size_t count = 0;
    double before = 0;
    if (mover.size < chain->size[move->head]) {
        bodies[count++] = (body){-mover.sum, chain->size[move->head] - mover.size};
    }
    for (size_t k = 0; k < move->passed; k++) {
        const body passed = body_of(chain, move, move->heads[k]);
        before += square_of(passed);
        bodies[count++] = (body){passed.sum + move->shifts[k], passed.size};
        mover.sum -= move->shifts[k];
    }
    bodies[count++] = mover;
    size_t behind = move->head, ahead = move->heads[move->passed - 1];
    /* If nothing attracts, whatever a jump runs into gives way in turn. */
    for (size_t drawn_in = 0; !chain->kernel.repulsive; drawn_in++) {
        count = pool_bodies(bodies, count);
        size_t back = behind, front = ahead;
        if (drawn_in == MAX_BODIES) {
            return false;
        }
        if (step(chain, &back, -move->direction) && is_ahead(body_of(chain, move, back), *bodies)) {
            behind = back;
            *--bodies = body_of(chain, move, back);
            before += square_of(*bodies);
        } else if (step(chain, &front, move->direction) &&
                   is_ahead(bodies[count - 1], body_of(chain, move, front))) {
            ahead = front;
            bodies[count] = body_of(chain, move, front);
            before += square_of(bodies[count]);
        } else {
            break;
        }
        count++;
    }
    double after = 0;
    for (size_t i = 0; i < count; i++) {
        after += square_of(bodies[i]);
    }
    return after - before > 256 * DBL_EPSILON * (after + fabs(chain->x[move->head]) * sqrt(after));
}

/* Looks for the shortest jump of these movers that pays. Only one that ends just beyond a cluster
 * that repels them can. */
static bool find_distance(const wpg_clusters *chain, jump *move) {
    body mover = departing(chain, move);
    size_t head = move->head;
    const size_t reach = chain->kernel.repulsive && chain->kernel.constant ? 1 : REACH;
    for (move->passed = 0; move->passed < reach && step(chain, &head, move->direction);) {
        const double shift = summed_shift(chain, move->movers, span_of(chain, head));
        move->heads[move->passed] = head;
        move->shifts[move->passed++] = shift;
        body passed = body_of(chain, move, head);
        passed.sum += shift;
        mover.sum -= shift;
        if (shift < 0 && is_ahead(mover, passed) && pays(chain, move)) {
            return true;
        }
    }
    return false;
}

static bool find_direction(const wpg_clusters *chain, jump *move) {
    for (move->direction = 1; move->direction >= -1; move->direction -= 2) {
        if (find_distance(chain, move)) {
            return true;
        }
    }
    return false;
}

/* Tries the whole cluster, then each member alone. */
static bool find_jump(const wpg_clusters *chain, size_t head, jump *move) {
    const wpg_span cluster = span_of(chain, head);
    move->head = head;
    move->movers = cluster;
    move->own_shift = 0;
    if (find_direction(chain, move)) {
        return true;
    }
    for (size_t i = head; i < cluster.to && cluster.to - head > 1; i++) {
        move->movers = (wpg_span){i, i + 1};
        move->own_shift = summed_shift(chain, move->movers, cluster);
        if (find_direction(chain, move)) {
            return true;
        }
    }
    return false;
}

/* Makes one cluster of `whole` and splits it so that `part` comes out on the side of `direction`.
 * Returns where that part then is. */
static wpg_span bring_out(wpg_clusters *chain, wpg_span whole, wpg_span part, int direction) {
    wpg_clusters_join(chain, whole);
    memset(chain->leaves + whole.from, direction < 0, whole.to - whole.from);
    memset(chain->leaves + part.from, direction > 0, part.to - part.from);
    chain->known[whole.from] = 0;
    const size_t middle = wpg_clusters_split(chain, whole.from);
    return direction > 0 ? (wpg_span){middle, whole.to} : (wpg_span){whole.from, middle};
}

static wpg_span make_jump(wpg_clusters *chain, const jump *move) {
    wpg_span all = span_of(chain, move->head), movers = move->movers;
    if (movers.to - movers.from < all.to - all.from) {
        movers = bring_out(chain, all, movers, move->direction);
    }
    for (size_t k = 0; k < move->passed; k++) {
        wpg_span both = movers;
        if (move->direction > 0) {
            all.to = both.to = cluster_after(chain, movers.to);
        } else {
            all.from = both.from = cluster_before(chain, movers.from);
        }
        movers = bring_out(chain, both, movers, move->direction);
    }
    /* Pooling first keeps the gain that was counted on. */
    const wpg_span pooled = wpg_clusters_pool(chain, all);
    all.from = pooled.from < all.from ? pooled.from : all.from;
    all.to = pooled.to > all.to ? pooled.to : all.to;
    return wpg_clusters_repair(chain, all);
}

bool wpg_clusters_trade(wpg_clusters *chain, wpg_span span) {
    /* Each trade lowers the action, so only rounding could use this up. */
    const size_t count = chain->hi - chain->lo, allowed = count * (count + TRADES_PER_PACKET);
    size_t trades = 0;
    for (size_t head = span.from; head < span.to && trades < allowed;) {
        jump move;
        if (!find_jump(chain, head, &move)) {
            head = cluster_after(chain, head);
            continue;
        }
        trades++;
        const wpg_span changed = make_jump(chain, &move);
        size_t last = cluster_before(chain, changed.to);
        head = changed.from;
        for (size_t k = 0; k < REACH; k++) {
            step(chain, &head, -1);
            step(chain, &last, 1);
        }
        span.to = last >= span.to ? last + 1 : span.to;
    }
    return trades > 0;
}
