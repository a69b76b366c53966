/* a^dr by Sherman-Morrison updates (Golub 2013), as in thermo/dressing_lanes.c. Here the vector
 * lanes run along theta, since each x has rapidities of its own and needs a whole matrix. */
#include "hydro/two_point/column.h"

#include <stdlib.h>

#include "support/memory.h"

/* Updates that are applied in one pass over the triangle. A choice: more save few loads. */
enum { RANK = 8 };

/* A rapidity that changes a^dr by less than this share is passed over. A choice. */
static const double SLIGHT = 1e-7;

bool wpg_column_set(wpg_column *column, const wpg_mesh *mesh, const wpg_current_spec *spec) {
    const size_t ntheta = (size_t)mesh->ntheta, stride = wpg_whole_vectors(ntheta);
    const size_t rows = spec->flat ? WPG_FLAT_MATRIX_ROWS : ntheta;
    double *arrays = wpg_allocate((3 + 2 * (rows + RANK)) * stride, sizeof *arrays);
    *column = (wpg_column){
        .mesh = mesh, .spec = spec, .j = wpg_allocate(ntheta, sizeof(int32_t)), .filling = arrays};
    if (!arrays || !column->j) {
        return false;
    }
    column->one_dressed = arrays + stride;
    column->weights = arrays + 2 * stride;
    column->shifts = (wpg_matrix){arrays + 3 * stride, stride};
    column->matrix = (wpg_matrix){wpg_row_of(column->shifts, rows), stride};
    column->pivots = (wpg_matrix){wpg_row_of(column->matrix, rows), stride};
    return true;
}

void wpg_column_release(wpg_column *column) {
    free(column->j);
    free(column->filling);
    *column = (wpg_column){0};
}

static void append(wpg_column *column, int32_t j, double filling, double one_dressed,
                   double length) {
    const size_t k = column->count++;
    column->j[k] = j;
    column->filling[k] = filling;
    column->one_dressed[k] = one_dressed;
    column->weights[k] = length * column->mesh->dtheta *
                         wpg_fluctuation(column->spec, filling * one_dressed, one_dressed);
}

void wpg_column_load(wpg_column *column, const wpg_history *history,
                     const wpg_flow_snapshot *snapshot, ptrdiff_t i) {
    const double length = column->mesh->dx * wpg_mesh_weight(column->mesh, i);
    column->kernel = snapshot->kernel;
    column->count = 0;
    for (size_t at = snapshot->starts[i]; at < snapshot->starts[i + 1]; at++) {
        const wpg_stored_point *point = &snapshot->points[at];
        append(column, point->j, history->peak * point->filling, point->one_dressed, length);
    }
}

void wpg_column_load_rho(wpg_column *column, const double *kernel, const double *rho,
                         double length) {
    const int32_t ntheta = (int32_t)column->mesh->ntheta;
    column->kernel = kernel;
    column->count = 0;
    for (int32_t j = 0; j < ntheta; j++) {
        double one_dressed = 1;
        for (int32_t k = 0; rho[j] > 0 && k < ntheta; k++) {
            one_dressed += kernel[abs(j - k)] * rho[k];
        }
        if (rho[j] > 0 && one_dressed > 0) {
            append(column, j, rho[j] / one_dressed, one_dressed, length);
        }
    }
}

static void fill_triangle(wpg_column *column) {
    for (size_t r = 0; r < column->count; r++) {
        double *row = wpg_row_of(column->shifts, r);
        for (size_t k = 0; k <= r; k++) {
            row[k] = column->kernel[column->j[r] - column->j[k]];
        }
    }
}

static void mirror_triangle(wpg_column *column) {
    for (size_t r = 0; r < column->count; r++) {
        for (size_t k = 0; k < r; k++) {
            wpg_row_of(column->shifts, k)[r] = wpg_row_of(column->shifts, r)[k];
        }
    }
}

void wpg_column_take_bare(wpg_column *column) {
    if (column->spec->flat) {
        column->shifts.at[0] = column->kernel[0];
        return;
    }
    fill_triangle(column);
    mirror_triangle(column);
}

/* Row k as it is after the updates that are pending, and the same times the update's factor. */
static void add_pivot(wpg_column *column, size_t pending, size_t k) {
    const size_t count = column->count, stride = column->pivots.stride;
    const wpg_matrix scaled = {wpg_row_of(column->pivots, RANK), stride};
    double *row = wpg_row_of(column->pivots, pending);
    memset(row, 0, wpg_whole_vectors(count) * sizeof *row);
    for (size_t r = 0; r < count; r++) {
        row[r] = wpg_row_of(column->shifts, larger(r, k))[smaller(r, k)];
    }
    wpg_multiply_add(1, pending, count, wpg_transposed(wpg_columns_from(scaled, k)), column->pivots,
                     (wpg_matrix){row, stride});
    const double factor = column->filling[k] / (1 - column->filling[k] * row[k]);
    for (size_t r = 0; r < count; r++) {
        wpg_row_of(scaled, pending)[r] = factor * row[r];
    }
}

static void apply_pivots(wpg_column *column, size_t pending) {
    const wpg_matrix scaled = {wpg_row_of(column->pivots, RANK), column->pivots.stride};
    for (size_t r = 0; r < column->count; r += WPG_LANES) {
        const size_t rows = smaller(WPG_LANES, column->count - r);
        wpg_multiply_add(rows, pending, r + rows, wpg_transposed(wpg_columns_from(scaled, r)),
                         column->pivots,
                         (wpg_matrix){wpg_row_of(column->shifts, r), column->shifts.stride});
    }
}

void wpg_column_take_dressed(wpg_column *column) {
    double total = 0, largest = 0;
    if (column->spec->flat) {
        for (size_t k = 0; k < column->count; k++) {
            total += column->filling[k];
        }
        column->shifts.at[0] = column->kernel[0] / (1 - column->kernel[0] * total);
        return;
    }
    for (ptrdiff_t m = 0; m < column->mesh->ntheta; m++) {
        largest = fabs(column->kernel[m]) > largest ? fabs(column->kernel[m]) : largest;
    }
    fill_triangle(column);
    size_t pending = 0;
    for (size_t k = 0; k < column->count; k++) {
        if (fabs(column->filling[k]) * largest > SLIGHT) {
            add_pivot(column, pending++, k);
        }
        if (pending == RANK || (pending > 0 && k + 1 == column->count)) {
            apply_pivots(column, pending);
            pending = 0;
        }
    }
    mirror_triangle(column);
}

void wpg_column_convolve(wpg_column *column, double sign, size_t width, wpg_matrix g,
                         wpg_matrix sum) {
    const size_t count = column->count;
    if (!column->spec->flat) {
        for (size_t r = 0; r < count; r++) {
            for (size_t k = 0; k < count; k++) {
                wpg_row_of(column->matrix, r)[k] =
                    sign * wpg_row_of(column->shifts, r)[k] * column->filling[k];
            }
        }
        wpg_multiply_add(count, count, width, wpg_as_factor(column->matrix), g, sum);
        return;
    }
    for (size_t f = 0; f < width; f += WPG_LANES) {
        vreal moment = {0};
        for (size_t k = 0; k < count; k++) {
            moment += column->filling[k] * vload(wpg_row_of(g, k) + f);
        }
        for (size_t k = 0; k < count; k++) {
            double *at = wpg_row_of(sum, k) + f;
            vstore(at, vload(at) + sign * column->shifts.at[0] * moment);
        }
    }
}
