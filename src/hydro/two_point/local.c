/* The covariance of two charges within a cell in local equilibrium: the integral of
 * rho f h_p^dr h_q^dr (Doyon 2017). Dressing adds a smooth function to a charge, so only the
 * product of the bare ones needs weights of its own. */
#include <omp.h>
#include <stdlib.h>

#include "hydro/two_point/level.h"
#include "support/memory.h"

/* A choice: the scale for errors is at least this share of the variance of the whole gas, lest
 * cells with nothing but ripples in them raise an alarm. */
static const double LEAST_SCALE = 1e-3;

/* A choice: it is also at least this share of that of any other row, since a window of rapidity may
 * have no gas in some. */
static const double LEAST_ROW = 0.1;

static void dress_charges(wpg_level *level, ptrdiff_t i, double *scratch, int32_t *nearest,
                          double *dressings) {
    const wpg_family *family = &level->families[WPG_OF_CELLS];
    const wpg_flow_snapshot *snapshot = &level->history.snapshots[level->history.count - 1];
    const wpg_mesh *mesh = &level->mesh;
    wpg_column *column = &level->columns[omp_get_thread_num()];
    const size_t width = wpg_whole_vectors(family->charge_count);
    const wpg_matrix bare = {scratch, width},
                     added = {scratch + (size_t)mesh->ntheta * width, width};
    wpg_column_load(column, &level->history, snapshot, i);
    wpg_column_take_dressed(column);
    for (size_t k = 0; k < column->count; k++) {
        for (size_t c = 0; c < family->charge_count; c++) {
            wpg_row_of(bare, k)[c] = family->weights[c].values[column->j[k]];
        }
    }
    wpg_matrix_clear(added, column->count, width);
    wpg_column_convolve(column, 1, width, bare, added);
    wpg_flow_snapshot_nearest(snapshot, mesh, i, nearest);
    for (size_t c = 0; c < family->charge_count; c++) {
        double *at = dressings + c * wpg_mesh_size(mesh) + i;
        for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
            at[wpg_mesh_row(mesh, j)] =
                nearest[j] < 0 ? 0 : wpg_row_of(added, (size_t)nearest[j] - snapshot->starts[i])[c];
        }
    }
}

/* Sets line[i] to the covariance at each x. With no `product`, it is that of the weights. */
static void integrate_rapidities(const wpg_level *level, const wpg_fluid *fluid,
                                 const double *dressings, const size_t pair[2],
                                 const double *product, double *line) {
    const wpg_mesh *mesh = &level->mesh;
    const wpg_charge_weights *weights = level->families[WPG_OF_CELLS].weights;
    memset(line, 0, (size_t)mesh->nx * sizeof *line);
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const size_t start = (size_t)wpg_mesh_row(mesh, j), size = wpg_mesh_size(mesh);
        const double *dp = dressings + pair[0] * size + start,
                     *dq = dressings + pair[1] * size + start;
        const double p = weights[pair[0]].values[j], q = weights[pair[1]].values[j];
        const double both = product ? product[j] : p * q, *gas = fluid->scratch + start;
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            line[i] += gas[i] * (both + p * dq[i] + dp[i] * (q + dq[i]));
        }
    }
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        line[i] *= mesh->dx * wpg_mesh_weight(mesh, i) * mesh->dtheta;
    }
}

static double over_cell(const wpg_family *family, size_t nx, const double *line, size_t cell) {
    double sum = 0;
    for (size_t copy = 0; copy < family->span; copy++) {
        for (size_t i = 0; i < nx; i++) {
            sum += wpg_row_of(family->profiles, copy * nx + i)[cell] * line[i];
        }
    }
    return sum;
}

/* The gas in one row of theta: all of it, or what the snapshot leaves out. */
static double gas_in_row(const wpg_level *level, const wpg_fluid *fluid, ptrdiff_t j,
                         bool left_out) {
    const wpg_mesh *mesh = &level->mesh;
    double gas = 0;
    for (ptrdiff_t i = 0, at = wpg_mesh_row(mesh, j); i < mesh->nx; i++, at++) {
        const bool counts = !left_out || !(fabs(fluid->rho[at]) > level->history.least);
        gas += counts ? fluid->scratch[at] * wpg_mesh_width(mesh, i) : 0;
    }
    return gas;
}

/* What a squared charge has beyond the grid on one side, which is +1 or -1. Its sums over the last
 * two of BANDS bands are continued as a geometric series, for at most as far again as the grid
 * reaches. Choices. */
static double beyond_grid(const wpg_level *level, const wpg_fluid *fluid, const double *h,
                          int side) {
    enum { BANDS = 16 };
    const ptrdiff_t count = level->mesh.ntheta, band = (count + BANDS - 1) / BANDS;
    double sums[2] = {0, 0};
    for (ptrdiff_t k = 0; k < 2 * band && k < count; k++) {
        const ptrdiff_t j = side < 0 ? k : count - 1 - k;
        sums[k / band] += fabs(gas_in_row(level, fluid, j, false)) * h[j] * h[j];
    }
    return sums[0] * (sums[1] > sums[0] ? fmin(sums[0] / (sums[1] - sums[0]), BANDS) : BANDS);
}

