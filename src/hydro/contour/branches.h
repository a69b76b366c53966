/* The contour as branches theta(x), which end at its folds and corners and at the walls. They give
 * the Fermi points at any x, and a rule for integrals over x. */
#ifndef WPG_HYDRO_CONTOUR_BRANCHES_H
#define WPG_HYDRO_CONTOUR_BRANCHES_H

#include "hydro/contour/contour.h"
#include "thermo/places.h"
#include "wpg/bins.h"

/* A part of one segment, within one copy of the space, along which x only rises or only falls. */
typedef struct {
    double x[2], u[2]; /* at its ends; x is in the real space */
    double copy;
    wpg_point origin; /* of the segment */
    wpg_cubic dx, dtheta;
} wpg_branch_part;

typedef struct {
    size_t first, count; /* of its parts */
    double lo, hi;
} wpg_branch;

/* Zeroed, it is empty. */
typedef struct {
    wpg_geometry geometry;
    size_t count, part_count, capacity;
    wpg_branch *at;
    wpg_branch_part *parts;
    double range[2]; /* of x */
    /* The range is cut into as many equal cells as there are branches. Those that reach into cell k
     * are listed in `members`, from starts[k] to starts[k + 1]. */
    size_t *starts, *members;
} wpg_branches;

/* The rapidity in the real space, at u along the part's segment. */
static inline double wpg_branch_part_theta(const wpg_branches *branches,
                                           const wpg_branch_part *part, double u) {
    return wpg_copy_sign(branches->geometry, part->copy) *
           (part->origin.theta + wpg_cubic_at(&part->dtheta, u));
}

/* From joined points, their places and shapes. False when memory runs out. */
bool wpg_branches_find(wpg_branches *branches, const wpg_contour *contour, const wpg_point *points,
                       const wpg_place *places, const wpg_shape *shapes);
void wpg_branches_release(wpg_branches *branches);

/* Holds every rapidity of the contour, with a little to spare. */
void wpg_branches_theta_range(const wpg_branches *branches, double range[2]);

/* The increasing Fermi points at x, of which each two bound a sea. False when memory runs out. */
bool wpg_branches_cross(const wpg_branches *branches, double x, wpg_places *fermi_points);

/* Zeroed, it is empty. */
typedef struct {
    wpg_places x, weights;
    wpg_places cuts, folds; /* scratch; the caller may add cuts before each use */
    bool is_crowded;        /* scratch */
} wpg_quadrature;

/* These add cuts where the contour meets the edges of bins, or one rapidity. False when memory runs
 * out. */
bool wpg_quadrature_cut_x(wpg_quadrature *rule, const wpg_branches *branches, const wpg_bins *bins);
bool wpg_quadrature_cut_theta(wpg_quadrature *rule, const wpg_branches *branches,
                              const wpg_bins *bins);
bool wpg_quadrature_cut_rapidity(wpg_quadrature *rule, const wpg_branches *branches, double theta);

/* The bin of a node, or `count` if it has none. */
static inline size_t wpg_quadrature_bin(const wpg_bins *bins, double x) {
    return bins->count == 0 || x < bins->min || x >= bins->max
               ? bins->count
               : (size_t)fmin((x - bins->min) / wpg_bins_width(bins), (double)bins->count - 1);
}

/* Finds nodes and weights, with a panel for at most `stride` segments of any branch. With
 * `may_thin`, the panels between many cuts get fewer nodes. */
bool wpg_quadrature_set(wpg_quadrature *rule, const wpg_branches *branches, size_t stride,
                        bool may_thin);
void wpg_quadrature_release(wpg_quadrature *rule);

#endif
