/* Newton's method for the equations of Yang 1969, on panels that follow the state. */
#ifndef WPG_THERMO_THERMAL_NEWTON_H
#define WPG_THERMO_THERMAL_NEWTON_H

#include "thermo/thermal/state.h"

/* Grid tolerances, at the goal and on the way. Choices, of accuracy against the size of the matrix:
 * the first is a hundredth of the tolerance of a profile's table. */
#define WPG_FINE_GRID 1e-7
#define WPG_COARSE_GRID 1e-4

typedef enum {
    WPG_SOLVED,
    WPG_DIVERGED,
    WPG_GRID_TOO_COARSE,
    WPG_BROKEN
} wpg_newton_outcome; /* WPG_BROKEN fills the error */

typedef struct {
    const wpg_thermal_goal *goal;
    wpg_thermal *state;
    const wpg_thermal *near; /* may be NULL */
    bool direct;             /* Newton's method aims at the goal itself, not at a pressure */
    wpg_dressing dressing;   /* on the state's panels, or empty */
    wpg_error *error;
} wpg_newton;

/* Solves for epsilon and mu at this pressure, and changes panels until they meet the tolerance. */
wpg_newton_outcome wpg_newton_solve(wpg_newton *s, double log_pressure, double tolerance);

/* Takes over `state`, which is NULL if memory ran out. */
wpg_newton_outcome wpg_newton_replace(wpg_newton *s, wpg_thermal *state);

/* For a general model: the goal without a search in the pressure, or else NULL. Takes over `start`.
 */
wpg_thermal *wpg_newton_directly(wpg_thermal *start, const wpg_thermal_goal *goal,
                                 const wpg_thermal *near);

#endif
