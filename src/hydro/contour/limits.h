/* How far a step may go in x and in t without passing over a feature of V(x, t) or c(t). An
 * estimate of its error cannot see what falls between its stages. */
#ifndef WPG_HYDRO_CONTOUR_LIMITS_H
#define WPG_HYDRO_CONTOUR_LIMITS_H

#include "hydro/plan/plan.h"
#include "thermo/places.h"

/* Zeroed, it is empty. */
typedef struct {
    wpg_plan plan; /* only for its times at which to look at V */
    wpg_geometry geometry;
    double energy;      /* against which V is judged: the largest kinetic one so far */
    double searched[2]; /* the range of x */
    double farthest;    /* away from features */
    wpg_needs needs;    /* by increasing x; `spacing` is the reach there */
    wpg_places times;   /* of which a step passes few */
} wpg_limits;

/* Borrows its arguments. */
wpg_status wpg_limits_set(wpg_limits *limits, const wpg_settings *settings, const wpg_model *model,
                          wpg_error *error);
void wpg_limits_release(wpg_limits *limits);

/* Searches V as far as a step from this range of x can go. `fastest` is the largest |theta|. */
wpg_status wpg_limits_cover(wpg_limits *limits, const double range[2], double fastest,
                            wpg_error *error);

/* How far a point at x may move in a step. */
double wpg_limits_reach(const wpg_limits *limits, double x);

/* The latest end of a step from t. */
double wpg_limits_end(const wpg_limits *limits, double t);

#endif
