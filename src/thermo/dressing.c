/* Nystrom's method on Gauss panels (Atkinson 1997), solved by LU factors (Golub 2013).
 *
 * This is the general solver: it takes uneven nodes, needs no guess, is exact to rounding, and
 * dresses each further function in O(n^2). dressing_lanes.c has two that are faster for many states
 * on even nodes; see `make bench ONLY=alternatives` and docs/performance.md. */
#include "thermo/dressing.h"

#include <math.h>
#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"

void wpg_dressing_release(wpg_dressing *dressing) {
    free(dressing->theta);
    free(dressing->measure);
    free(dressing->rank_one);
    free(dressing->matrix);
    free(dressing->pivots);
    *dressing = (wpg_dressing){0};
}

static void fill_row(const wpg_thermo *thermo, const wpg_panels *panels, double theta, bool even,
                     double *row) {
    for (size_t p = 0; p < panels->count; p++) {
        const double lo = panels->edges[p], hi = panels->edges[p + 1];
        wpg_convolution_weights(thermo, theta, lo, hi, row + p * WPG_ORDER);
        if (even) {
            wpg_convolution_weights(thermo, -theta, lo, hi, row + p * WPG_ORDER);
        }
    }
    for (size_t j = 0; j < wpg_panels_size(panels); j++) {
        row[j] *= 1 / thermo->cell_area;
    }
}

wpg_status wpg_dressing_set(wpg_dressing *dressing, const wpg_thermo *thermo,
                            const wpg_panels *panels, bool even, wpg_error *error) {
    WPG_ASSERT(panels->count > 0 && (!even || panels->edges[0] >= 0));
    const size_t size = wpg_panels_size(panels);
    const double copies = even ? 2 : 1;
    wpg_dressing_release(dressing);
    WPG_TRY(wpg_thermo_check_span(
        thermo, copies * (panels->edges[panels->count] - panels->edges[0]), error));
    dressing->size = size;
    dressing->theta = wpg_allocate(size, sizeof(double));
    dressing->measure = wpg_allocate(size, sizeof(double));
    dressing->rank_one = wpg_allocate(size, sizeof(double));
    if (!dressing->theta || !dressing->measure || !dressing->rank_one) {
        return wpg_fail_memory(error);
    }
    for (size_t i = 0; i < size; i++) {
        dressing->theta[i] = wpg_panels_node(panels, i);
        dressing->measure[i] = copies * wpg_panels_weight(panels, i) / thermo->cell_area;
    }
    if (wpg_kernel_is_constant(thermo->kernel)) {
        dressing->shift = wpg_kernel_shift(thermo->kernel, 0);
        return WPG_OK;
    }
    dressing->matrix = wpg_allocate(2 * size * size, sizeof(double));
    dressing->pivots = wpg_allocate(size, sizeof(size_t));
    if (!dressing->matrix || !dressing->pivots) {
        return wpg_fail_memory(error);
    }
    dressing->factors = dressing->matrix + size * size;
    for (size_t i = 0; i < size; i++) {
        fill_row(thermo, panels, dressing->theta[i], even, dressing->matrix + i * size);
    }
    return WPG_OK;
}

void wpg_dressing_convolve(const wpg_dressing *dressing, const double *g, double *result) {
    WPG_ASSERT(g != result);
    const size_t size = dressing->size;
    const double constant = dressing->shift * wpg_dot(size, dressing->measure, g);
    for (size_t i = 0; i < size; i++) {
        result[i] = dressing->matrix ? wpg_dot(size, dressing->matrix + i * size, g) : constant;
    }
}

bool wpg_dressing_occupy(wpg_dressing *dressing, const double *occupation) {
    const size_t size = dressing->size;
    if (!dressing->matrix) {
        const double gain =
            dressing->shift / (1 - dressing->shift * wpg_dot(size, dressing->measure, occupation));
        for (size_t j = 0; j < size; j++) {
            dressing->rank_one[j] = gain * dressing->measure[j] * occupation[j];
        }
        return isfinite(gain);
    }
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < size; j++) {
            const double term = -dressing->matrix[i * size + j] * occupation[j];
            dressing->factors[i * size + j] = fabs(term) > WPG_LEAST_FACTOR ? term : 0;
        }
        dressing->factors[i * size + i] += 1;
    }
    return wpg_lu_factor(size, dressing->factors, dressing->pivots);
}

void wpg_dress(const wpg_dressing *dressing, double *g) {
    if (dressing->matrix) {
        wpg_lu_solve(dressing->size, dressing->factors, dressing->pivots, g);
        return;
    }
    const double added = wpg_dot(dressing->size, dressing->rank_one, g);
    for (size_t i = 0; i < dressing->size; i++) {
        g[i] += added;
    }
}
