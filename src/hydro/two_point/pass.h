/* One backward solve, for the test functions of some rows of a family. With G = g^dr and
 * nu = rho / 1^dr, the adjoint of the linearised Euler equation is, along a characteristic,
 *
 *     dG(alpha)/dt = integral of a^dr(alpha, theta) (v_alpha - v_theta) d_x nu(theta) G(theta)
 *
 * A covariance is the integral of rho f G G' at t = 0. As rho f is conserved, that is its local
 * value at the row's time plus all that the right side changes; see docs/two-point.md. */
#ifndef WPG_HYDRO_TWO_POINT_PASS_H
#define WPG_HYDRO_TWO_POINT_PASS_H

#include "hydro/mean_field.h"
#include "hydro/two_point/level.h"

/* G itself, and what it would be with no right side. The forward run has the second exactly. */
enum { WPG_WHOLE, WPG_CARRIED, WPG_PARTS };

/* A stretch of the way back: the changes of t and of log c, as they are forwards. */
typedef struct {
    double t, log_c;
} wpg_lapse;

enum { WPG_PASS_SCRATCH = 3 };

/* Zeroed, it is empty. A block is the functions of one row. They lie side by side, the latest row
 * first, so those that have begun are always the first. */
typedef struct {
    wpg_level *level;
    wpg_family *family;
    size_t top;    /* the row of block 0 */
    size_t own;    /* blocks, whose rows count down from there */
    size_t blocks; /* one more if the first row is needed as a partner, and is not among them */
    size_t live;   /* blocks that have begun */
    size_t width;  /* of all the blocks, in whole vectors */
    int parts;     /* that are still needed */

    const wpg_flow_snapshot *now, *later;
    double *values[WPG_PARTS], *later_values[WPG_PARTS]; /* by copy, point and function */
    int32_t *nearest;                                    /* by x and theta, the point of `later` */
    double *scratch; /* for each thread, arrays with a row for each rapidity */

    size_t chunks, sums_size; /* of the points in x; and for each */
    double *sums;

    wpg_mean_field pair; /* over the whole ring */
    double *pair_moments;
} wpg_pass;

static inline size_t wpg_pass_row(const wpg_pass *pass, size_t block) {
    return block < pass->own ? pass->top - block : 0;
}

static inline size_t wpg_pass_live_width(const wpg_pass *pass) {
    return wpg_whole_vectors(pass->live * wpg_family_functions(pass->family));
}

/* Where the functions are folded, two more copies follow the span: those after it and before it. */
static inline size_t wpg_stored_copies(const wpg_family *family) {
    return family->span + (family->folds > 1 ? 2 : 0);
}

/* The functions at point i in x of one copy. */
static inline wpg_matrix wpg_pass_column(const wpg_pass *pass, int part, size_t copy, ptrdiff_t i) {
    const size_t *starts = pass->now->starts;
    return (wpg_matrix){pass->values[part] +
                            (copy * starts[pass->level->mesh.nx] + starts[i]) * pass->width,
                        pass->width};
}

static inline wpg_matrix wpg_pass_scratch(const wpg_pass *pass, int thread, int array) {
    const size_t size = (size_t)pass->level->mesh.ntheta * pass->width;
    return (wpg_matrix){pass->scratch + (size_t)(thread * WPG_PASS_SCRATCH + array) * size,
                        pass->width};
}

/* In sums.c. The numbers that a chunk's sums take. */
size_t wpg_sums_size(const wpg_family *family, size_t own);

/* For each covariance of functions A and B, adds u_A z_B + z_A u_B, summed over `depth` rows. */
void wpg_sums_add(const wpg_pass *pass, size_t chunk, size_t depth, wpg_matrix u, wpg_matrix z);

/* Adds u_A z_B alone, to the covariances with the first row. */
void wpg_sums_add_two_time(const wpg_pass *pass, size_t chunk, size_t depth, wpg_matrix u,
                           wpg_matrix z);

/* Half of the variances of a block of a diagonal family. */
double *wpg_sums_of_block(const wpg_pass *pass, size_t chunk, size_t block);

/* Adds the sums of all the chunks to the family's covariances. */
void wpg_sums_hand_over(const wpg_pass *pass);

/* In transport.c. Readies `later` for interpolation; then fetches the functions at one x from
 * there, and adds what the characteristics gain at cuts. */
void wpg_transport_prepare(wpg_pass *pass);
void wpg_transport_column(const wpg_pass *pass, size_t chunk, const wpg_column *column,
                          ptrdiff_t i);

/* In source.c. Applies the right side at one x, whose column holds a^dr; or that of the pair force,
 * everywhere. Both add the change of the covariances to the sums. */
void wpg_source_apply(const wpg_pass *pass, size_t chunk, wpg_column *column, ptrdiff_t i,
                      wpg_lapse lapse);
void wpg_source_apply_pair(const wpg_pass *pass, wpg_lapse lapse);

/* In initial.c, at t = 0. Finds the covariances with N, and corrects for the smoothed edges. */
wpg_status wpg_pass_conclude(const wpg_pass *pass, wpg_error *error);

/* The variance of the number of packets that `remove` deletes. */
wpg_status wpg_removed_variance(const wpg_plan *plan, double *variance, wpg_error *error);

#endif
