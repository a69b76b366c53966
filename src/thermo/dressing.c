/* Nystrom's method on Gauss panels (Atkinson 1997), solved by LU factors (Golub 2013).
 *
 * This is the general solver: it takes uneven nodes, needs no guess, is exact to rounding, and
 * dresses each further function in O(n^2). dressing_lanes.c has two that are faster for many states
 * on even nodes; see `make bench ONLY=alternatives` and docs/performance.md. */
#include "thermo/dressing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "support/memory.h"

void wpg_dressing_release(wpg_dressing *dressing) {
    free(dressing->theta);
    free(dressing->measure);
    free(dressing->rank_one);
    free(dressing->matrix);
    free(dressing->pivots);
    wpg_string_chain_free(dressing->chain);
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

static bool is_chain(const wpg_thermo *thermo) {
    return wpg_thermo_has_strings(thermo) && thermo->species_count > 1;
}

double wpg_dressing_cost(const wpg_thermo *thermo, size_t panels) {
    const double most_entries = 2 * 3072.0 * 3072; /* a choice: 150 MB */
    const double nodes = (double)panels * WPG_ORDER, count = (double)thermo->species_count;
    const double entries = (is_chain(thermo) ? count + 5 : 2 * count * count) * nodes * nodes;
    return entries > most_entries ? INFINITY
           : is_chain(thermo)     ? 14 * count * pow(nodes, 3) / 3
                                  : 2 * pow(count * nodes, 3) / 3;
}

static wpg_status set_chain(wpg_dressing *dressing, const wpg_thermo *thermo,
                            const wpg_panels *panels, bool even, wpg_error *error) {
    const size_t nodes = wpg_panels_size(panels);
    double *blocks = wpg_allocate(2 * nodes * nodes, sizeof(double));
    for (size_t i = 0; blocks && i < 2 * nodes; i++) {
        fill_row(wpg_thermo_between(thermo, 0, i / nodes), panels, dressing->theta[i], even,
                 blocks + i * nodes);
    }
    if (blocks) {
        dressing->chain =
            wpg_string_chain_new(thermo->species_count, nodes, blocks, blocks + nodes * nodes);
    }
    free(blocks);
    return dressing->chain ? WPG_OK : wpg_fail_memory(error);
}

/* T is symmetric in the species, so a block below the diagonal is a copy. */
static void fill_matrix(wpg_dressing *dressing, const wpg_thermo *thermo, const wpg_panels *panels,
                        bool even) {
    const size_t nodes = wpg_panels_size(panels), size = dressing->size;
    for (size_t i = 0; i < size; i++) {
        const size_t s = i / nodes;
        for (size_t s2 = 0; s2 < thermo->species_count; s2++) {
            double *row = dressing->matrix + i * size + s2 * nodes;
            if (s2 < s) {
                memcpy(row, dressing->matrix + (s2 * nodes + i % nodes) * size + s * nodes,
                       nodes * sizeof *row);
            } else {
                fill_row(wpg_thermo_between(thermo, s, s2), panels, dressing->theta[i], even, row);
            }
        }
    }
}

wpg_status wpg_dressing_set(wpg_dressing *dressing, const wpg_thermo *thermo,
                            const wpg_panels *panels, bool even, wpg_error *error) {
    return wpg_dressing_set_like(dressing, thermo, panels, even, NULL, error);
}

wpg_status wpg_dressing_set_like(wpg_dressing *dressing, const wpg_thermo *thermo,
                                 const wpg_panels *panels, bool even, const wpg_dressing *known,
                                 wpg_error *error) {
    WPG_ASSERT(panels->count > 0 && (!even || panels->edges[0] >= 0));
    const size_t nodes = wpg_panels_size(panels), size = thermo->species_count * nodes;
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
        dressing->theta[i] = wpg_panels_node(panels, i % nodes);
        dressing->measure[i] = copies * wpg_panels_weight(panels, i % nodes) / thermo->cell_area;
    }
    if (wpg_kernel_is_constant(thermo->kernel)) {
        dressing->shift = wpg_kernel_shift(thermo->kernel, 0);
        return WPG_OK;
    }
    bool same = known && known->size == size;
    for (size_t i = 0; same && i < nodes; i++) {
        same = known->theta[i] == dressing->theta[i];
    }
    if (is_chain(thermo) && same) {
        dressing->chain = wpg_string_chain_copy(known->chain);
        return dressing->chain ? WPG_OK : wpg_fail_memory(error);
    }
    if (is_chain(thermo)) {
        return set_chain(dressing, thermo, panels, even, error);
    }
    dressing->matrix = wpg_allocate(2 * size * size, sizeof(double));
    dressing->pivots = wpg_allocate(size, sizeof(size_t));
    if (!dressing->matrix || !dressing->pivots) {
        return wpg_fail_memory(error);
    }
    dressing->factors = dressing->matrix + size * size;
    if (same) {
        memcpy(dressing->matrix, known->matrix, size * size * sizeof(double));
    } else {
        fill_matrix(dressing, thermo, panels, even);
    }
    return WPG_OK;
}

void wpg_dressing_convolve(const wpg_dressing *dressing, const double *g, double *result) {
    WPG_ASSERT(g != result);
    if (dressing->chain) {
        wpg_string_chain_convolve(dressing->chain, g, result);
        return;
    }
    const size_t size = dressing->size;
    const double constant = dressing->shift * wpg_dot(size, dressing->measure, g);
    for (size_t i = 0; i < size; i++) {
        result[i] = dressing->matrix ? wpg_dot(size, dressing->matrix + i * size, g) : constant;
    }
}

bool wpg_dressing_occupy(wpg_dressing *dressing, const double *occupation) {
    const size_t size = dressing->size;
    if (dressing->chain) {
        return wpg_string_chain_occupy(dressing->chain, occupation);
    }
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
    if (dressing->chain) {
        wpg_string_chain_dress(dressing->chain, g, false);
        return;
    }
    if (dressing->matrix) {
        wpg_lu_solve(dressing->size, dressing->factors, dressing->pivots, g);
        return;
    }
    const double added = wpg_dot(dressing->size, dressing->rank_one, g);
    for (size_t i = 0; i < dressing->size; i++) {
        g[i] += added;
    }
}

void wpg_dress_dispersion(const wpg_dressing *dressing, double *g) {
    if (dressing->chain) {
        wpg_string_chain_dress(dressing->chain, g, true);
    } else {
        wpg_dress(dressing, g);
    }
}
