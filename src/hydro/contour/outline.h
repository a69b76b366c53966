/* The contour of the initial state. */
#ifndef WPG_HYDRO_CONTOUR_OUTLINE_H
#define WPG_HYDRO_CONTOUR_OUTLINE_H

#include "hydro/contour/contour.h"
#include "hydro/start.h"

typedef struct {
    double area;     /* that the contour encloses */
    double fastest;  /* the largest Fermi rapidity */
    double range[2]; /* of x */
} wpg_outline;

/* Fills the empty `contour`. No segment is off by more than `tolerance` times the area. */
wpg_status wpg_outline_trace(wpg_contour *contour, const wpg_start *start, double tolerance,
                             wpg_outline *outline, wpg_error *error);

#endif
