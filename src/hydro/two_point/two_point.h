/* Euler-scale two-point functions of the state that a hydrodynamic solver follows; see
 * docs/two-point.md. Results do not depend on the number of OpenMP threads. */
#ifndef WPG_HYDRO_TWO_POINT_TWO_POINT_H
#define WPG_HYDRO_TWO_POINT_TWO_POINT_H

#include "hydro/two_point/result.h"

/* Above this value of the field two_point_error, a row is not to be trusted. */
#define WPG_TWO_POINT_TRUSTED 0.05

typedef struct wpg_two_point wpg_two_point;

/* A grid, with estimates of its cost. */
typedef struct {
    wpg_hydro_grid grid;
    double work, bytes;
} wpg_two_point_grid;

typedef struct {
    void (*started)(void *context, const wpg_two_point_grid *grid);
    void (*advanced)(void *context, double share);
    /* The result stays as it is until the next one has been reported. */
    void (*finished)(void *context, const wpg_two_point_result *result);
    void *context;
} wpg_two_point_observer;

/* Borrows `hydro`, which need not be solved yet. Bad input for a state that it cannot serve, and if
 * the grids that it must solve would pass the limits of `hydro` on memory or work. */
wpg_two_point *wpg_two_point_new(const wpg_hydro *hydro, wpg_error *error);
void wpg_two_point_free(wpg_two_point *solver);

/* The second grid, which gives the first estimate of the error, as far as is known before `hydro`
 * is solved. */
wpg_two_point_grid wpg_two_point_second_grid(const wpg_two_point *solver);

/* The last result. Before the first, all its values are NaN. */
const wpg_two_point_result *wpg_two_point_result_of(const wpg_two_point *solver);

/* After `hydro` is solved, whose last grid sets the range. */
wpg_status wpg_two_point_solve(wpg_two_point *solver, const wpg_two_point_observer *observer,
                               wpg_error *error);

#endif
