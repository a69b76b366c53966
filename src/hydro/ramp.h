/* A Lieb-Liniger coupling c(t), as the steps see it. Over a short time the state depends only on
 * how far log c has changed, so a step takes log c for a parabola in time and needs no dc/dt. */
#ifndef WPG_HYDRO_RAMP_H
#define WPG_HYDRO_RAMP_H

#include "wpg/coupling.h"

/* A choice: the most by which log c changes in a step. The Runge-Kutta error goes as its fourth
 * power. */
#define WPG_LARGEST_LOG_CHANGE 0.05

/* Zeroed, it stands for a constant c. */
typedef struct {
    const wpg_coupling *coupling;
    size_t count;
    double *times, *logs; /* increasing times that show all that c does, and log c then */
    bool complete;        /* no feature can lie between them */
    double least, most;   /* of c */
    double variation;     /* the total one of log c */
} wpg_ramp;

/* Borrows `coupling`. */
wpg_status wpg_ramp_set(wpg_ramp *ramp, const wpg_coupling *coupling, double t_end,
                        wpg_error *error);
void wpg_ramp_release(wpg_ramp *ramp);

double wpg_ramp_log(const wpg_ramp *ramp, double t);

/* log c in one step. */
typedef struct {
    double start, middle, end;
} wpg_ramp_path;

static inline wpg_ramp_path wpg_ramp_straight(double start, double end) {
    return (wpg_ramp_path){start, start + (end - start) / 2, end};
}

/* The change of log c for each length of the step, a `share` of the way through it. */
static inline double wpg_ramp_slope(wpg_ramp_path path, double share) {
    return (3 - 4 * share) * (path.middle - path.start) +
           (4 * share - 1) * (path.end - path.middle);
}

/* What would be stable by itself: a step this long, or a change of log c this large. */
typedef struct {
    double duration, change;
} wpg_ramp_limits;

/* The end, up to `end`, of a step from t that follows c however briefly it changes, and its path.
 * Across a jump the step takes next to no time and holds c, which leaves the jump to the caller. */
double wpg_ramp_limit_step(const wpg_ramp *ramp, double t, double end, wpg_ramp_limits limits,
                           wpg_ramp_path *path);

#endif
