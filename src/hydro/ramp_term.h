/* What a change of the Lieb-Liniger coupling does to rho (Bastianello 2019):
 *
 *     d rho / d log c = -d_theta((theta - v_eff) rho)
 */
#ifndef WPG_HYDRO_RAMP_TERM_H
#define WPG_HYDRO_RAMP_TERM_H

#include "hydro/current.h"
#include "hydro/ramp.h"
#include "hydro/stage.h"

/* Zeroed, it stands for a constant c. */
typedef struct {
    const wpg_ramp *ramp;
    double log_c;       /* that rho belongs to, which lags behind a jump */
    wpg_ramp_path path; /* of the step under way, or of the last */
    bool sudden;        /* that step is part of a jump, and takes no time */
    bool hurried;       /* it was much shortened for c */
    double travelled;   /* the variation of log c since the flow was last assessed */
    double *flux;       /* (theta - v_eff) rho over the mesh; owns the next two */
    double *speeds;     /* the largest |theta - v_eff| at each x */
    double *row_sums;
} wpg_ramp_term;

/* Borrows `ramp`. From now on `current` fills the flux and the speeds. */
wpg_status wpg_ramp_term_set(wpg_ramp_term *term, const wpg_ramp *ramp, const wpg_mesh *mesh,
                             wpg_current *current, wpg_error *error);
void wpg_ramp_term_release(wpg_ramp_term *term);

double wpg_ramp_term_fastest(const wpg_ramp_term *term, const wpg_mesh *mesh);

/* Adds the term to a stage whose `ahead` and `weight` are changes of log c. Adds the packets that
 * leave by each end of the rapidities to `escaped`, and returns the work done. */
double wpg_ramp_term_advance(const wpg_ramp_term *term, const wpg_mesh *mesh, wpg_stage stage,
                             double escaped[2]);

#endif
