/* What the model says of each row of a mesh, before any dressing. */
#ifndef WPG_HYDRO_GENERAL_BARE_H
#define WPG_HYDRO_GENERAL_BARE_H

#include "hydro/mesh.h"

/* The built-in charges, in the order of their densities and of their currents among the fields. */
enum { WPG_BARE_NUMBER, WPG_BARE_MOMENTUM, WPG_BARE_ENERGY, WPG_BARE_CHARGES };

/* Zeroed, it is empty. The arrays are by row. */
typedef struct {
    /* The integral of a charge is dtheta times the sum of these times rho. The first owns all. */
    double *charges[WPG_BARE_CHARGES];
    double *weight, *energy_slope;   /* w = p', and e' */
    double *coupled, *coupled_slope; /* h and h' of the charge that the potential couples to */
    double *rest_energy;             /* the least e of the row's species; 0 if it is Galilean */
    double fastest;                  /* the largest |e'| / w */
    double per_force;                /* the largest |d theta / dt| that a unit of force gives */
    double per_potential;            /* the largest speed that a unit of V adds */
    bool is_pushed_alike;            /* every force moves all rapidities at one rate */
} wpg_bare;

/* Whether the grid needs general/current.h in place of the Galilean code. */
static inline bool wpg_model_is_general(const wpg_model *model) {
    return !wpg_kernel_is_galilean(model->kernel) || model->charge != NULL;
}

/* Bad input for formulas that do not serve these rapidities. Release it even after a failure. */
wpg_status wpg_bare_set(wpg_bare *bare, const wpg_mesh *mesh, const wpg_model *model,
                        wpg_error *error);
void wpg_bare_release(wpg_bare *bare);

/* The next three are over a range of rapidities. This is the largest bare speed of any species. */
double wpg_fastest_bare(const wpg_kernel *kernel, const wpg_bins *theta);

double wpg_rest_energy(const wpg_kernel *kernel, size_t s, const wpg_bins *theta);

/* The change of V that is worth the range of the kinetic energy, and against which V is judged. */
double wpg_energy_span(const wpg_model *model, const wpg_bins *theta);

/* The rise of V that a free packet can climb, with so much energy above its rest. Infinite where it
 * is not known. */
static inline double wpg_climb(const wpg_model *model, size_t s, double energy) {
    return model->charge ? INFINITY : energy / model->kernel->species[s].number;
}

#endif
