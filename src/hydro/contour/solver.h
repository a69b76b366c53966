/* Hydrodynamics at temperature 0; see docs/zero-temperature.md. */
#ifndef WPG_HYDRO_CONTOUR_SOLVER_H
#define WPG_HYDRO_CONTOUR_SOLVER_H

#include "hydro/attempt.h"
#include "hydro/contour/motion.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_plan *plan; /* only its members before `grid` */
    wpg_motion motion;
    wpg_hydro_contour summary;
    wpg_hydro_cost cost;
    double work; /* the least that is expected */
} wpg_contour_solver;

/* Borrows `plan`, and gives `outcome` a grid without points. Release it even after a failure. */
wpg_status wpg_contour_solver_set(wpg_contour_solver *solver, const wpg_plan *plan,
                                  wpg_outcome *outcome, wpg_error *error);
void wpg_contour_solver_release(wpg_contour_solver *solver);

/* The fields of `outcome` must hold zeros. */
wpg_status wpg_contour_solve(wpg_contour_solver *solver, const wpg_hydro_observer *observer,
                             wpg_outcome *outcome, wpg_error *error);

#endif
