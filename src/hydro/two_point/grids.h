/* The choice of grids for the two-point functions. A grid is known by its scale: its points along
 * each axis over those of the one-point solution. Like that choice, it weighs counts, not times. */
#ifndef WPG_HYDRO_TWO_POINT_GRIDS_H
#define WPG_HYDRO_TWO_POINT_GRIDS_H

#include "hydro/two_point/two_point.h"

/* The usual ratio of one scale to the last. A choice: a grid then costs three to five times more.
 */
#define WPG_GRID_STEP 1.5

typedef struct {
    wpg_plan plan;       /* a copy of the solver's, which owns nothing, for the Euler equation */
    wpg_hydro_grid base; /* of scale 1 */
    double first_scale, last_scale; /* the second is the largest that is chosen unasked */
    double known_scale;             /* of the grid from which other loads are extrapolated */
    wpg_load known;
} wpg_grids;

/* From the plan of the one-point solver as it is now, less so many `reserved` bytes. */
wpg_status wpg_grids_set(wpg_grids *grids, const wpg_plan *solved, double reserved,
                         wpg_error *error);

/* Where even the first two grids are dear, makes them coarser. */
void wpg_grids_start_within_budget(wpg_grids *grids);

wpg_load wpg_grids_load(const wpg_grids *grids, double scale);
wpg_two_point_grid wpg_grids_estimate(const wpg_grids *grids, double scale);

/* The second grid, with hydro.refine applied; and that factor, if it is above 1. */
wpg_two_point_grid wpg_grids_second(const wpg_grids *grids);
double wpg_grids_refinement(const wpg_grids *grids);

/* Bad input for a grid that does not fit in memory, or passes the limit on work. */
wpg_status wpg_grids_check(const wpg_grids *grids, wpg_two_point_grid g, wpg_error *error);

/* After a grid that left this error, the scale of one that is worth its cost, or 0. */
double wpg_grids_next(const wpg_grids *grids, double scale, double error);

#endif
