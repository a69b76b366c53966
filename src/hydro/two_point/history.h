/* The Euler background, as the backward solves need it: at snapshots some steps apart, and only at
 * the points with gas or beside it. */
#ifndef WPG_HYDRO_TWO_POINT_HISTORY_H
#define WPG_HYDRO_TWO_POINT_HISTORY_H

#include "hydro/two_point/fluid.h"

/* Single precision halves the memory, and is far finer than the grid. No member has units. */
typedef struct {
    int32_t j;
    float filling;          /* rho / 1^dr, over the history's `peak` */
    float slopes[WPG_AXES]; /* of that, per spacing */
    float one_dressed;
    float velocity;         /* in spacings of theta */
    float shifts[WPG_AXES]; /* of its characteristic up to the next snapshot, in spacings */
} wpg_stored_point;

typedef struct {
    double t, log_c;
    ptrdiff_t row;            /* of the output, or -1 */
    double *kernel;           /* as in wpg_fluid; owns the next two */
    size_t *starts;           /* the first point at each x, and then their number */
    wpg_stored_point *points; /* in order of x, and then of theta */
} wpg_flow_snapshot;

/* Zeroed, it is empty. */
typedef struct {
    wpg_flow_snapshot *snapshots;
    size_t count;
    double peak, least;   /* of rho at t = 0, and that below which there is no gas */
    size_t most_points;   /* in a snapshot */
    double points, bytes; /* in all */
} wpg_history;

/* A choice: the share of the gas that the snapshots may leave out, unless a charge needs more. */
#define WPG_LEFT_OUT 1e-4

/* Sets `peak` and `least` from the initial state, so that at most this share of it is left out. */
void wpg_history_begin(wpg_history *history, const wpg_mesh *mesh, const double *rho,
                       double left_out);

/* Sets kept[i * ntheta + j] where a snapshot of rho has a point, and returns their number. `kept`
 * needs room for twice the points of the mesh. */
size_t wpg_history_mark(const wpg_history *history, const wpg_mesh *mesh, const double *rho,
                        bool *kept);

/* Appends a snapshot that has no shifts yet. `kept` is scratch space, as above. */
wpg_status wpg_history_add(wpg_history *history, wpg_fluid *fluid, bool *kept, wpg_error *error);
void wpg_history_release(wpg_history *history);

/* For each rapidity at point i in x, the index of the nearest point there, or -1 if there is none.
 */
void wpg_flow_snapshot_nearest(const wpg_flow_snapshot *snapshot, const wpg_mesh *mesh, ptrdiff_t i,
                               int32_t *nearest);

#endif
