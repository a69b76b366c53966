/* Adds points where the contour stretches or curls, and removes those that it can spare. Errors are
 * areas of phase space, so they do not depend on the units or on a shear. */
#ifndef WPG_HYDRO_CONTOUR_REMESH_H
#define WPG_HYDRO_CONTOUR_REMESH_H

#include "hydro/contour/contour.h"

/* The area between segment i and the true curve, as its neighbours show it. */
double wpg_segment_error(const wpg_contour *contour, const wpg_point *points,
                         const wpg_shape *shapes, size_t i);

/* Spreads the labels out where the contour has stretched far more than elsewhere, as it does
 * without bound at the top of a barrier. False if there was no need, and `shapes` still hold. */
bool wpg_contour_relabel(wpg_contour *contour, const wpg_shape *shapes);

typedef struct {
    const wpg_shape *shapes;
    /* For each point: how far in x its segments may reach, and by what area they may be off. */
    const double *longest, *tolerances;
    bool may_remove;
    double misplaced; /* result: the error that the changes have made */
    size_t changes;   /* result */
} wpg_remesh;

/* One pass, which halves or doubles a segment at most. False when memory runs out. */
bool wpg_contour_remesh(wpg_contour *contour, wpg_remesh *pass);

#endif
