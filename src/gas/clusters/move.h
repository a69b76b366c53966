/* Rearrangements that may lower the action when shifts are negative. Among settled states the
 * action is a constant less half the sum of w x^2, so a move pays if it raises that sum. */
#ifndef WPG_GAS_CLUSTERS_MOVE_H
#define WPG_GAS_CLUSTERS_MOVE_H

#include "gas/clusters/clusters.h"

/* A move reaches this many packets beyond its cluster, or one whole cluster if that is more. A
 * choice, between the cost of the search and the minima that it misses; docs/map.md counts
 * those. */
enum { WPG_MOVE_REACH = 8 };
_Static_assert(WPG_MOVE_REACH % WPG_LANES == 0,
               "the shifts within reach are stored as whole vectors");

typedef struct {
    size_t head;     /* of the movers' cluster */
    wpg_span movers; /* all of it, or one member */
    int direction;
    size_t last; /* head of the furthest cluster involved */
} wpg_move;

/* A cluster as it would be after a move. `sum` adds up its members' w x, where x counts from
 * the movers' cluster, along the move; `size` adds up their w. */
typedef struct {
    double sum, size;
} wpg_body;

/* At most: the clusters passed, the movers, and what is left of the movers' cluster. */
enum { WPG_MOVE_BODIES = WPG_MOVE_REACH + 2 };

/* Steps `head` to the next cluster in `direction`, if there is one. */
WPG_INLINE bool step_cluster(const wpg_clusters *clusters, size_t *head, int direction) {
    if (direction > 0 ? cluster_after(clusters, *head) == clusters->hi : *head == clusters->lo) {
        return false;
    }
    *head = direction > 0 ? cluster_after(clusters, *head) : cluster_before(clusters, *head);
    return true;
}

WPG_INLINE wpg_body body_of(const wpg_clusters *clusters, const wpg_move *move, size_t head,
                            bool weighted) {
    const double size = mass_of(clusters, head, weighted);
    return (wpg_body){move->direction * (clusters->x[head] - clusters->x[move->head]) * size, size};
}

/* What turns T into the mean of two packets' shifts. */
WPG_INLINE double mean_inverse_weight(const wpg_clusters *clusters, size_t i, size_t k,
                                      bool weighted) {
    return 0.5 / weight_of(clusters, i, weighted) + 0.5 / weight_of(clusters, k, weighted);
}

WPG_INLINE bool is_ahead(wpg_body a, wpg_body b) { return a.sum * b.size > b.sum * a.size; }

/* Bit k is clear when packet from + k, or its cluster, need not look for a move to that side. */
typedef struct {
    size_t from, to;
    uint64_t left, right;
} wpg_move_hints;

/* An exchange is tried for packets closer than this many times their repulsion. For two lone
 * neighbours it pays below 1; the rest is a choice, to allow for packets around them. */
#define WPG_EXCHANGE_RANGE 1.5

/* Screens the next few packets of [from, to), and at least WPG_MOVE_REACH if there are so many. */
wpg_move_hints wpg_move_screen(const wpg_clusters *clusters, size_t from, size_t to);

/* Whether it pays to put up to WPG_MOVE_BODIES `bodies` in place of the clusters from head to
 * last, counting the neighbours that they would run into. */
bool wpg_move_pays(const wpg_clusters *clusters, const wpg_move *move, const wpg_body *bodies,
                   size_t count);

/* Makes the movers jump over every cluster up to the last, and returns what it changed. */
wpg_span wpg_move_jump(wpg_clusters *clusters, const wpg_move *move);

/* If it pays, lets the one mover and `partner`, a packet to its right, take each other's places.
 * Returns what it changed, which may be empty. */
wpg_span wpg_move_try_exchange(wpg_clusters *clusters, const wpg_move *move, size_t partner);

#endif
