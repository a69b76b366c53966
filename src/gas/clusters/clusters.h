/* A gas as a sequence of clusters that merge and split where they lie. */
#ifndef WPG_GAS_CLUSTERS_CLUSTERS_H
#define WPG_GAS_CLUSTERS_CLUSTERS_H

#include <math.h>

#include "gas/clusters/cut.h"
#include "gas/columns.h"
#include "support/sizes.h"

/* What is known of a cluster whose time is up. */
enum {
    CLUSTER_WAS_STABLE = 1,  /* as in wpg_cut_problem; with a subset named, its parts were too */
    CLUSTER_NAMES_SUBSET = 2 /* the members marked in `leaves` go */
};

/* What the clusters keep for each place, beside the gas's columns. */
#define WPG_CLUSTER_COLUMNS(DO)                                                                    \
    DO(double, speed) /* the cluster's velocity */                                                 \
    DO(double, due)   /* at a head, until when the cluster is surely stable; elsewhere infinite */ \
    DO(int32_t, size) /* at a head and at a cluster's last packet */                               \
    DO(uint8_t, known)  /* at a head: the flags above */                                           \
    DO(uint8_t, leaves) /* 1 for each member of the subset that is named */

/* What a weighted gas keeps as well. The first three stay with their packet. Within a step, theta
 * may run a little ahead of them: a kick makes that good, and keeps w (y - x). */
#define WPG_WEIGHTED_COLUMNS(DO)                                                                   \
    DO(double, weight)         /* p' */                                                            \
    DO(double, velocity)       /* of y */                                                          \
    DO(double, charge)         /* h */                                                             \
    DO(double, mass)           /* at a head, the sum of the weights */                             \
    DO(double, pair_shift)     /* at the head of a pair, its T once that is known; or NaN */       \
    DO(double, external_force) /* in the last kick, on a unit of charge */                         \
    DO(double, pair_force)     /* the same on a particle */                                        \
    DO(double, rate)           /* under kicks, `due` holds while each member's du/dt ... */        \
    DO(double, leeway)         /* ... stays within `leeway` of `rate` */

typedef struct wpg_kick_space wpg_kick_space;

/* Every array has one element for each packet, so that drifts and kicks are plain vector loops and
 * a collision moves nothing but the packets in it. A cluster goes by its head, its first packet.
 * Spans hold whole clusters. Once a stop is due, nothing more merges or is examined: the sizes stay
 * valid, but the numbers are void. */
typedef struct {
    WPG_EACH_COLUMN(WPG_COLUMN_ARRAY) /* the gas's own */
    WPG_CLUSTER_COLUMNS(WPG_COLUMN_ARRAY)
    size_t lo, hi;     /* packets outside [lo, hi) are neither read nor written */
    double now, end;   /* `end` is the last time that matters */
    wpg_kernel kernel; /* a borrowed copy */
    double *force, dt; /* in a step: d theta / dt in its kick at each place in the order, or NULL */
    wpg_cut_graph *graph;
    bool out_of_memory;
    /* A general model, or potential.charge. Otherwise `velocity` is theta itself and the other
     * weighted columns are NULL. Hot functions take this as a constant, and are compiled twice. */
    bool weighted;
    bool kicked; /* weighted, and under a force: velocities change from one drift to the next */
    double timed_drift; /* of the step, while merges and splits are put at their own times; or 0 */
    bool charged;       /* under kicks, h is not 1 */
    double gentle_change; /* of theta, which alters no weight by much */
    wpg_kick_space *space;
    double strayed; /* a theta beyond which a kick found the model invalid, or -infinity */
    WPG_WEIGHTED_COLUMNS(WPG_COLUMN_ARRAY)
} wpg_clusters;

WPG_INLINE size_t cluster_after(const wpg_clusters *clusters, size_t head) {
    return head + (size_t)clusters->size[head];
}

/* `end` is a head, or `hi`. */
WPG_INLINE size_t cluster_before(const wpg_clusters *clusters, size_t end) {
    return end - (size_t)clusters->size[end - 1];
}

WPG_INLINE size_t cluster_holding(const wpg_clusters *clusters, size_t packet) {
    while (clusters->joined[packet]) {
        packet--;
    }
    return packet;
}

WPG_INLINE wpg_span span_of(const wpg_clusters *clusters, size_t head) {
    return (wpg_span){head, cluster_after(clusters, head)};
}

/* An empty span that runs from `hi` to `lo` adds nothing. */
WPG_INLINE wpg_span span_over(wpg_span a, wpg_span b) {
    return (wpg_span){a.from < b.from ? a.from : b.from, a.to > b.to ? a.to : b.to};
}

