/* Weighs and makes the trades of docs/map.md, "Negative shifts". A trade is weighed by pooling
 * (Ayer 1955) the clusters as they would be after it. */
#include "gas/clusters/move.h"

#include <float.h>

#include "numerics/isotonic.h"
#include "support/check.h"
#include "support/lanes.h"
#include "support/stop.h"

/* A move that runs into this many neighbours is not made. A choice, which bounds its cost. */
enum { MAX_DRAWN_IN = 24 };

/* A gain must exceed this share of the squares, and of the error that the rounding of x leaves in
 * them, or a move and its reverse could both seem to pay. The factor is a generous choice. */
static const double LEAST_GAIN = 256 * DBL_EPSILON;

/* The share of a shift by which one kick may change it, for a move that rests on it. A choice,
 * between heating the gas and skipping true moves; docs/map.md gives the heating that is left. */
static const double RESOLVED = 0.01;

WPG_INLINE double square_of(wpg_body body) { return body.sum * body.sum / body.size; }

/* The bodies of a move, with room on both sides for those that it runs into. Bodies that have
 * pooled are one block, whose total and length stand at both its ends. */
typedef struct {
    wpg_body body[2 * MAX_DRAWN_IN + WPG_MOVE_BODIES];
    uint32_t length[2 * MAX_DRAWN_IN + WPG_MOVE_BODIES];
    wpg_span used;
} trial;

static inline size_t block_after(const void *t, size_t head) {
    return head + ((const trial *)t)->length[head];
}

static inline size_t block_before(const void *t, size_t end) {
    return end - ((const trial *)t)->length[end - 1];
}

static inline bool descends(const void *context, size_t head) {
    const trial *t = context;
    return is_ahead(t->body[head - 1], t->body[head]);
}

static inline void merge_bodies(void *context, size_t from, size_t middle, size_t to) {
    trial *t = context;
    const wpg_body left = t->body[from], right = t->body[middle];
    t->body[from] = t->body[to - 1] = (wpg_body){left.sum + right.sum, left.size + right.size};
    t->length[from] = t->length[to - 1] = (uint32_t)(to - from);
}

static void put_body(trial *t, size_t place, wpg_body body) {
    t->body[place] = body;
    t->length[place] = 1;
}

/* The sum of w x^2 over the bodies, less its present value over the neighbours they pool with. */
WPG_INLINE double pooled_squares(const wpg_clusters *clusters, const wpg_move *move, trial *t,
                                 bool weighted) {
    const wpg_block_rules rules = {block_after, block_before, descends, merge_bodies};
    size_t behind = move->head, ahead = move->last;
    double squares = 0;
    /* If nothing attracts, whatever a move runs into gives way in turn. */
    for (size_t drawn_in = 0; !clusters->kernel.repulsive; drawn_in++) {
        if (drawn_in == MAX_DRAWN_IN) {
            return 0;
        }
        wpg_pool_adjacent_violators(t, rules, t->used, t->used);
        size_t back = behind, front = ahead;
        if (step_cluster(clusters, &back, -move->direction) &&
            is_ahead(body_of(clusters, move, back, weighted), t->body[t->used.from])) {
            behind = back;
            put_body(t, --t->used.from, body_of(clusters, move, back, weighted));
            squares -= square_of(t->body[t->used.from]);
        } else if (step_cluster(clusters, &front, move->direction) &&
                   is_ahead(t->body[t->used.to - 1], body_of(clusters, move, front, weighted))) {
            ahead = front;
            put_body(t, t->used.to, body_of(clusters, move, front, weighted));
            squares -= square_of(t->body[t->used.to++]);
        } else {
            break;
        }
    }
    for (size_t i = t->used.from; i < t->used.to; i = block_after(t, i)) {
        squares += square_of(t->body[i]);
    }
    return squares;
}

