/* The diffusive currents of a general model, along x and along theta. */
#ifndef WPG_HYDRO_GENERAL_DIFFUSION_H
#define WPG_HYDRO_GENERAL_DIFFUSION_H

#include "hydro/general/dressing.h"

/* The scratch arrays that it needs besides those of the state. */
enum { WPG_DIFFUSION_SCRATCH = 2 };

typedef struct {
    const wpg_dressed_kernel *kernel;
    double exchange;              /* f = 1 + exchange rho / w^dr */
    int axes;                     /* 1 if all rapidities change at one rate, or else WPG_AXES */
    const vreal *rates[WPG_AXES]; /* v_eff and d theta / dt */
    vreal least_speed;            /* a difference of velocities below this is not known */
    vreal *scratch;
} wpg_diffusion;

/* terms[WPG_X] holds d_x rho. For each of the axes, sets `terms` to R D grad rho, and `largest` to
 * the largest diagonal element of D. */
void wpg_general_diffuse(const wpg_general_state *state, const wpg_diffusion *diffusion,
                         vreal *const terms[WPG_AXES], vreal largest[WPG_AXES]);

#endif
