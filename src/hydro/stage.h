/* One stage of the classical Runge-Kutta method, on arrays over the mesh. */
#ifndef WPG_HYDRO_STAGE_H
#define WPG_HYDRO_STAGE_H

#include <stdbool.h>

typedef struct {
    const double *from; /* the state whose rate of change is taken */
    double *to;         /* the next such state; for the last stage, the new rho */
    double *sum;        /* the new rho, as far as the stages so far give it */
    double ahead;       /* the time by which `to` lies ahead of rho */
    double weight;      /* of this rate in the step */
    bool first, last;
} wpg_stage;

#endif
