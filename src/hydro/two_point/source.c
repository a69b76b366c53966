/* The right side of the adjoint equation, by the midpoint rule. A change dG of the functions
 * changes a covariance by the sum of rho f (G dG' + dG G'), with G at the midpoint. In equilibrium
 * rho f times the operator is antisymmetric, so that sum vanishes whatever the grid has done to G.
 */
#include <omp.h>

#include "hydro/two_point/pass.h"

enum { MIDDLE, CHANGE };

/* d_x nu over the lapse. A change of c moves theta in proportion to -v_eff as time moves x. */
static double slope_of(const wpg_pass *pass, ptrdiff_t i, const wpg_stored_point *point,
                       wpg_lapse lapse) {
    const wpg_mesh *mesh = &pass->level->mesh;
    const double per_x = lapse.t * mesh->dtheta / (mesh->dx * wpg_mesh_width(mesh, i));
    return pass->level->history.peak *
           (per_x * point->slopes[WPG_X] - lapse.log_c * point->slopes[WPG_THETA]);
}

static void apply_matrix(const wpg_pass *pass, size_t chunk, const wpg_column *column,
                         wpg_matrix g) {
    const size_t count = column->count, width = wpg_pass_live_width(pass);
    const wpg_matrix middle = wpg_pass_scratch(pass, omp_get_thread_num(), MIDDLE);
    const wpg_matrix change = wpg_pass_scratch(pass, omp_get_thread_num(), CHANGE);
    for (size_t k = 0; k < count; k++) {
        for (size_t f = 0; f < width; f++) {
            wpg_row_of(middle, k)[f] = 2 * wpg_row_of(g, k)[f];
        }
    }
    wpg_multiply_add(count, count, width, wpg_as_factor(column->matrix), g, middle);
    wpg_matrix_clear(change, count, width);
    wpg_multiply_add(count, count, width, wpg_as_factor(column->matrix), middle, change);
    for (size_t k = 0; k < count; k++) { /* both are twice their values so far */
        double *at = wpg_row_of(g, k), *u = wpg_row_of(middle, k);
        const double *z = wpg_row_of(change, k), weight = column->weights[k] / 4;
        for (size_t f = 0; f < width; f++) {
            at[f] += z[f] / 2;
            u[f] *= weight;
        }
    }
    wpg_sums_add(pass, chunk, count, middle, change);
}

static void apply_general(const wpg_pass *pass, size_t chunk, wpg_column *column, ptrdiff_t i,
                          wpg_lapse lapse) {
    const wpg_stored_point *points = pass->now->points + pass->now->starts[i];
    double *slopes = wpg_row_of(column->pivots, 0), *v = wpg_row_of(column->pivots, 1);
    for (size_t k = 0; k < column->count; k++) {
        slopes[k] = slope_of(pass, i, &points[k], lapse);
        v[k] = points[k].velocity;
    }
    for (size_t r = 0; r < column->count; r++) {
        const double *shifts = wpg_row_of(column->shifts, r);
        double *row = wpg_row_of(column->matrix, r);
        for (size_t k = 0; k < column->count; k++) {
            row[k] = shifts[k] * (v[k] - v[r]) * slopes[k];
        }
    }
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        apply_matrix(pass, chunk, column, wpg_pass_column(pass, WPG_WHOLE, copy, i));
    }
}

/* With a flat kernel the operator is L R, of rank two. These are the rows of R, of the transpose of
 * L times rho f, and of that of L. */
enum { RANK = 2, RIGHT = 0, WEIGHTED = RANK, LEFT = 2 * RANK };
_Static_assert(LEFT + RANK == WPG_FLAT_MATRIX_ROWS, "a column holds the factors");

static void apply_flat(const wpg_pass *pass, size_t chunk, wpg_column *column, ptrdiff_t i,
                       wpg_lapse lapse) {
    const wpg_stored_point *points = pass->now->points + pass->now->starts[i];
    const size_t count = column->count, width = wpg_pass_live_width(pass);
    const wpg_matrix factors = column->matrix, left = {wpg_row_of(factors, LEFT), factors.stride};
    double halves[LEFT][RANK] = {{0}}; /* the first two factors times L / 2 */
    for (size_t k = 0; k < count; k++) {
        const double v = points[k].velocity, w = column->weights[k];
        const double s = column->shifts.at[0] * slope_of(pass, i, &points[k], lapse);
        const double values[] = {s * v, -s, w, w * v, 1, v};
        for (size_t r = 0; r < LEFT + RANK; r++) {
            wpg_row_of(factors, r)[k] = values[r];
        }
        for (size_t r = 0; r < LEFT; r++) {
            halves[r][0] += values[r] / 2;
            halves[r][1] += values[r] * v / 2;
        }
    }
    const wpg_matrix start = wpg_pass_scratch(pass, omp_get_thread_num(), CHANGE);
    const wpg_matrix middle = wpg_pass_scratch(pass, omp_get_thread_num(), MIDDLE);
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        const wpg_matrix g = wpg_pass_column(pass, WPG_WHOLE, copy, i);
        wpg_matrix_clear(start, LEFT, width);
        wpg_multiply_add(LEFT, count, width, wpg_as_factor(factors), g, start);
        memcpy(middle.at, start.at, LEFT * start.stride * sizeof(double));
        wpg_multiply_add(LEFT, RANK, width, (wpg_factor){&halves[0][0], RANK, 1}, start, middle);
        wpg_multiply_add(count, RANK, width, wpg_transposed(left), middle, g);
        wpg_sums_add(pass, chunk, RANK, (wpg_matrix){wpg_row_of(middle, WEIGHTED), middle.stride},
                     middle);
    }
}

