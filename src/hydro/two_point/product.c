/* Blocks of the result stay in registers (Golub 2013). GSL's reference BLAS does not do that. */
#include "hydro/two_point/product.h"

#include "support/simd.h"

/* Twelve sums and their factors fit the sixteen registers of any target. */
enum { ROWS = 4, VECTORS = 3 };

WPG_INLINE void add_block(int rows, int vectors, size_t depth, wpg_factor left, wpg_matrix right,
                          wpg_matrix sum) {
    vreal sums[ROWS][VECTORS];
    for (ptrdiff_t r = 0; r < rows; r++) {
        for (ptrdiff_t v = 0; v < vectors; v++) {
            sums[r][v] = vload(wpg_row_of(sum, (size_t)r) + v * WPG_LANES);
        }
    }
    for (size_t k = 0; k < depth; k++, left.at += left.depth_step, right.at += right.stride) {
        for (ptrdiff_t r = 0; r < rows; r++) {
            const vreal factor = vsplat(left.at[r * left.row_step]);
            for (ptrdiff_t v = 0; v < vectors; v++) {
                sums[r][v] = vfma(factor, vload(right.at + v * WPG_LANES), sums[r][v]);
            }
        }
    }
    for (ptrdiff_t r = 0; r < rows; r++) {
        for (ptrdiff_t v = 0; v < vectors; v++) {
            vstore(wpg_row_of(sum, (size_t)r) + v * WPG_LANES, sums[r][v]);
        }
    }
}

WPG_INLINE void add_strip(int vectors, size_t rows, size_t depth, wpg_factor left, wpg_matrix right,
                          wpg_matrix sum) {
    for (size_t r = 0; r < rows; r += rows - r >= ROWS ? ROWS : 1) {
        const wpg_factor part = {left.at + (ptrdiff_t)r * left.row_step, left.row_step,
                                 left.depth_step};
        const wpg_matrix target = {wpg_row_of(sum, r), sum.stride};
        if (rows - r >= ROWS) {
            add_block(ROWS, vectors, depth, part, right, target);
        } else {
            add_block(1, vectors, depth, part, right, target);
        }
    }
}

void wpg_multiply_add(size_t rows, size_t depth, size_t width, wpg_factor left, wpg_matrix right,
                      wpg_matrix sum) {
    for (size_t at = 0; at < width;) {
        const size_t remaining = divide_up(width - at, WPG_LANES);
        const size_t vectors = remaining == VECTORS + 1 ? 2 : smaller(remaining, VECTORS);
        const wpg_matrix from = wpg_columns_from(right, at), to = wpg_columns_from(sum, at);
        if (vectors == VECTORS) {
            add_strip(VECTORS, rows, depth, left, from, to);
        } else if (vectors == 2) {
            add_strip(2, rows, depth, left, from, to);
        } else {
            add_strip(1, rows, depth, left, from, to);
        }
        at += vectors * WPG_LANES;
    }
}

void wpg_matrix_clear(wpg_matrix rows, size_t count, size_t width) {
    for (size_t r = 0; r < count; r++) {
        memset(wpg_row_of(rows, r), 0, wpg_whole_vectors(width) * sizeof(double));
    }
}