/* When a kick takes two rapidities through each other, Toda's shift spikes within one step. The
 * exact motion then swaps two packets that differ only in their labels. A move made at the top of
 * the spike would instead throw them apart and heat the gas, so it is not made. */
WPG_INLINE bool rests_on_a_spike(const wpg_clusters *clusters, const wpg_move *move,
                                 bool weighted) {
    if (!clusters->force || clusters->kernel.constant) {
        return false;
    }
    const size_t from = move->direction > 0 ? cluster_after(clusters, move->head) : move->last;
    const size_t to = move->direction > 0 ? cluster_after(clusters, move->last) : move->head;
    for (size_t i = move->movers.from; i < move->movers.to && !wpg_stop_is_due(); i++) {
        for (size_t k = from; k < to; k++) {
            const double d = fabs(clusters->theta[i] - clusters->theta[k]);
            const double change = fabs((clusters->force[i] - clusters->force[k]) * clusters->dt);
            const wpg_kernel *kernel =
                weighted ? wpg_kernel_between(&clusters->kernel, clusters->species[i],
                                              clusters->species[k])
                         : &clusters->kernel;
            const double a = kernel_one(kernel, d);
            const double gap = fabs(clusters->x[i] - clusters->x[k]);
            if (a * mean_inverse_weight(clusters, i, k, weighted) < -0.5 * gap &&
                kernel_one(kernel, d + change) - a > -RESOLVED * a) {
                return true;
            }
        }
    }
    return false;
}

WPG_INLINE bool pays(const wpg_clusters *clusters, const wpg_move *move, const wpg_body *bodies,
                     size_t count, bool weighted) {
    double before = 0, heaviest = 1;
    for (size_t head = move->head; head != move->last;) {
        step_cluster(clusters, &head, move->direction);
        before += square_of(body_of(clusters, move, head, weighted));
    }
    WPG_ASSERT(count >= 1 && count <= WPG_MOVE_BODIES);
    trial t;
    t.used = (wpg_span){MAX_DRAWN_IN, MAX_DRAWN_IN};
    if (weighted) {
        heaviest = 0;
        for (size_t k = 0; k < count; k++) {
            heaviest = most(heaviest, bodies[k].size);
        }
    }
    do {
        put_body(&t, t.used.to++, *bodies++);
    } while (--count > 0);
    const double after = pooled_squares(clusters, move, &t, weighted);
    return after > before &&
           after - before >
               LEAST_GAIN * (after + fabs(clusters->x[move->head]) * sqrt(heaviest * after)) &&
           !rests_on_a_spike(clusters, move, weighted);
}

bool wpg_move_pays(const wpg_clusters *clusters, const wpg_move *move, const wpg_body *bodies,
                   size_t count) {
    return clusters->weighted ? pays(clusters, move, bodies, count, true)
                              : pays(clusters, move, bodies, count, false);
}

/* Pooling before any split keeps the gain that was counted on. */
static wpg_span settle_move(wpg_clusters *clusters, wpg_span span) {
    return wpg_clusters_repair(clusters, span_over(span, wpg_clusters_pool(clusters, span)));
}

/* Makes one cluster of `whole` and splits it so that `part` comes out on the side of `direction`.
 * Returns where that part then is. */
static wpg_span bring_out(wpg_clusters *clusters, wpg_span whole, wpg_span part, int direction) {
    wpg_clusters_join(clusters, whole);
    memset(clusters->leaves + whole.from, direction < 0, whole.to - whole.from);
    memset(clusters->leaves + part.from, direction > 0, part.to - part.from);
    clusters->known[whole.from] = 0;
    const size_t middle = wpg_clusters_split(clusters, whole.from);
    return direction > 0 ? (wpg_span){middle, whole.to} : (wpg_span){whole.from, middle};
}

