/* The kernel on the rapidities of a mesh. */
#ifndef WPG_HYDRO_KERNEL_WEIGHTS_H
#define WPG_HYDRO_KERNEL_WEIGHTS_H

#include "hydro/mesh.h"

/* Integrates the kernel against the interpolant, so it may be narrower than the grid's spacing.
 * middle[m], for |m| < per_species, is the weight of a point m spacings away. */
wpg_status wpg_kernel_weights(const wpg_mesh *mesh, const wpg_kernel *kernel,
                              wpg_statistics statistics, double *middle, wpg_error *error);

#endif
