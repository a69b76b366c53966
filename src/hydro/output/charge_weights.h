/* A charge on the rapidities of a mesh. It is integrated against the interpolant, so it may jump or
 * be narrower than the grid's spacing. */
#ifndef WPG_HYDRO_OUTPUT_CHARGE_WEIGHTS_H
#define WPG_HYDRO_OUTPUT_CHARGE_WEIGHTS_H

#include "hydro/mesh.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_formula *formula; /* NULL for a power of theta */
    size_t count;
    /* The integral of h rho is dtheta times the sum of values[j] rho[j]. Where h is smooth,
     * values[j] is h(theta_j). It owns the other arrays. */
    double *values;
    /* The weights, alike, of the stretches that were left out as h is not finite there or just
     * beside, and for each point such a place. */
    double *omitted, *flaws;
} wpg_charge_weights;

/* `charge` is a number as in wpg/settings.h. Release the weights even after a failure. */
wpg_status wpg_charge_weights_set(wpg_charge_weights *weights, const wpg_measure_spec *measure,
                                  int charge, const wpg_bins *theta, wpg_error *error);

/* The same for a user's charge, over the rows of all species. */
wpg_status wpg_charge_weights_of_rows(wpg_charge_weights *weights, const wpg_formula *formula,
                                      const wpg_mesh *mesh, wpg_error *error);
void wpg_charge_weights_release(wpg_charge_weights *weights);

/* Whether any stretch was left out. */
bool wpg_charge_weights_are_flawed(const wpg_charge_weights *weights);

/* Bad input if the charge is not finite where there is gas. spectrum[j] is rho, summed over x. */
wpg_status wpg_charge_weights_check(const wpg_charge_weights *weights, const double *spectrum,
                                    double t, wpg_error *error);

#endif
