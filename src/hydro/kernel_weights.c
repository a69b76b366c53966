/* Product integration (Atkinson 1997). */
#include "hydro/kernel_weights.h"

#include "thermo/convolution.h"
#include "thermo/dressing_lanes.h"

wpg_status wpg_kernel_weights(const wpg_mesh *mesh, const wpg_kernel *kernel,
                              wpg_statistics statistics, double *middle, wpg_error *error) {
    wpg_thermo *thermo = wpg_thermo_new(kernel, statistics, error);
    if (!thermo) {
        return error->status;
    }
    const wpg_status status = wpg_thermo_check_span(
        thermo, (double)(mesh->per_species + WPG_SPREAD) * mesh->dtheta, error);
    double cardinal[2 * WPG_SPREAD][WPG_ORDER], largest = 0;
    for (int cell = -WPG_SPREAD; cell < WPG_SPREAD; cell++) {
        for (size_t k = 0; k < WPG_ORDER; k++) {
            cardinal[cell + WPG_SPREAD][k] = wpg_cardinal(wpg_rule_node(cell, cell + 1, k));
        }
    }
    for (ptrdiff_t m = 0; status == WPG_OK && m < mesh->per_species; m++) {
        middle[m] = 0;
        for (int cell = -WPG_SPREAD; cell < WPG_SPREAD; cell++) {
            double weights[WPG_ORDER] = {0};
            wpg_convolution_weights(thermo, (double)m * mesh->dtheta, cell * mesh->dtheta,
                                    (cell + 1) * mesh->dtheta, weights);
            for (size_t k = 0; k < WPG_ORDER; k++) {
                middle[m] += weights[k] * cardinal[cell + WPG_SPREAD][k];
            }
        }
        largest = fmax(largest, fabs(middle[m]));
    }
    /* The tails of a Gaussian kernel would give subnormal products, which are very slow. */
    for (ptrdiff_t m = 0; m < mesh->per_species; m++) {
        middle[-m] = middle[m] = fabs(middle[m]) > WPG_LEAST_FACTOR * largest ? middle[m] : 0;
    }
    wpg_thermo_free(thermo);
    return status;
}