WPG_INLINE wpg_span span_widened(const wpg_clusters *clusters, wpg_span span, int count) {
    for (int k = 0; k < count; k++) {
        span.from = span.from > clusters->lo ? cluster_before(clusters, span.from) : span.from;
        span.to = span.to < clusters->hi ? cluster_after(clusters, span.to) : span.to;
    }
    return span;
}

WPG_INLINE double weight_of(const wpg_clusters *clusters, size_t packet, bool weighted) {
    return weighted ? clusters->weight[packet] : 1;
}

WPG_INLINE double mass_of(const wpg_clusters *clusters, size_t head, bool weighted) {
    return weighted ? clusters->mass[head] : clusters->size[head];
}

/* T between packet i and those from `at` on, whose rapidities are `theta`. */
WPG_INLINE vreal shifts_with(const wpg_clusters *clusters, size_t i, vreal theta, size_t at,
                             size_t left, bool weighted) {
    const vreal d = theta - clusters->theta[i];
    return weighted ? species_lanes(&clusters->kernel, d, clusters->species + at, left,
                                    clusters->species + i)
                    : kernel_lanes(&clusters->kernel, d);
}

WPG_INLINE double shift_of_pair(const wpg_clusters *clusters, size_t i, size_t k, bool weighted) {
    const double d = clusters->theta[i] - clusters->theta[k];
    return weighted
               ? species_one(&clusters->kernel, d, clusters->species + i, clusters->species + k)
               : kernel_one(&clusters->kernel, d);
}

/* Whether a column of the gas need move with its packets. Without weights the species are all 0. */
#define WPG_COLUMN_MOVES(name, weighted)                                                           \
    ((weighted) || offsetof(wpg_clusters, name) != offsetof(wpg_clusters, species))

/* Swaps what belongs to the packets, and leaves what belongs to their places. */
WPG_INLINE void swap_packets(wpg_clusters *clusters, size_t i, size_t k, bool weighted) {
#define SWAP(type, name)                                                                           \
    const type name = clusters->name[i];                                                           \
    clusters->name[i] = clusters->name[k];                                                         \
    clusters->name[k] = name;
#define SWAP_COLUMN(type, name)                                                                    \
    if (WPG_COLUMN_MOVES(name, weighted)) {                                                        \
        SWAP(type, name)                                                                           \
    }
    WPG_EACH_OWN_COLUMN(SWAP_COLUMN)
    if (weighted) {
        SWAP(double, weight)
        SWAP(double, velocity)
        SWAP(double, charge)
    }
#undef SWAP_COLUMN
#undef SWAP
}

/* For assertions: `span` holds whole clusters, each at one x, whose sizes, joined flags and due
 * times agree; none is due, and none is out of order with a neighbour. Numbers that are not finite
 * break none of this, and neither does a stop. */
bool wpg_clusters_are_valid(const wpg_clusters *clusters, wpg_span span);

/* Takes the clusters from `joined` and their places from y. If `settled`, they are stable now and
 * keep their x. */
void wpg_clusters_adopt(wpg_clusters *clusters, wpg_span span, bool settled);

/* Splits and merges until the clusters of `span` are stable and in order with their neighbours.
 * Returns the span grown by all that it disturbed. */
wpg_span wpg_clusters_repair(wpg_clusters *clusters, wpg_span span);

/* The same, knowing nothing of `span` but y and joined. */
void wpg_clusters_settle(wpg_clusters *clusters, wpg_span span);

/* Repairs around `head`, where two settled runs meet. True if any packet traded places. */
bool wpg_clusters_settle_seam(wpg_clusters *clusters, size_t head, bool may_trade);

/* What a Lieb-Liniger coupling that grows by `factor` does to all the clusters; the caller changes
 * the kernel. Returns the sum of (theta - its cluster's mean)^2 before. */
double wpg_clusters_rescale(wpg_clusters *clusters, double factor);

/* Repairs every cluster that is due or behind the one before. */
void wpg_clusters_repair_all(wpg_clusters *clusters);

/* Joins neighbours that are out of order, looking at the ends of each cluster of `span`. Returns
 * the part in which any merged; it may be empty. */
wpg_span wpg_clusters_pool(wpg_clusters *clusters, wpg_span span);

/* Corrects theta for the time at which two neighbours are about to merge, or have just split. */
void wpg_clusters_time_event(wpg_clusters *clusters, size_t from, size_t middle, size_t to,
                             bool merges);

/* Makes one cluster of `span`, whose members' y then leave out the shifts among them. */
void wpg_clusters_join(wpg_clusters *clusters, wpg_span span);

/* Moves the members marked in `leaves` to the right of the others, as a cluster of their own, and
 * returns its head. */
size_t wpg_clusters_split(wpg_clusters *clusters, size_t head);

/* For kernels with negative values: lets packets and clusters of the settled `span` trade places
 * with their neighbours wherever that lowers the action. True if any did. */
bool wpg_clusters_trade(wpg_clusters *clusters, wpg_span span);

#endif
