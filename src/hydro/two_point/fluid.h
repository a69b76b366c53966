/* 1^dr and the effective velocity of a flow at one instant, at every point of the mesh. The flow
 * itself finds them only where there is gas. */
#ifndef WPG_HYDRO_TWO_POINT_FLUID_H
#define WPG_HYDRO_TWO_POINT_FLUID_H

#include "hydro/flow.h"

/* Zeroed, it is empty. Its arrays over the mesh have their ghost points on a ring. */
typedef struct {
    const wpg_mesh *mesh;
    wpg_current_spec spec;
    double t, log_c;
    const double *rho;   /* the flow's */
    double *one_dressed; /* owns the next three */
    double *lead;        /* v_eff - theta */
    double *scratch;     /* over the mesh */
    double *kernel; /* [m] is the weight of a point m spacings away in theta, for either sign */
    vreal *columns; /* scratch, for each thread */
} wpg_fluid;

/* Borrows `mesh`. Release the fluid even after a failure. */
wpg_status wpg_fluid_set(wpg_fluid *fluid, const wpg_mesh *mesh, const wpg_current_spec *spec,
                         wpg_error *error);
void wpg_fluid_release(wpg_fluid *fluid);

/* Overwrites the flow's currents, which each of its steps finds afresh. */
wpg_status wpg_fluid_update(wpg_fluid *fluid, wpg_flow *flow, wpg_error *error);

/* The points in x of a whole ring; 0 on the line. */
static inline double wpg_ring_points(const wpg_mesh *mesh) {
    return (double)mesh->nx * (double)mesh->grid.copies;
}

/* rho f, from rho and 1^dr. */
static inline double wpg_fluctuation(const wpg_current_spec *spec, double rho, double one_dressed) {
    return rho * wpg_statistical_factor(wpg_statistics_type_of(spec->statistics),
                                        wpg_cell_area(spec->kernel) * rho / one_dressed);
}

/* Fills `scratch` with rho f, and returns its integral over one period. */
double wpg_fluid_fluctuations(wpg_fluid *fluid);

#endif