wpg_span wpg_move_jump(wpg_clusters *clusters, const wpg_move *move) {
    const wpg_span own = span_of(clusters, move->head);
    const wpg_span all = span_over(own, span_of(clusters, move->last));
    wpg_span movers = move->movers;
    if (movers.to - movers.from < own.to - own.from) {
        movers = bring_out(clusters, own, movers, move->direction);
    }
    while (move->direction > 0 ? movers.to < all.to : movers.from > all.from) {
        const size_t next = move->direction > 0 ? movers.to : cluster_before(clusters, movers.from);
        movers = bring_out(clusters, span_over(movers, span_of(clusters, next)), movers,
                           move->direction);
    }
    return settle_move(clusters, all);
}

/* T between packet i and each of n packets. */
WPG_INLINE void list_shifts(const wpg_clusters *clusters, size_t i, size_t from, size_t n,
                            double *shifts, bool weighted) {
    size_t k = 0;
    do {
        const vreal theta = vload_up_to(clusters->theta + from + k, n - k);
        vstore(shifts + k, shifts_with(clusters, i, theta, from + k, n - k, weighted));
    } while ((k += WPG_LANES) < n);
}

WPG_INLINE wpg_span try_exchange(wpg_clusters *clusters, const wpg_move *move, size_t partner,
                                 bool weighted) {
    /* Packets in all the clusters involved. A choice: each try costs two shifts for each. */
    enum { LONGEST = 4 * WPG_MOVE_REACH };
    const size_t from = move->head, to = cluster_after(clusters, move->last), n = to - from;
    const size_t mover = move->movers.from, own_end = cluster_after(clusters, from);
    const wpg_span nothing = {0, 0};
    if (n > LONGEST) {
        return nothing;
    }
    double with_mover[LONGEST], with_partner[LONGEST], y[LONGEST];
    list_shifts(clusters, mover, from, n, with_mover, weighted);
    list_shifts(clusters, partner, from, n, with_partner, weighted);
    const double w_mover = weight_of(clusters, mover, weighted),
                 w_partner = weight_of(clusters, partner, weighted);
    double mover_y = clusters->y[mover] - with_mover[partner - from] / w_mover;
    double partner_y = clusters->y[partner] + with_mover[partner - from] / w_partner;
    for (size_t k = 0; k < n; k++) {
        /* The two pass the clusters between them, and only enter or leave those at the ends. */
        const size_t i = from + k;
        const double share = i == mover || i == partner       ? 0
                             : i < own_end || i >= move->last ? 0.5
                                                              : 1;
        y[k] = clusters->y[i] +
               share * (with_mover[k] - with_partner[k]) / weight_of(clusters, i, weighted);
        mover_y -= share * with_mover[k] / w_mover;
        partner_y += share * with_partner[k] / w_partner;
    }
    y[mover - from] = partner_y;
    y[partner - from] = mover_y;
    wpg_body bodies[WPG_MOVE_REACH + 1] = {0};
    size_t count = 0;
    for (size_t k = 0; k < n; k++) {
        count += k == 0 || !clusters->joined[from + k];
        WPG_ASSERT(count <= WPG_MOVE_REACH + 1);
        const size_t i = from + k;
        const double weight = i == mover     ? w_partner
                              : i == partner ? w_mover
                                             : weight_of(clusters, i, weighted);
        bodies[count - 1].sum += weight * (y[k] - clusters->x[from]);
        bodies[count - 1].size += weight;
    }
    if (!wpg_move_pays(clusters, move, bodies, count)) {
        return nothing;
    }
    swap_packets(clusters, mover, partner, weighted);
    memcpy(clusters->y + from, y, n * sizeof *y);
    wpg_clusters_adopt(clusters, (wpg_span){from, to}, false);
    return settle_move(clusters, (wpg_span){from, to});
}

wpg_span wpg_move_try_exchange(wpg_clusters *clusters, const wpg_move *move, size_t partner) {
    return clusters->weighted ? try_exchange(clusters, move, partner, true)
                              : try_exchange(clusters, move, partner, false);
}
