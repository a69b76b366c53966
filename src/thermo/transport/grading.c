/* A panel resolves the shift if Gauss's rule gives the weights of product integration (Atkinson
 * 1997). Those are exact, so no peak is too narrow to be noticed. */
#include "thermo/transport/grading.h"

#include <stdlib.h>

#include "support/memory.h"

/* The shift acts through the dressing, and through its square times |d|^3 in the Onsager matrix. */
enum { IN_DRESSING, IN_COLLISIONS, ROLES };

typedef struct {
    double weight[ROLES];
    double missed; /* the share of the shift that a polynomial misses */
} panel_part;

static panel_part weigh(const wpg_thermo *thermo, const wpg_nodal_state *gas, size_t first,
                        double theta, const double ends[2]) {
    const double width = ends[1] - ends[0];
    double weights[WPG_ORDER] = {0}, missed = 0, all = 0, shift = 0, fluctuation = 0;
    wpg_convolution_weights(thermo, theta, ends[0], ends[1], weights);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        const double alpha = wpg_rule_node(ends[0], ends[1], j);
        const double plain = width / 2 * wpg_gauss_rule()->weights[j] *
                             wpg_kernel_shift(thermo->kernel, theta - alpha);
        const double n = fabs(wpg_panels_value(&gas->panels, gas->filling + first, alpha));
        missed += n * fabs(weights[j] - plain);
        all += n * fabs(weights[j]);
        shift += fabs(weights[j]) / width;
        fluctuation += fabs(wpg_panels_value(&gas->panels, gas->fluctuation + first, alpha));
    }
    const double farthest = fmax(theta - ends[0], ends[1] - theta);
    return (panel_part){
        {[IN_DRESSING] = all,
         [IN_COLLISIONS] = fluctuation * width * pow(shift * farthest, 2) * farthest},
        all > 0 ? fmin(missed / all, 1) : 0};
}

static wpg_fit_result halve_once(const panel_part *parts, double tolerance, wpg_places *edges) {
    const size_t count = edges->count - 1;
    double totals[ROLES] = {0};
    for (size_t p = 0; p < count; p++) {
        for (size_t k = 0; k < ROLES; k++) {
            totals[k] += parts[p].weight[k];
        }
    }
    for (size_t p = 0; p < count; p++) {
        bool rough = false;
        for (size_t k = 0; k < ROLES; k++) {
            rough |= parts[p].missed * parts[p].weight[k] > tolerance * totals[k];
        }
        if (rough && !wpg_can_halve(edges->at + p)) {
            return WPG_FIT_ROUGH;
        }
        if (rough && !wpg_places_add(edges, (edges->at[p] + edges->at[p + 1]) / 2)) {
            return WPG_FIT_NO_MEMORY;
        }
    }
    wpg_places_sort(edges);
    return WPG_FIT_DONE;
}

static bool has_narrow_pieces(const wpg_thermo *thermo, double span) {
    bool found = false;
    for (size_t p = 0; p < thermo->pieces.count && thermo->pieces.edges[p] < span; p++) {
        found |= wpg_thermo_piece_is_narrow(thermo, p);
    }
    return found;
}

static wpg_fit_result grade(const wpg_thermo *thermo, const wpg_nodal_state *gas, size_t s,
                            size_t s2, double theta, double tolerance, wpg_places *edges) {
    const wpg_thermo *pair = wpg_thermo_between(thermo, s, s2);
    /* Narrow peaks echo at theta itself. A node there would spread that over its whole weight. */
    if (has_narrow_pieces(pair, edges->at[edges->count - 1] - edges->at[0]) &&
        !wpg_places_add(edges, theta)) {
        return WPG_FIT_NO_MEMORY;
    }
    wpg_places_sort(edges);
    panel_part *parts = NULL;
    wpg_fit_result result = WPG_FIT_DONE;
    for (size_t count = 0; result == WPG_FIT_DONE && count != edges->count - 1;) {
        count = edges->count - 1;
        if (isinf(wpg_dressing_work(thermo, count, 1))) {
            result = WPG_FIT_ROUGH;
        } else if (!WPG_RESIZE(parts, count)) {
            result = WPG_FIT_NO_MEMORY;
        } else {
            for (size_t p = 0; p < count; p++) {
                parts[p] =
                    weigh(pair, gas, s2 * wpg_panels_size(&gas->panels), theta, edges->at + p);
            }
            result = halve_once(parts, tolerance, edges);
        }
    }
    free(parts);
    return result;
}

/* The kernel between strings is the wider the more they differ. */
wpg_fit_result wpg_grade_towards(const wpg_thermo *thermo, const wpg_nodal_state *gas, size_t s,
                                 double theta, double tolerance, wpg_places *edges) {
    wpg_fit_result result = WPG_FIT_DONE;
    for (size_t s2 = 0; result == WPG_FIT_DONE && s2 < thermo->species_count; s2++) {
        if (!wpg_thermo_has_strings(thermo) || (s2 + 1 >= s && s2 <= s + 1)) {
            result = grade(thermo, gas, s, s2, theta, tolerance, edges);
        }
    }
    return result;
}
