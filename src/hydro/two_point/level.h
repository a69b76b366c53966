/* The whole calculation on one grid: the background forwards, then the test functions backwards. */
#ifndef WPG_HYDRO_TWO_POINT_LEVEL_H
#define WPG_HYDRO_TWO_POINT_LEVEL_H

#include "hydro/plan/plan.h"
#include "hydro/two_point/column.h"
#include "hydro/two_point/family.h"

/* What the work and the memory on a grid depend on. */
typedef struct {
    double steps, snapshots;
    double points;           /* in a snapshot, on average */
    double markers, samples; /* the second of the flow map */
} wpg_load;

/* Zeroed, it is empty. It must not move once it is set. */
typedef struct {
    wpg_plan *plan; /* of the Euler equation */
    wpg_mesh mesh;
    wpg_current_spec spec;
    double left_out; /* as in wpg_history_begin */
    wpg_load load;   /* expected, and after the forward run as it was */
    void (*advanced)(void *context,
                     double share); /* of the forward run, and from 1 to 2 after it */
    void *context;

    wpg_family families[WPG_FAMILIES];
    wpg_column *columns; /* for each thread */
    wpg_history history;
    double *flaws;          /* by row: the share of the background that is lost or not resolved */
    double number_variance; /* of the gas that `remove` leaves */
} wpg_level;

static inline size_t wpg_copies_of(const wpg_hydro_grid *grid) { return larger(grid->copies, 1); }

/* Sets `mesh`, `spec` and the members after `context`. Release the level even after a failure. */
wpg_status wpg_level_set(wpg_level *level, const wpg_hydro_grid *grid, wpg_error *error);
void wpg_level_release(wpg_level *level);

/* Work is dealt out to chunks, each with so many sums of its own. Their number does not depend on
 * the threads, so neither do the bits. The limits are choices, of threads against memory. */
static inline size_t wpg_chunks_for(size_t sums) {
    enum { MOST_CHUNKS = 64, MOST_SUMS = 1 << 21 };
    return larger(1, smaller(MOST_CHUNKS, MOST_SUMS / sums));
}

/* In forward.c. Fills the history, and adds to the covariances their local part and that which is
 * carried. Bad input if the history outgrows the plan's memory. */
wpg_status wpg_level_forward(wpg_level *level, wpg_error *error);

/* In local.c. Adds the local part at the last snapshot, which is that of a row. Fills `dressings`,
 * an array over the mesh for each charge of the cells, with h^dr - h. The fluid's scratch must hold
 * rho f. */
wpg_status wpg_level_add_local(wpg_level *level, const wpg_fluid *fluid, double *dressings,
                               wpg_error *error);

/* Also there, after the last row. Counts among the flaws the share of each squared charge that the
 * snapshots have left out, and returns the largest. */
double wpg_level_judge_tails(wpg_level *level);

/* In backward.c. Adds the rest, and finds the covariances with N. */
wpg_status wpg_level_backward(wpg_level *level, wpg_error *error);

/* In initial.c. About the largest error in the variance of a transfer that comes from an edge at
 * its cut. Two grids do not show it while the gas has moved less far than either edge is wide. */
double wpg_early_transfer_error(const wpg_level *level, double t);

/* In cost.c. A uniform gas that nothing acts on needs no backward solve. */
bool wpg_needs_backward(const wpg_plan *plan);

/* The rows that one backward solve takes on. */
size_t wpg_rows_in_pass(const wpg_family *family, double points);

typedef struct {
    double work;           /* in the unit of WPG_HYDRO_MOST_WORK */
    double history, bytes; /* the second includes the first */
} wpg_level_cost;

wpg_level_cost wpg_level_cost_of(const wpg_plan *plan, const wpg_hydro_grid *grid, wpg_load load);

#endif
