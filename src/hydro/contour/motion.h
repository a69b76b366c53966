/* Moves the contour by steps that follow a tolerance, and keeps its points in order. */
#ifndef WPG_HYDRO_CONTOUR_MOTION_H
#define WPG_HYDRO_CONTOUR_MOTION_H

#include "hydro/contour/field.h"
#include "hydro/contour/limits.h"
#include "hydro/contour/outline.h"

enum { WPG_STAGES = 6, WPG_STEP_ORDER = 5 };

/* Zeroed, it is empty. */
typedef struct {
    wpg_contour contour;
    wpg_field field;
    wpg_limits limits;
    wpg_outline outline; /* at the start */
    double tolerance;    /* of a segment, as a share of the area */
    double refine;
    double caution;     /* multiplies the steps */
    size_t most_points; /* beyond which the tolerance gives way */
    double slack;       /* the factor by which it has */
    double energy;      /* a scale for the work */

    double t, dt;     /* dt is for the next step */
    double work;      /* done on the gas by V(t) and c(t) */
    double way;       /* the time integral of the momentum, if the field finds that */
    double misplaced; /* the area that errors may have filled or emptied */
    size_t steps;

    /* For each point; `rates` for each stage too. */
    size_t capacity;
    wpg_point *trial;
    double *longest, *tolerances; /* as in wpg_remesh */
    double *levels;               /* V before and after a step */
    wpg_point_rate *rates;
} wpg_motion;

/* Borrows its arguments. Release it even after a failure. */
wpg_status wpg_motion_set(wpg_motion *motion, const wpg_start *start, const wpg_model *model,
                          wpg_error *error);
void wpg_motion_release(wpg_motion *motion);

/* Adds points where they are needed, and finds the limits of each for the next step. */
wpg_status wpg_motion_remesh(wpg_motion *motion, bool may_remove, wpg_error *error);

/* Loads the field with the present contour. */
wpg_status wpg_motion_load(wpg_motion *motion, wpg_error *error);

/* The failure that `result` stands for at the present time, or WPG_OK. */
wpg_status wpg_motion_explain(const wpg_motion *motion, wpg_field_result result, wpg_error *error);

/* The rest are in step.c. One step, to `until` at most. No switch may lie before that. */
wpg_status wpg_motion_step(wpg_motion *motion, double until, wpg_error *error);

/* From the present time to the next number, across a switch of V or c. */
wpg_status wpg_motion_switch(wpg_motion *motion, double after, wpg_error *error);

#endif
