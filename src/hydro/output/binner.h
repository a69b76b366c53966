/* Integrals of the interpolant along one axis of a mesh, up to a place or over bins. */
#ifndef WPG_HYDRO_OUTPUT_BINNER_H
#define WPG_HYDRO_OUTPUT_BINNER_H

#include "hydro/mesh.h"

/* The integral up to a place takes in whole the points before `first`, and these shares of the next
 * ones. On a ring, points are counted on through the copies. */
typedef struct {
    ptrdiff_t first;
    double shares[2 * WPG_SPREAD];
} wpg_bin_edge;

/* Zeroed, it is empty. Values along it begin at point `first`. */
typedef struct {
    const wpg_mesh *mesh;
    wpg_bins bins;
    ptrdiff_t first, points; /* those of the axis, and the ghost points that count at a wall */
    double origin, spacing;
    double lo, hi;        /* beyond which there is nothing */
    const double *widths; /* of the points, if they are not even */
    bool periodic;
    wpg_bin_edge *edges;
    double *running; /* the integral up to each point, of the values last loaded */
} wpg_binner;

/* Borrows `mesh`. There may be no bins. False when memory runs out; release it even then. */
bool wpg_binner_set(wpg_binner *binner, wpg_bins bins, const wpg_mesh *mesh, int axis,
                    wpg_geometry geometry);
void wpg_binner_release(wpg_binner *binner);

wpg_bin_edge wpg_binner_edge(const wpg_binner *binner, double place);
void wpg_binner_load(wpg_binner *binner, const double *values);

/* Of the values last loaded, from the start of the point `first`. */
double wpg_binner_integral(const wpg_binner *binner, const wpg_bin_edge *edge);

/* Their derivative, from `step` on each side of a place on the mesh. */
double wpg_binner_slope(const wpg_binner *binner, double place, double step);

/* Loads the values, writes the mean over each bin, `stride` apart, and returns the integral over
 * all of them. */
double wpg_binner_means(wpg_binner *binner, const double *values, double *means, ptrdiff_t stride);

#endif
