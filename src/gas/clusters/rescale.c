/* A change of the Lieb-Liniger coupling (docs/map.md, "A coupling that changes"). The scattering
 * phase depends on theta / c alone. So each cluster keeps its x and its mean theta, while the
 * members' theta spread as c does, and their y as 1 / c. The shifts and so the cuts go as 1 / c
 * too: a cluster stays stable, and the same subset leaves it, after a time that goes as 1 / c^2. */
#include "gas/clusters/clusters.h"
#include "support/lanes.h"

typedef struct {
    vreal factor, inverse, inverse_square, now;
} scaling;

WPG_INLINE vreal rescale_lanes(const wpg_clusters *clusters, const scaling *by, size_t at,
                               size_t left) {
    const vreal speed = vload_up_to(clusters->speed + at, left);
    const vreal x = vload_up_to(clusters->x + at, left);
    const vreal relative = vload_up_to(clusters->theta + at, left) - speed;
    const vreal offset = vload_up_to(clusters->y + at, left) - x;
    const vreal wait = vload_up_to(clusters->due + at, left) - by->now;
    vstore_up_to(clusters->theta + at, left, vfma(relative, by->factor, speed));
    vstore_up_to(clusters->y + at, left, vfma(offset, by->inverse, x));
    vstore_up_to(clusters->due + at, left, vfma(wait, by->inverse_square, by->now));
    return only_where(lanes_below(left), relative * relative);
}

double wpg_clusters_rescale(wpg_clusters *clusters, double factor) {
    const wpg_clusters own = *clusters; /* a copy cannot alias the arrays */
    const scaling by = {vsplat(factor), vsplat(1 / factor), vsplat(1 / (factor * factor)),
                        vsplat(own.now)};
    vreal squares = {0};
    size_t at = own.lo;
    for (; at + WPG_LANES <= own.hi; at += WPG_LANES) {
        squares += rescale_lanes(&own, &by, at, WPG_LANES);
    }
    if (at < own.hi) {
        squares += rescale_lanes(&own, &by, at, own.hi - at);
    }
    return sum_of_lanes(squares);
}
