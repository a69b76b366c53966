/* Products of small matrices whose rows hold a batch of test functions. */
#ifndef WPG_HYDRO_TWO_POINT_PRODUCT_H
#define WPG_HYDRO_TWO_POINT_PRODUCT_H

#include "support/sizes.h"
#include "support/vector.h"

/* A matrix stored by rows. */
typedef struct {
    double *at;
    size_t stride;
} wpg_matrix;

/* Element (r, k) is at[r * row_step + k * depth_step], so it may be a transpose. */
typedef struct {
    const double *at;
    ptrdiff_t row_step, depth_step;
} wpg_factor;

static inline size_t wpg_whole_vectors(size_t count) {
    return divide_up(count, WPG_LANES) * WPG_LANES;
}

static inline double *wpg_row_of(wpg_matrix rows, size_t row) {
    return rows.at + row * rows.stride;
}

static inline wpg_matrix wpg_columns_from(wpg_matrix rows, size_t column) {
    return (wpg_matrix){rows.at + column, rows.stride};
}

static inline wpg_factor wpg_as_factor(wpg_matrix rows) {
    return (wpg_factor){rows.at, (ptrdiff_t)rows.stride, 1};
}

static inline wpg_factor wpg_transposed(wpg_matrix rows) {
    return (wpg_factor){rows.at, 1, (ptrdiff_t)rows.stride};
}

/* sum += left right. The width is rounded up to whole vectors, which both must have room for. Each
 * element is summed in order of depth, so its bits do not depend on the shape. */
void wpg_multiply_add(size_t rows, size_t depth, size_t width, wpg_factor left, wpg_matrix right,
                      wpg_matrix sum);

void wpg_matrix_clear(wpg_matrix rows, size_t count, size_t width);

#endif