void wpg_source_apply(const wpg_pass *pass, size_t chunk, wpg_column *column, ptrdiff_t i,
                      wpg_lapse lapse) {
    if (pass->live > 0 && (lapse.t != 0 || lapse.log_c != 0)) {
        (column->spec->flat ? apply_flat : apply_general)(pass, chunk, column, i, lapse);
    }
}

/* A fluctuation of the density changes the mean field, which moves the gas in theta. So G gains
 * 1^dr(x, theta) times a function of x, the `field` below. A second application would add nothing,
 * so one step is exact. Each x has a row of each of these moments. */
enum { RESPONSE, WITH_NUMBER, FIELD, MOMENTS };

static wpg_matrix moments_at(const wpg_pass *pass, size_t copy, ptrdiff_t i) {
    const size_t column = copy * (size_t)pass->level->mesh.nx + (size_t)i;
    return (wpg_matrix){pass->pair_moments + column * MOMENTS * pass->width, pass->width};
}

static void find_moments(const wpg_pass *pass, wpg_column *column, ptrdiff_t i, wpg_lapse lapse) {
    const wpg_stored_point *points = pass->now->points + pass->now->starts[i];
    const size_t width = wpg_pass_live_width(pass);
    const double factor =
        -lapse.t * pass->level->history.peak * wpg_mesh_weight(&pass->level->mesh, i);
    for (size_t k = 0; k < column->count; k++) {
        wpg_row_of(column->matrix, RESPONSE)[k] =
            factor * column->one_dressed[k] * points[k].slopes[WPG_THETA];
        wpg_row_of(column->matrix, WITH_NUMBER)[k] = column->weights[k] * column->one_dressed[k];
    }
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        wpg_matrix_clear(moments_at(pass, copy, i), MOMENTS, width);
        wpg_multiply_add(FIELD, column->count, width, wpg_as_factor(column->matrix),
                         wpg_pass_column(pass, WPG_WHOLE, copy, i), moments_at(pass, copy, i));
    }
}

static void apply_field(const wpg_pass *pass, size_t chunk, const wpg_column *column, ptrdiff_t i) {
    const size_t width = wpg_pass_live_width(pass);
    double variance = 0;
    for (size_t k = 0; k < column->count; k++) {
        variance += column->weights[k] * column->one_dressed[k] * column->one_dressed[k];
    }
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        const wpg_matrix moments = moments_at(pass, copy, i);
        const wpg_matrix middle = {wpg_row_of(moments, WITH_NUMBER), moments.stride};
        const wpg_matrix field = {wpg_row_of(moments, FIELD), moments.stride};
        for (size_t f = 0; f < width; f++) {
            middle.at[f] += variance * field.at[f] / 2;
        }
        wpg_multiply_add(column->count, 1, width, (wpg_factor){column->one_dressed, 1, 0}, field,
                         wpg_pass_column(pass, WPG_WHOLE, copy, i));
        wpg_sums_add(pass, chunk, 1, middle, field);
    }
}

void wpg_source_apply_pair(const wpg_pass *pass, wpg_lapse lapse) {
    enum { ROWS = 8 }; /* of the field, for one thread at a time */
    const wpg_level *level = pass->level;
    const size_t nx = (size_t)level->mesh.nx, columns = pass->family->span * nx;
    const size_t stride = MOMENTS * pass->width;
    if (pass->live == 0 || lapse.t == 0) {
        return;
    }
#pragma omp parallel num_threads(level->mesh.threads)
    {
        wpg_column *column = &level->columns[omp_get_thread_num()];
#pragma omp for schedule(dynamic)
        for (size_t i = 0; i < nx; i++) {
            wpg_column_load(column, &level->history, pass->now, (ptrdiff_t)i);
            find_moments(pass, column, (ptrdiff_t)i, lapse);
        }
#pragma omp for schedule(static)
        for (size_t k = 0; k < columns; k += ROWS) {
            wpg_multiply_add(
                smaller(ROWS, columns - k), columns, wpg_pass_live_width(pass),
                (wpg_factor){pass->pair.force + k, 1, pass->pair.skip},
                (wpg_matrix){pass->pair_moments + RESPONSE * pass->width, stride},
                (wpg_matrix){pass->pair_moments + k * stride + FIELD * pass->width, stride});
        }
#pragma omp for schedule(dynamic)
        for (size_t chunk = 0; chunk < pass->chunks; chunk++) {
            for (size_t i = chunk * nx / pass->chunks; i < (chunk + 1) * nx / pass->chunks; i++) {
                wpg_column_load(column, &level->history, pass->now, (ptrdiff_t)i);
                apply_field(pass, chunk, column, (ptrdiff_t)i);
            }
        }
    }
}
