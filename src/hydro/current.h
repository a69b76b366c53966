/* The current along x, v_eff rho - D d_x rho / 2. It is local, so each vector lane takes one x. */
#ifndef WPG_HYDRO_CURRENT_H
#define WPG_HYDRO_CURRENT_H

#include <math.h>

#include "hydro/mesh.h"
#include "model/models.h"
#include "model/statistics.h"

typedef struct {
    const wpg_kernel *kernel;
    wpg_statistics statistics;
    wpg_hydro_order order;
    bool general; /* do not use the closed forms of a constant kernel */
    double lag;   /* a^dr is found afresh once 1^dr has changed by this share */
    bool flat;    /* the kernel may be taken for constant over the grid's rapidities */
} wpg_current_spec;

/* The largest values on the grid, which limit the time step. */
typedef struct {
    double speed, force, diffusion;
} wpg_pace;

/* The largest bare speed in a range of rapidities. The bare velocity must be monotonic. */
static inline double wpg_fastest_bare(const wpg_kernel *kernel, const wpg_bins *theta) {
    const wpg_species *species = wpg_only_species(kernel);
    return fmax(fabs(wpg_bare_velocity(species, theta->min)),
                fabs(wpg_bare_velocity(species, theta->max)));
}

typedef struct wpg_current wpg_current;

/* Borrows `mesh` and the kernel. Values of rho below `negligible` do not interact. */
wpg_current *wpg_current_new(const wpg_mesh *mesh, const wpg_current_spec *spec, double negligible,
                             wpg_error *error);
void wpg_current_free(wpg_current *current);
double wpg_current_bytes(const wpg_mesh *mesh, const wpg_current_spec *spec);

/* Fills `flux`, but for its ghost points, and speeds[i], the largest |v_eff| at each x. The time t
 * only serves to guess v_eff from earlier calls. False if rho is not a possible state. */
bool wpg_current_find(wpg_current *current, const double *rho, double t, double *flux,
                      double *speeds, wpg_pace *pace);

/* The next two are for Lieb-Liniger. False if memory ran out. */
bool wpg_current_set_coupling(wpg_current *current, double c);

/* From now on wpg_current_find also fills `flux` with (theta - v_eff) rho, and speeds[i] with the
 * largest |theta - v_eff| at each x. */
void wpg_current_keep_ramp_flux(wpg_current *current, double *flux, double *speeds);

#endif
