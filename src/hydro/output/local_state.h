/* What the output needs of the dressed state at each x. None of it leaves a trace in later steps.
 */
#ifndef WPG_HYDRO_OUTPUT_LOCAL_STATE_H
#define WPG_HYDRO_OUTPUT_LOCAL_STATE_H

#include "hydro/current.h"

/* The flux of wpg_current_find. It is NaN where rho is not a possible state. */
wpg_status wpg_current_observe(wpg_current *current, const double *rho, double *flux,
                               wpg_error *error);

/* For Lieb-Liniger. Sets result[i], in whole vectors, to n^2 g2. False if rho is not a possible
 * state, or c is so small that rounding hides it. */
bool wpg_current_pair_density(wpg_current *current, const double *rho, double *result);

/* The entropy in a tile, over dtheta and summed with the weights of its points, from `count` rows
 * of rho and w^dr. */
double wpg_tile_entropy(const wpg_mesh *mesh, const wpg_current_spec *spec, ptrdiff_t tile,
                        ptrdiff_t count, const vreal *rho, const vreal *dressed);

/* The sum of the entropy per unit length, times the weight, over the points in x. */
double wpg_current_entropy(wpg_current *current, const double *rho);

#endif
