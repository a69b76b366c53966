/* The peak and the number of each species on the grid. */
#include "hydro/general/scales.h"

#include <stdlib.h>

#include "support/memory.h"

wpg_status wpg_species_scales_set(wpg_species_scales *scales, const wpg_mesh *mesh,
                                  const double *rho, double share, wpg_error *error) {
    double *arrays = wpg_allocate(2 * (size_t)mesh->ntheta, sizeof *arrays);
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    *scales = (wpg_species_scales){arrays, arrays + mesh->ntheta, 0};
    double peaks[WPG_MAX_SPECIES] = {0}, numbers[WPG_MAX_SPECIES] = {0}, most = WPG_NOT_ZERO;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const size_t s = wpg_mesh_species(mesh, j);
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            peaks[s] = fmax(peaks[s], rho[wpg_mesh_row(mesh, j) + i]);
            numbers[s] += fabs(rho[wpg_mesh_row(mesh, j) + i]) * wpg_mesh_weight(mesh, i);
        }
        scales->common = fmax(scales->common, share * peaks[s]);
        most = fmax(most, numbers[s]);
    }
    const bool mixed = wpg_is_mixture(mesh->kernel);
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const size_t s = wpg_mesh_species(mesh, j);
        scales->negligible[j] = mixed ? share * peaks[s] : scales->common;
        scales->importance[j] =
            mixed ? most / fmax(numbers[s], WPG_RARE_SPECIES * most) : wpg_mesh_particles(mesh, j);
    }
    return WPG_OK;
}

void wpg_species_scales_release(wpg_species_scales *scales) {
    free(scales->negligible);
    *scales = (wpg_species_scales){0};
}
