/* Most packets have no trade that pays (docs/map.md, "Negative shifts"). This rules them out a
 * vector at a time. */
#include "gas/clusters/move.h"
#include "support/lanes.h"

/* Packets screened at once. A choice: more share one window, but each trade discards the rest. */
enum { SCREENED = 16, WINDOW = SCREENED + 2 * WPG_MOVE_REACH };
_Static_assert(SCREENED % WPG_LANES == 0 && (int)SCREENED >= (int)WPG_MOVE_REACH && SCREENED <= 64,
               "hints are whole vectors of bits in a uint64_t, and cover the reach");

/* The packets screened and those within reach; places outside [lo, hi) lie infinitely far off. */
typedef struct {
    double theta[WINDOW], x[WINDOW], cluster[WINDOW];
    double weight[WINDOW], inverse[WINDOW]; /* these and the species only if weighted */
    uint8_t species[WINDOW];
} window;

WPG_INLINE void fill_window(const wpg_clusters *clusters, size_t from, window *near,
                            bool weighted) {
    int cluster = 0;
    for (size_t k = 0; k < WINDOW; k++) {
        const bool inside =
            from + k >= clusters->lo + WPG_MOVE_REACH && from + k < clusters->hi + WPG_MOVE_REACH;
        const size_t i = inside ? from + k - WPG_MOVE_REACH : from;
        cluster += !inside | !clusters->joined[i];
        near->theta[k] = clusters->theta[i];
        near->x[k] = inside ? clusters->x[i] : HUGE_VAL;
        near->cluster[k] = cluster;
        if (weighted) {
            near->weight[k] = clusters->weight[i];
            near->species[k] = clusters->species[i];
        }
    }
    for (size_t k = 0; weighted && k < WINDOW; k++) {
        near->inverse[k] = 1 / near->weight[k];
    }
}

/* The weight of each packet's cluster, in units of its own. */
WPG_INLINE vreal cluster_sizes(const window *near, size_t at, bool weighted) {
    const double *cluster = near->cluster + at, *weight = near->weight + at;
    vreal size = {0};
    for (int offset = -WPG_MOVE_REACH; offset <= WPG_MOVE_REACH; offset++) {
        size += only_where(vload(cluster + offset) == vload(cluster),
                           weighted ? vload(weight + offset) : vsplat(1));
    }
    return weighted ? size / vload(weight) : size;
}

/* A jump must carry the movers beyond the last cluster passed, which recoils by at most the number
 * of movers times its strongest repulsion. */
WPG_INLINE uint64_t screen_lanes(const wpg_kernel *kernel, const window *near, size_t at,
                                 vreal size, ptrdiff_t direction, bool weighted) {
    const double *theta = near->theta + at, *x = near->x + at, *cluster = near->cluster + at;
    vreal carried = {0}, strongest = {0}, margin = vsplat(-1);
    for (ptrdiff_t step = 1; step <= WPG_MOVE_REACH; step++) {
        const ptrdiff_t k = step * direction;
        const vint other = vload(cluster + k) != vload(cluster);
        const vreal d = vload(theta + k) - vload(theta);
        const vreal t = only_where(
            other, weighted ? paired_lanes(kernel, d, near->species + at, near->species + at + k)
                            : kernel_lanes(kernel, d));
        const vreal a = weighted ? t * vload(near->inverse + at) : t;
        const vreal recoil = weighted ? t * vload(near->inverse + at + k) : t;
        const vint continues = vload(cluster + k) == vload(cluster + k - direction);
        carried -= a;
        strongest = vgreater(only_where(continues, strongest), vgreater(-recoil, vsplat(0)));
        vreal range = only_where((strongest > 0) | (size > 1), vfma(size, strongest, carried));
        if (direction > 0) {
            range = vgreater(range, -WPG_EXCHANGE_RANGE * (weighted ? 0.5 * (a + recoil) : a));
        }
        margin = vgreater(range - vabs(vload(x + k) - vload(x)), margin);
    }
    return bits_below(vsplat(0), margin);
}

WPG_INLINE wpg_move_hints screen(const wpg_clusters *clusters, size_t from, size_t to,
                                 bool weighted) {
    wpg_move_hints hints = {.from = from, .to = from};
    window near;
    fill_window(clusters, from, &near, weighted);
    for (size_t k = 0; k < SCREENED && hints.to < to; k += WPG_LANES, hints.to += WPG_LANES) {
        const size_t at = WPG_MOVE_REACH + k;
        const vreal size = cluster_sizes(&near, at, weighted);
        hints.left |= screen_lanes(&clusters->kernel, &near, at, size, -1, weighted) << k;
        hints.right |= screen_lanes(&clusters->kernel, &near, at, size, 1, weighted) << k;
    }
    return hints;
}

wpg_move_hints wpg_move_screen(const wpg_clusters *clusters, size_t from, size_t to) {
    return clusters->weighted ? screen(clusters, from, to, true)
                              : screen(clusters, from, to, false);
}
