/* Differences along theta, with the flux split as it is along x. */
#include "hydro/ramp_term.h"

#include <stdlib.h>

#include "hydro/walls.h"
#include "support/memory.h"

wpg_status wpg_ramp_term_set(wpg_ramp_term *term, const wpg_ramp *ramp, const wpg_mesh *mesh,
                             wpg_current *current, wpg_error *error) {
    const size_t size = wpg_mesh_size(mesh);
    double *flux = wpg_allocate(size + (size_t)(mesh->stride + mesh->ntheta), sizeof *flux);
    if (!flux) {
        return wpg_fail_memory(error);
    }
    *term = (wpg_ramp_term){.ramp = ramp,
                            .log_c = wpg_ramp_log(ramp, 0),
                            .flux = flux,
                            .speeds = flux + size,
                            .row_sums = flux + size + mesh->stride};
    wpg_current_keep_ramp_flux(current, term->flux, term->speeds);
    return WPG_OK;
}

void wpg_ramp_term_release(wpg_ramp_term *term) {
    free(term->flux);
    *term = (wpg_ramp_term){0};
}

double wpg_ramp_term_fastest(const wpg_ramp_term *term, const wpg_mesh *mesh) {
    double fastest = 0;
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        fastest = fmax(fastest, term->speeds[i]);
    }
    return fastest;
}

static void advance_row(const wpg_ramp_term *term, const wpg_mesh *mesh, wpg_stage s, ptrdiff_t j) {
    const ptrdiff_t start = wpg_mesh_row(mesh, j), stride = mesh->stride;
    const double upwind = copysign(1, s.weight), per_theta = 1 / mesh->dtheta;
    const double ahead = s.last ? s.weight : s.ahead;
    for (ptrdiff_t i = 0; i < mesh->nx; i += WPG_LANES) {
        const ptrdiff_t at = start + i;
        const vreal damping = vload(term->speeds + i) * wpg_tenth_difference(s.from + at, stride);
        const vreal rate = (upwind * damping - wpg_slope(term->flux + at, stride)) * per_theta;
        vstore(s.sum + at, vload(s.sum + at) + s.weight * rate);
        vstore(s.to + at, vload(s.to + at) + ahead * rate);
    }
    wpg_mesh_wrap(mesh, s.to + start);
    double sum = 0;
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        sum += term->flux[start + i] * wpg_mesh_weight(mesh, i);
    }
    term->row_sums[j] = s.weight * sum * wpg_mesh_length(mesh);
}

double wpg_ramp_term_advance(const wpg_ramp_term *term, const wpg_mesh *mesh, wpg_stage stage,
                             double escaped[2]) {
    if (stage.weight == 0) {
        return 0;
    }
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        advance_row(term, mesh, stage, j);
    }
    wpg_walls_reflect(mesh, stage.to, WPG_LIKE_DENSITY);
    escaped[0] += fmax(-term->row_sums[0], 0);
    escaped[1] += fmax(term->row_sums[mesh->ntheta - 1], 0);
    double work = 0;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        work += wpg_mesh_theta(mesh, j) * term->row_sums[j];
    }
    return work * mesh->dtheta;
}
