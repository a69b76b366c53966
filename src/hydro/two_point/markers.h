/* Points that follow the characteristics from t = 0, each with its share of rho f, which they
 * conserve. They give the part of a mode's or a cut's covariance that one fluctuation carries. The
 * rapidities of a grid would be too few for that, once they have drifted a wavelength apart. */
#ifndef WPG_HYDRO_TWO_POINT_MARKERS_H
#define WPG_HYDRO_TWO_POINT_MARKERS_H

#include "hydro/two_point/characteristics.h"
#include "hydro/two_point/level.h"

/* Zeroed, it is empty. */
typedef struct {
    wpg_level *level;
    size_t count;
    wpg_position *positions, *before; /* the last step; the first owns both */
    double *weights;                  /* owns the other arrays of reals */
    double *x[2], *one_dressed[2];    /* at the first row, and at the present one */
    double *transfers;                /* by marker and cut: the sum of +-1^dr over its crossings */
} wpg_markers;

/* About the level's number of them, or none if no family needs any. The fluid's scratch must hold
 * rho f. Release the markers even after a failure. */
wpg_status wpg_markers_set(wpg_markers *markers, wpg_level *level, const wpg_fluid *fluid,
                           wpg_error *error);
void wpg_markers_release(wpg_markers *markers);

/* Through the step that ends at `fluid`. */
void wpg_markers_follow(wpg_markers *markers, const wpg_characteristics *paths,
                        const wpg_fluid *fluid);

/* Adds their part to the covariances of a row. */
wpg_status wpg_markers_add_row(wpg_markers *markers, size_t row, const wpg_fluid *fluid,
                               wpg_error *error);

#endif
