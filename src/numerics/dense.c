/* Block LU factorisation with partial pivoting (Golub 2013), and sums of products. */
#include "numerics/dense.h"

#include <math.h>
#include <string.h>

#include "support/check.h"
#include "support/simd.h"
#include "support/sizes.h"

/* Columns eliminated for each pass over the rest of the matrix. A choice: more would save loads and
 * stores there, but the columns of a block are themselves eliminated without vectors. */
enum { BLOCK = 4 };

double wpg_dot(size_t count, const double *a, const double *b) {
    vreal sums = {0};
    size_t i = 0;
    for (; i + WPG_LANES <= count; i += WPG_LANES) {
        sums = vfma(vload(a + i), vload(b + i), sums);
    }
    double sum = 0;
    for (int lane = 0; lane < WPG_LANES; lane++) {
        sum += sums[lane];
    }
    for (; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

static void swap(double *a, double *b) {
    const double kept = *a;
    *a = *b;
    *b = kept;
}

/* Eliminates column k from the columns before `end`. */
static bool eliminate(size_t size, double *matrix, size_t *pivots, size_t k, size_t end) {
    size_t best = k;
    for (size_t i = k + 1; i < size; i++) {
        best = fabs(matrix[i * size + k]) > fabs(matrix[best * size + k]) ? i : best;
    }
    pivots[k] = best;
    double *top = matrix + k * size;
    for (size_t j = 0; best != k && j < size; j++) {
        swap(top + j, matrix + best * size + j);
    }
    if (!isnormal(top[k])) {
        return false;
    }
    const double inverse = 1 / top[k];
    for (size_t i = k + 1; i < size; i++) {
        double *row = matrix + i * size;
        row[k] *= inverse;
        for (size_t j = k + 1; j < end; j++) {
            row[j] -= row[k] * top[j];
        }
    }
    return true;
}

/* Applies the BLOCK eliminations from column k on to the columns after them, in one pass. */
static void update_rest(size_t size, double *matrix, size_t k) {
    _Static_assert(BLOCK == 4, "the factors below are written out");
    const size_t end = k + BLOCK;
    for (size_t i = k + 1; i < end; i++) {
        for (size_t p = k; p < i; p++) {
            const double factor = matrix[i * size + p];
            for (size_t j = end; j < size; j++) {
                matrix[i * size + j] -= factor * matrix[p * size + j];
            }
        }
    }
    const double *top = matrix + k * size;
    for (size_t i = end; i < size; i++) {
        double *row = matrix + i * size;
        const double factors[BLOCK] = {-row[k], -row[k + 1], -row[k + 2], -row[k + 3]};
#pragma omp simd
        for (size_t j = end; j < size; j++) {
            double value = row[j];
            for (size_t p = 0; p < BLOCK; p++) {
                value = real_fma(factors[p], top[p * size + j], value);
            }
            row[j] = value;
        }
    }
}

bool wpg_lu_factor(size_t size, double *matrix, size_t *pivots) {
    for (size_t k = 0; k < size; k += BLOCK) {
        const size_t end = smaller(k + BLOCK, size);
        for (size_t p = k; p < end; p++) {
            if (!eliminate(size, matrix, pivots, p, end)) {
                return false;
            }
        }
        if (end < size) {
            update_rest(size, matrix, k);
        }
    }
    return true;
}

void wpg_lu_solve(size_t size, const double *factors, const size_t *pivots, double *vector) {
    for (size_t i = 0; i < size; i++) {
        WPG_ASSERT(pivots[i] < size);
        swap(vector + i, vector + pivots[i]);
        vector[i] -= wpg_dot(i, factors + i * size, vector);
    }
    for (size_t i = size; i-- > 0;) {
        const double *row = factors + i * size;
        vector[i] = (vector[i] - wpg_dot(size - i - 1, row + i + 1, vector + i + 1)) / row[i];
    }
}

/* row = (row + sign * the sum over k of weights[k] * row k) * scale, where `rows` holds `count` of
 * that size. Parts of the row stay in registers throughout. */
static void combine_rows(size_t size, size_t count, const double *weights, const double *rows,
                         double sign, double scale, double *row) {
    enum { VECTORS = 4, PART = VECTORS * WPG_LANES };
    size_t j = 0;
    for (; j + PART <= size; j += PART) {
        vreal sums[VECTORS] = {{0}};
        for (size_t k = 0; k < count; k++) {
            for (size_t v = 0; v < VECTORS; v++) {
                sums[v] =
                    vfma(vsplat(weights[k]), vload(rows + k * size + j + v * WPG_LANES), sums[v]);
            }
        }
        for (size_t v = 0; v < VECTORS; v++) {
            double *part = row + j + v * WPG_LANES;
            vstore(part, (vload(part) + sign * sums[v]) * scale);
        }
    }
    for (; j + WPG_LANES <= size; j += WPG_LANES) {
        vreal sum = {0};
        for (size_t k = 0; k < count; k++) {
            sum = vfma(vsplat(weights[k]), vload(rows + k * size + j), sum);
        }
        vstore(row + j, (vload(row + j) + sign * sum) * scale);
    }
    for (; j < size; j++) {
        double sum = 0;
        for (size_t k = 0; k < count; k++) {
            sum = real_fma(weights[k], rows[k * size + j], sum);
        }
        row[j] = (row[j] + sign * sum) * scale;
    }
}

void wpg_lu_solve_columns(size_t size, const double *factors, const size_t *pivots,
                          double *columns) {
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; pivots[i] != i && j < size; j++) {
            swap(columns + i * size + j, columns + pivots[i] * size + j);
        }
        combine_rows(size, i, factors + i * size, columns, -1, 1, columns + i * size);
    }
    for (size_t i = size; i-- > 0;) {
        const double *row = factors + i * size;
        combine_rows(size, size - i - 1, row + i + 1, columns + (i + 1) * size, -1, 1 / row[i],
                     columns + i * size);
    }
}

void wpg_matrix_product(size_t size, const double *left, const double *right, double *product) {
    memset(product, 0, size * size * sizeof *product);
    for (size_t i = 0; i < size; i++) {
        combine_rows(size, size, left + i * size, right, 1, 1, product + i * size);
    }
}

/* With one running sum, each addition would wait for the last. Their number is fixed, as it decides
 * the result's bits. */
double wpg_weighted_sum(size_t count, const double *values, const double *weights) {
    double part[4] = {0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        for (size_t k = 0; k < 4; k++) {
            part[k] += weights ? weights[i + k] * values[i + k] : values[i + k];
        }
    }
    for (; i < count; i++) {
        part[0] += weights ? weights[i] * values[i] : values[i];
    }
    return (part[0] + part[1]) + (part[2] + part[3]);
}