static void add_squares(wpg_level *level, const wpg_fluid *fluid, size_t row) {
    wpg_family *family = &level->families[WPG_OF_CELLS];
    double *squares = family->squares + row * family->charge_count,
           *tails = family->tails + row * family->charge_count;
    for (ptrdiff_t j = 0; j < level->mesh.ntheta; j++) {
        const double all = gas_in_row(level, fluid, j, false),
                     outside = gas_in_row(level, fluid, j, true);
        for (size_t c = 0; c < family->charge_count; c++) {
            const double h = family->weights[c].values[j];
            squares[c] += all * h * h;
            tails[c] += outside * h * h;
        }
    }
    for (size_t c = 0; c < family->charge_count; c++) {
        const double *h = family->weights[c].values;
        tails[c] =
            fabs(tails[c]) + beyond_grid(level, fluid, h, -1) + beyond_grid(level, fluid, h, 1);
    }
}

double wpg_level_judge_tails(wpg_level *level) {
    wpg_family *family = &level->families[WPG_OF_CELLS];
    const size_t charges = family->charge_count, rows = level->plan->settings->times.count;
    double worst = 0;
    for (size_t c = 0; family->places > 0 && c < charges; c++) {
        double variance = 0, square = WPG_NOT_ZERO;
        for (size_t row = 0; row < rows; row++) {
            variance = fmax(variance, family->variances[row * charges + c]);
            square = fmax(square, fabs(family->squares[row * charges + c]));
        }
        for (size_t row = 0; row < rows; row++) {
            const size_t at = row * charges + c;
            const double share = fmin(fabs(family->tails[at]) / square, 1);
            family->variances[at] = fmax(family->variances[at], LEAST_ROW * variance);
            level->flaws[row] = fmax(level->flaws[row], share);
            worst = fmax(worst, share);
        }
    }
    return worst;
}

static void add_cells(wpg_level *level, const wpg_fluid *fluid, const double *dressings,
                      double *line) {
    wpg_family *family = &level->families[WPG_OF_CELLS];
    const size_t row = (size_t)level->history.snapshots[level->history.count - 1].row;
    const size_t nx = (size_t)level->mesh.nx, cells = family->places;
    for (size_t pair = 0; pair < family->pair_count; pair++) {
        integrate_rapidities(level, fluid, dressings, family->pairs[pair],
                             family->products + pair * (size_t)level->mesh.ntheta, line);
        double *matrix = wpg_family_covariances(family, WPG_EQUAL_TIME, row, pair);
        for (size_t cell = 0; cell < cells; cell++) {
            matrix[cell * (cells + 1)] += over_cell(family, nx, line, cell);
        }
    }
    add_squares(level, fluid, row);
    for (size_t c = 0; c < family->charge_count; c++) {
        double *scale = &family->variances[row * family->charge_count + c];
        integrate_rapidities(level, fluid, dressings, (size_t[]){c, c}, NULL, line);
        for (size_t i = 0; i < nx; i++) {
            *scale += LEAST_SCALE * line[i];
        }
        for (size_t cell = 0; cell < cells; cell++) {
            *scale = fmax(*scale, over_cell(family, nx, line, cell));
        }
    }
}

wpg_status wpg_level_add_local(wpg_level *level, const wpg_fluid *fluid, double *dressings,
                               wpg_error *error) {
    const wpg_family *family = &level->families[WPG_OF_CELLS];
    const wpg_mesh *mesh = &level->mesh;
    if (family->places == 0) {
        return WPG_OK;
    }
    const size_t ntheta = (size_t)mesh->ntheta, threads = (size_t)mesh->threads;
    const size_t each = 2 * ntheta * wpg_whole_vectors(family->charge_count);
    double *scratch = wpg_allocate(threads * each + (size_t)mesh->nx, sizeof *scratch);
    int32_t *nearest = wpg_allocate(threads * ntheta, sizeof *nearest);
    const bool allocated = scratch && nearest;
    if (allocated) {
        /* A gas that needs no backward solve is the same at every x. */
        const ptrdiff_t distinct = wpg_needs_backward(level->plan) ? mesh->nx : 1;
#pragma omp parallel for schedule(dynamic) num_threads(mesh->threads)
        for (ptrdiff_t i = 0; i < distinct; i++) {
            const size_t thread = (size_t)omp_get_thread_num();
            dress_charges(level, i, scratch + thread * each, nearest + thread * ntheta, dressings);
        }
        for (size_t k = 0; k < family->charge_count * ntheta; k++) {
            double *line = dressings + k / ntheta * wpg_mesh_size(mesh) +
                           wpg_mesh_row(mesh, (ptrdiff_t)(k % ntheta));
            for (ptrdiff_t i = distinct; i < mesh->nx; i++) {
                line[i] = line[0];
            }
            wpg_mesh_wrap(mesh, line);
        }
        add_cells(level, fluid, dressings, scratch);
    }
    free(scratch);
    free(nearest);
    return allocated ? WPG_OK : wpg_fail_memory(error);
}
