/* A gas as a chain of clusters that merge and split where they lie. */
#ifndef WPG_GAS_CLUSTER_H
#define WPG_GAS_CLUSTER_H

#include <math.h>

#include "gas/cut.h"
#include "wpg/gas.h"

/* What is known of a cluster whose time is up. */
enum {
    CLUSTER_WAS_STABLE = 1,  /* as in wpg_cut_problem; with a subset named, its parts were too */
    CLUSTER_NAMES_SUBSET = 2 /* the members marked in `leaves` go */
};

/* Every array has one element for each packet, so that drifts and kicks are plain vector loops and
 * a collision moves nothing but the packets in it. A cluster goes by its head, its first packet. */
typedef struct {
    double *theta, *x, *y; /* these six are the gas's own */
    int32_t *label, *laps;
    uint8_t *joined;
    double *speed; /* the cluster's mean theta */
    double *due;   /* at a head, until when the cluster is surely stable; elsewhere infinite */
    int32_t *size; /* at a head and at a cluster's last packet */
    uint8_t *known, *leaves;
    size_t lo, hi;     /* packets outside [lo, hi) are neither read nor written */
    double now, end;   /* `end` is the last time that matters */
    wpg_kernel kernel; /* a borrowed copy */
    double *force, dt; /* in a step: the force of its kick at each place in the order, or NULL */
    wpg_cut_graph *graph;
    bool out_of_memory;
} wpg_clusters;

/* The packets of whole clusters from `from` up to, not including, `to`. */
typedef struct {
    size_t from, to;
} wpg_span;

WPG_INLINE size_t cluster_after(const wpg_clusters *chain, size_t head) {
    return head + (size_t)chain->size[head];
}

/* `end` is a head, or the end of the chain. */
WPG_INLINE size_t cluster_before(const wpg_clusters *chain, size_t end) {
    return end - (size_t)chain->size[end - 1];
}

WPG_INLINE size_t cluster_holding(const wpg_clusters *chain, size_t packet) {
    while (chain->joined[packet]) {
        packet--;
    }
    return packet;
}

WPG_INLINE wpg_span span_of(const wpg_clusters *chain, size_t head) {
    return (wpg_span){head, cluster_after(chain, head)};
}

/* An empty span that runs from the chain's end to its start adds nothing. */
WPG_INLINE wpg_span span_over(wpg_span a, wpg_span b) {
    return (wpg_span){a.from < b.from ? a.from : b.from, a.to > b.to ? a.to : b.to};
}

WPG_INLINE wpg_span span_widened(const wpg_clusters *chain, wpg_span span, int clusters) {
    for (int k = 0; k < clusters; k++) {
        span.from = span.from > chain->lo ? cluster_before(chain, span.from) : span.from;
        span.to = span.to < chain->hi ? cluster_after(chain, span.to) : span.to;
    }
    return span;
}

/* Swaps what belongs to the packets, and leaves what belongs to their places. */
WPG_INLINE void swap_packets(wpg_clusters *chain, size_t i, size_t k) {
    const double theta = chain->theta[i], y = chain->y[i];
    const int32_t label = chain->label[i], laps = chain->laps[i];
    chain->theta[i] = chain->theta[k];
    chain->y[i] = chain->y[k];
    chain->label[i] = chain->label[k];
    chain->laps[i] = chain->laps[k];
    chain->theta[k] = theta;
    chain->y[k] = y;
    chain->label[k] = label;
    chain->laps[k] = laps;
}

/* Takes the clusters from `joined` and their places from y. If `settled`, they are stable now and
 * keep their x. */
void wpg_clusters_adopt(wpg_clusters *chain, wpg_span span, bool settled);

/* Splits and merges until the clusters of `span` are stable and in order with their neighbours.
 * Returns the span grown by all that it disturbed. */
wpg_span wpg_clusters_repair(wpg_clusters *chain, wpg_span span);

/* Repairs every cluster that is due or behind the one before. */
void wpg_clusters_repair_all(wpg_clusters *chain);

/* Joins neighbours that are out of order, looking at the ends of each cluster of `span`. */
wpg_span wpg_clusters_pool(wpg_clusters *chain, wpg_span span);

/* Makes one cluster of `span`, whose members' y then leave out the shifts among them. */
void wpg_clusters_join(wpg_clusters *chain, wpg_span span);

/* Moves the members marked in `leaves` to the right of the others, as a cluster of their own, and
 * returns its head. */
size_t wpg_clusters_split(wpg_clusters *chain, size_t head);

/* For kernels with negative values: lets packets and clusters of the settled `span` trade places
 * with their neighbours wherever that lowers the action. True if any did. */
bool wpg_clusters_trade(wpg_clusters *chain, wpg_span span);

#endif
