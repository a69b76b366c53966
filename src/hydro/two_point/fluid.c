/* Given the current j = v_eff rho, no equation is left to solve: v_eff 1^dr = theta + a * j. */
#include "hydro/two_point/fluid.h"

#include <omp.h>
#include <stdlib.h>

#include "hydro/kernel_weights.h"
#include "model/lieb_liniger.h"
#include "support/memory.h"
#include "thermo/dressing_lanes.h"

enum { SOURCE, ONE_DRESSED, CARRIED, COLUMN_ARRAYS };

static wpg_status weigh_kernel(wpg_fluid *fluid, const wpg_kernel *kernel, wpg_error *error) {
    const wpg_mesh *mesh = fluid->mesh;
    if (!fluid->spec.flat) {
        return wpg_kernel_weights(mesh, kernel, fluid->spec.statistics, fluid->kernel, error);
    }
    for (ptrdiff_t m = 0; m < mesh->ntheta; m++) {
        fluid->kernel[m] = wpg_kernel_shift(kernel, 0) * mesh->dtheta;
    }
    return WPG_OK;
}

wpg_status wpg_fluid_set(wpg_fluid *fluid, const wpg_mesh *mesh, const wpg_current_spec *spec,
                         wpg_error *error) {
    const size_t size = wpg_mesh_size(mesh), length = (size_t)wpg_lanes_length(mesh->ntheta);
    *fluid = (wpg_fluid){
        .mesh = mesh,
        .spec = *spec,
        .log_c = NAN,
        .one_dressed = wpg_allocate(3 * size + 2 * length, sizeof(double)),
        .columns = wpg_allocate(COLUMN_ARRAYS * length * (size_t)mesh->threads, sizeof(vreal))};
    if (!fluid->one_dressed || !fluid->columns) {
        return wpg_fail_memory(error);
    }
    fluid->lead = fluid->one_dressed + size;
    fluid->scratch = fluid->lead + size;
    fluid->kernel = fluid->scratch + size + length;
    return weigh_kernel(fluid, spec->kernel, error);
}

void wpg_fluid_release(wpg_fluid *fluid) {
    free(fluid->one_dressed);
    free(fluid->columns);
    *fluid = (wpg_fluid){0};
}

static void update_tile(wpg_fluid *fluid, const double *flux, ptrdiff_t i) {
    const wpg_mesh *mesh = fluid->mesh;
    const ptrdiff_t length = wpg_lanes_length(mesh->ntheta);
    vreal *arrays = fluid->columns + COLUMN_ARRAYS * length * omp_get_thread_num();
    vreal *source = arrays + SOURCE * length;
    const wpg_lane_states states = {.count = mesh->ntheta,
                                    .end = mesh->ntheta,
                                    .dtheta = 1,
                                    .weights = fluid->spec.flat ? NULL : fluid->kernel,
                                    .shift = fluid->kernel[0]};
    for (int array = ONE_DRESSED; array <= CARRIED; array++) {
        for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
            source[j] = vload((array == CARRIED ? flux : fluid->rho) + wpg_mesh_row(mesh, j) + i);
        }
        wpg_lanes_convolve(&states, source, arrays + array * length);
    }
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const vreal shifted = arrays[ONE_DRESSED * length + j];
        /* A kernel with negative values may leave no room at rapidities that have no gas. */
        const vint has_room = shifted > -1;
        const vreal one_dressed = vselect(has_room, 1 + shifted, vsplat(1));
        const vreal lead = arrays[CARRIED * length + j] - wpg_mesh_theta(mesh, j) * shifted;
        vstore(fluid->one_dressed + wpg_mesh_row(mesh, j) + i, one_dressed);
        vstore(fluid->lead + wpg_mesh_row(mesh, j) + i,
               vselect(has_room, lead / one_dressed, vsplat(0)));
    }
}

wpg_status wpg_fluid_update(wpg_fluid *fluid, wpg_flow *flow, wpg_error *error) {
    const wpg_mesh *mesh = fluid->mesh;
    wpg_pace pace;
    if (!wpg_current_find(flow->current, flow->rho, flow->t, flow->flux, flow->speeds, &pace)) {
        return wpg_fail(error, WPG_FAILED, "1^dr is no longer positive at t = %g", flow->t);
    }
    if (flow->coupling.ramp && flow->coupling.log_c != fluid->log_c) {
        const wpg_kernel kernel =
            wpg_lieb_liniger_with(fluid->spec.kernel, exp(flow->coupling.log_c));
        WPG_TRY(weigh_kernel(fluid, &kernel, error));
    }
    fluid->t = flow->t;
    fluid->log_c = flow->coupling.log_c;
    fluid->rho = flow->rho;
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t tile = 0; tile < mesh->tiles; tile++) {
        update_tile(fluid, flow->flux, tile * WPG_LANES);
    }
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        wpg_mesh_wrap(mesh, fluid->one_dressed + wpg_mesh_row(mesh, j));
        wpg_mesh_wrap(mesh, fluid->lead + wpg_mesh_row(mesh, j));
    }
    return WPG_OK;
}

double wpg_fluid_fluctuations(wpg_fluid *fluid) {
    const wpg_mesh *mesh = fluid->mesh;
    double total = 0;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        const ptrdiff_t start = wpg_mesh_row(mesh, j);
        double *row = fluid->scratch + start;
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            row[i] =
                wpg_fluctuation(&fluid->spec, fluid->rho[start + i], fluid->one_dressed[start + i]);
            total += row[i] * wpg_mesh_weight(mesh, i);
        }
        wpg_mesh_wrap(mesh, row);
    }
    return total * mesh->dx * mesh->dtheta;
}
