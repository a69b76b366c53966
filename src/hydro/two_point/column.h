/* The state at one x, on any subset of the rapidities, and the dressing of a batch of functions. */
#ifndef WPG_HYDRO_TWO_POINT_COLUMN_H
#define WPG_HYDRO_TWO_POINT_COLUMN_H

#include "hydro/two_point/history.h"
#include "hydro/two_point/product.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_mesh *mesh;
    const wpg_current_spec *spec;
    const double *kernel; /* as in wpg_fluid */
    size_t count;
    int32_t *j;
    double *filling; /* rho / 1^dr; owns the other arrays of reals */
    double *one_dressed;
    double *weights;   /* rho f dx dtheta */
    wpg_matrix shifts; /* the weights of a or a^dr; one number if the kernel is flat */
    wpg_matrix matrix; /* scratch, with a row for each rapidity; or for a flat kernel, a few */
    wpg_matrix pivots;
} wpg_column;

enum { WPG_FLAT_MATRIX_ROWS = 6 };

/* Borrows its arguments. False when memory runs out; release the column even then. */
bool wpg_column_set(wpg_column *column, const wpg_mesh *mesh, const wpg_current_spec *spec);
void wpg_column_release(wpg_column *column);

/* The points of a snapshot at one x. */
void wpg_column_load(wpg_column *column, const wpg_history *history,
                     const wpg_flow_snapshot *snapshot, ptrdiff_t i);

/* A state that is given at every rapidity, and stands for a `length`, which may be negative. */
void wpg_column_load_rho(wpg_column *column, const double *kernel, const double *rho,
                         double length);

/* Fill `shifts` with a, or with a^dr. */
void wpg_column_take_bare(wpg_column *column);
void wpg_column_take_dressed(wpg_column *column);

/* sum += sign shifts (filling g). So g^dr is g plus this with a^dr, and g is g^dr less this with a.
 * The two may not overlap. */
void wpg_column_convolve(wpg_column *column, double sign, size_t width, wpg_matrix g,
                         wpg_matrix sum);

#endif
