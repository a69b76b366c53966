/* The scale of each species. One of a mixture is judged by its own, so that an impurity is followed
 * as well as its host; strings are judged together. */
#ifndef WPG_HYDRO_GENERAL_SCALES_H
#define WPG_HYDRO_GENERAL_SCALES_H

#include "hydro/mesh.h"

/* Zeroed, it is empty. The arrays are by row. */
typedef struct {
    double *negligible; /* rho; owns the next as well */
    double *importance; /* the particles that a packet counts for among the losses */
    double common;      /* the largest negligible rho */
} wpg_species_scales;

/* From the initial state, in which `share` of a peak is negligible. */
wpg_status wpg_species_scales_set(wpg_species_scales *scales, const wpg_mesh *mesh,
                                  const double *rho, double share, wpg_error *error);
void wpg_species_scales_release(wpg_species_scales *scales);

#endif
