/* Chooses the points of a snapshot, and stores the state there. */
#include "hydro/two_point/history.h"

#include <stdlib.h>

#include "hydro/walls.h"
#include "support/memory.h"
#include "support/sizes.h"

/* Points kept on each side of the gas, which is the reach of the interpolation in a backward step.
 */
enum { MARGIN = 3 };

void wpg_history_begin(wpg_history *history, const wpg_mesh *mesh, const double *rho,
                       double left_out) {
    double sum = 0;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            const double value = rho[wpg_mesh_row(mesh, j) + i];
            history->peak = fmax(history->peak, value);
            sum += value * wpg_mesh_width(mesh, i);
        }
    }
    history->least = left_out * sum / (double)(mesh->nx * mesh->ntheta);
}

size_t wpg_history_mark(const wpg_history *history, const wpg_mesh *mesh, const double *rho,
                        bool *kept) {
    const ptrdiff_t nx = mesh->nx, ntheta = mesh->ntheta;
    bool *beside = kept + nx * ntheta; /* in theta alone */
    size_t count = 0;
    memset(kept, 0, 2 * (size_t)(nx * ntheta) * sizeof *kept);
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t i = 0; i < nx; i++) {
        for (ptrdiff_t j = 0, next = 0; j < ntheta; j++) {
            if (rho[wpg_mesh_row(mesh, j) + i] > history->least) {
                for (next = next > j - MARGIN ? next : j - MARGIN;
                     next <= j + MARGIN && next < ntheta; next++) {
                    beside[i * ntheta + next] = true;
                }
            }
        }
    }
#pragma omp parallel for schedule(static) num_threads(mesh->threads) reduction(+ : count)
    for (ptrdiff_t i = 0; i < nx; i++) {
        for (ptrdiff_t k = i - MARGIN; k <= i + MARGIN; k++) {
            const ptrdiff_t from = wpg_mesh_is_periodic(mesh) ? (k + nx) % nx : k;
            for (ptrdiff_t j = 0; from >= 0 && from < nx && j < ntheta; j++) {
                kept[i * ntheta + j] |= beside[from * ntheta + j];
            }
        }
        for (ptrdiff_t j = 0; j < ntheta; j++) {
            count += kept[i * ntheta + j];
        }
    }
    return count;
}

static double slope_at(const double *at, ptrdiff_t step) {
    double slope = 0;
    for (ptrdiff_t k = 1; k <= WPG_REACH; k++) {
        slope += WPG_SLOPE[k - 1] * (at[k * step] - at[-k * step]);
    }
    return slope;
}

static void fill(const wpg_history *history, wpg_fluid *fluid, const bool *kept,
                 wpg_flow_snapshot *snapshot) {
    const wpg_mesh *mesh = fluid->mesh;
    double *filling = fluid->scratch;
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const ptrdiff_t start = wpg_mesh_row(mesh, j);
        for (ptrdiff_t at = start; at < start + mesh->nx; at++) {
            filling[at] = fluid->rho[at] / (fluid->one_dressed[at] * history->peak);
        }
        wpg_mesh_wrap(mesh, filling + start);
    }
    wpg_walls_reflect(mesh, filling, WPG_LIKE_DENSITY);
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        wpg_stored_point *point = snapshot->points + snapshot->starts[i];
        for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
            const ptrdiff_t at = wpg_mesh_row(mesh, j) + i;
            if (kept[i * mesh->ntheta + j]) {
                *point++ = (wpg_stored_point){
                    .j = (int32_t)j,
                    .filling = (float)filling[at],
                    .slopes = {(float)slope_at(filling + at, 1),
                               (float)slope_at(filling + at, mesh->stride)},
                    .one_dressed = (float)fluid->one_dressed[at],
                    .velocity =
                        (float)((wpg_mesh_theta(mesh, j) + fluid->lead[at]) / mesh->dtheta)};
            }
        }
    }
}

wpg_status wpg_history_add(wpg_history *history, wpg_fluid *fluid, bool *kept, wpg_error *error) {
    const size_t nx = (size_t)fluid->mesh->nx, ntheta = (size_t)fluid->mesh->ntheta;
    const size_t count = wpg_history_mark(history, fluid->mesh, fluid->rho, kept);
    const size_t bytes =
        ntheta * sizeof(double) + (nx + 1) * sizeof(size_t) + count * sizeof(wpg_stored_point);
    double *store = malloc(bytes);
    if (!store || !WPG_RESIZE(history->snapshots, history->count + 1)) {
        free(store);
        return wpg_fail_memory(error);
    }
    size_t *starts = (size_t *)(store + ntheta);
    wpg_flow_snapshot *snapshot = &history->snapshots[history->count++];
    *snapshot = (wpg_flow_snapshot){fluid->t, fluid->log_c, -1,
                                    store,    starts,       (wpg_stored_point *)(starts + nx + 1)};
    memcpy(store, fluid->kernel, ntheta * sizeof *store);
    starts[0] = 0;
    for (size_t i = 0; i < nx; i++) {
        starts[i + 1] = starts[i];
        for (size_t j = 0; j < ntheta; j++) {
            starts[i + 1] += kept[i * ntheta + j];
        }
    }
    fill(history, fluid, kept, snapshot);
    history->most_points = larger(history->most_points, count);
    history->points += (double)count;
    history->bytes += (double)bytes;
    return WPG_OK;
}

void wpg_history_release(wpg_history *history) {
    for (size_t k = 0; k < history->count; k++) {
        free(history->snapshots[k].kernel);
    }
    free(history->snapshots);
    *history = (wpg_history){0};
}

void wpg_flow_snapshot_nearest(const wpg_flow_snapshot *snapshot, const wpg_mesh *mesh, ptrdiff_t i,
                               int32_t *nearest) {
    const size_t end = snapshot->starts[i + 1];
    size_t at = snapshot->starts[i];
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        while (at + 1 < end && snapshot->points[at + 1].j - j < j - snapshot->points[at].j) {
            at++;
        }
        nearest[j] = at < end ? (int32_t)at : -1;
    }
}
