/* The pair potential as a mean field. */
#ifndef WPG_HYDRO_MEAN_FIELD_H
#define WPG_HYDRO_MEAN_FIELD_H

#include "hydro/mesh.h"

/* Zeroed, it is empty. */
typedef struct {
    double *store;
    double *energy, *force; /* [i * skip + k] multiplies the density at k in the value at i */
    ptrdiff_t skip;         /* -1 on an even mesh, where only k - i matters */
} wpg_mean_field;

wpg_status wpg_mean_field_set(wpg_mean_field *field, const wpg_mesh *mesh, const wpg_pair *pair,
                              wpg_error *error);

/* For a stretched mesh; an even one needs next to none. */
static inline double wpg_mean_field_bytes(const wpg_mesh *mesh) {
    return 2 * (double)(mesh->nx + WPG_REACH) * (double)mesh->nx * sizeof(double);
}

/* Refuses a U whose integral over a spacing from contact does not converge. */
wpg_status wpg_mean_field_check(const wpg_pair *pair, double spacing, wpg_error *error);

#endif
