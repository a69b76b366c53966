/* The user's charges and all currents, on a grid. */
#ifndef WPG_HYDRO_OUTPUT_CHARGES_H
#define WPG_HYDRO_OUTPUT_CHARGES_H

#include "hydro/flow.h"
#include "hydro/output/binner.h"
#include "hydro/output/charge_weights.h"
#include "hydro/output/transport_fields.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_measure_spec *measure;
    wpg_flow *flow;
    wpg_binner x;
    double *line; /* scratch */
    wpg_charge_weights named[WPG_MAX_CHARGES];
    /* The largest sums of |h rho| in the rows so far: in all, and at the ends of the rapidities. */
    double whole[WPG_MAX_CHARGES], at_ends[WPG_MAX_CHARGES];
} wpg_grid_charges;

/* Borrows its arguments. Release it even after a failure. */
wpg_status wpg_grid_charges_set(wpg_grid_charges *charges, const wpg_settings *settings,
                                wpg_flow *flow, wpg_error *error);
void wpg_grid_charges_release(wpg_grid_charges *charges);

/* In these two, `spectrum` holds the packets per unit rapidity. Bad input if a charge is not finite
 * where there is gas. */
wpg_status wpg_grid_charges_check(const wpg_grid_charges *charges, const double *spectrum,
                                  wpg_error *error);

/* It leaves no trace in the flow's later steps. */
wpg_status wpg_grid_charges_fill(wpg_grid_charges *charges, const double *spectrum,
                                 const wpg_transport_row *out, wpg_error *error);

/* As wpg_hydro_truncated_charge, over the rows so far. */
wpg_hydro_truncation wpg_grid_charges_truncation(const wpg_grid_charges *charges);

#endif
