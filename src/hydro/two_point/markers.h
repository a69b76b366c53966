/* Points that follow the characteristics from t = 0, each with its share of rho f, which they
 * conserve. They give the part of a covariance that one fluctuation carries from place to place.
 * That part keeps the sharp edges of cells and windows, which the grid would smooth. */
#ifndef WPG_HYDRO_TWO_POINT_MARKERS_H
#define WPG_HYDRO_TWO_POINT_MARKERS_H

#include "hydro/two_point/characteristics.h"
#include "hydro/two_point/level.h"

/* Zeroed, it is empty. */
typedef struct {
    wpg_level *level;
    size_t count;
    wpg_position *positions;
    double *weights; /* owns the other arrays of reals */
    /* Each is for the first row, and then for the present one: */
    double *cells[2];   /* the index, or -1 */
    double *charges[2]; /* h^dr, for each charge of the cells in turn */
    double *x[2], *one_dressed[2];
    double *transfers; /* by marker and cut: the sum of +-1^dr over its crossings */
} wpg_markers;

/* About the level's number of them, or none if no family needs any. The fluid's scratch must hold
 * rho f. Release the markers even after a failure. */
wpg_status wpg_markers_set(wpg_markers *markers, wpg_level *level, const wpg_fluid *fluid,
                           wpg_error *error);
void wpg_markers_release(wpg_markers *markers);

/* Through the step that ends at `fluid`. */
void wpg_markers_follow(wpg_markers *markers, const wpg_characteristics *paths,
                        const wpg_fluid *fluid);

/* Adds their part to the covariances of a row. `dressings` is that of wpg_level_add_local. */
wpg_status wpg_markers_add_row(wpg_markers *markers, size_t row, const wpg_fluid *fluid,
                               const double *dressings, wpg_error *error);

#endif
