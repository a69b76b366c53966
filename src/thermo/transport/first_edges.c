/* A local state has its own panels. But a fit spends some twenty on each kink of a formula, which
 * is too many for a matrix, so such a state is fitted anew between its kinks. */
#include "thermo/transport/first_edges.h"

#include <stdlib.h>

#include "formula/jumps.h"
#include "support/memory.h"
#include "thermo/thermal/state.h"

/* So many panels are taken as they are. The new fit may be loose, as the integrals refine it. Both
 * are choices. */
enum { FEW_PANELS = 32 };
static const double TOLERANCE = 1e-6;

enum { THETA = 1 }; /* among the variables of the formula */

/* They are the jumps of the slope. One that is missed only costs panels. */
static wpg_status add_kinks(const wpg_source *source, double x, wpg_places *kinks,
                            wpg_error *error) {
    wpg_tree tree = {0};
    wpg_tree_copy(&tree, source->rho);
    const int root = wpg_tree_derivative(&tree, source->rho->value, THETA);
    wpg_formula *slope = wpg_tree_extract(&tree, root, WPG_NO_SLOPE, source->rho->variable_count);
    wpg_tree_release(&tree);
    wpg_jumps jumps = {0};
    wpg_status status = slope
                            ? wpg_formula_jumps(&(wpg_section){slope, THETA, {x}}, source->range[0],
                                                source->range[1], WPG_BRIEF_EFFORT, &jumps, error)
                            : wpg_fail_memory(error);
    for (size_t k = 0; status == WPG_OK && k < jumps.across.count; k++) {
        const wpg_stretch across = jumps.across.items[k];
        status =
            wpg_places_add(kinks, (across.lo + across.hi) / 2) ? WPG_OK : wpg_fail_memory(error);
    }
    free(jumps.across.items);
    wpg_formula_free(slope);
    return status;
}

/* The old nodes are the probes, so no feature is lost. Rough if it saves no panels. */
static wpg_fit_result fit_between(const wpg_local_state *local, wpg_function given,
                                  const wpg_places *kinks, wpg_panels *panels) {
    const size_t size = wpg_panels_size(&local->panels);
    double *probes = wpg_allocate(size, sizeof *probes), peak = 0, mean = 0;
    if (!probes) {
        return WPG_FIT_NO_MEMORY;
    }
    for (size_t i = 0; i < size; i++) {
        probes[i] = wpg_panels_node(&local->panels, i);
        const double value = given.at(probes[i], given.context);
        peak = fmax(peak, value);
        mean += value * wpg_panels_weight(&local->panels, i) / (local->range[1] - local->range[0]);
    }
    const wpg_fit fit = {.function = given,
                         .tolerance = TOLERANCE,
                         .scale = peak * wpg_fullness(mean, peak),
                         .probes = probes,
                         .probe_count = size,
                         .limit = local->panels.count};
    wpg_fit_result result = WPG_FIT_DONE;
    double lo = local->range[0];
    for (size_t k = 0; result == WPG_FIT_DONE && k <= kinks->count; k++) {
        const double hi = k < kinks->count ? fmin(kinks->at[k], local->range[1]) : local->range[1];
        if (hi > lo) {
            result = wpg_panels_fit(panels, &fit, lo, hi);
            lo = hi;
        }
    }
    free(probes);
    return result;
}

static wpg_status refit(const wpg_source *source, const wpg_local_state *local, wpg_function given,
                        wpg_places *edges, wpg_error *error) {
    wpg_places kinks = {0};
    wpg_panels panels = {0};
    wpg_status status = add_kinks(source, local->x, &kinks, error);
    if (status == WPG_OK) {
        const bool mixed =
            source->is_filling || wpg_thermo_mix(source->thermo, &kinks, source->bragg);
        wpg_places_sort(&kinks);
        const wpg_fit_result result =
            mixed ? fit_between(local, given, &kinks, &panels) : WPG_FIT_NO_MEMORY;
        const wpg_panels *best = result == WPG_FIT_DONE ? &panels : &local->panels;
        if (result == WPG_FIT_NO_MEMORY ||
            !wpg_places_add_all(edges, best->count + 1, best->edges)) {
            status = wpg_fail_memory(error);
        }
    }
    free(kinks.at);
    wpg_panels_release(&panels);
    return status;
}

typedef struct {
    const wpg_uniform_state *state;
    size_t s;
} species_of_state;

static double given_at(double theta, void *context) {
    const species_of_state *own = context;
    return own->state->given(own->state->context, own->s, theta);
}

wpg_status wpg_first_edges(const wpg_source *source, const wpg_local_state *local,
                           const wpg_uniform_state *state, wpg_places *edges, wpg_error *error) {
    if (!local->thermal && local->panels.count > FEW_PANELS) {
        for (size_t s = 0; s < wpg_source_part_count(source); s++) {
            WPG_TRY(refit(wpg_source_part(source, s), local,
                          (wpg_function){given_at, &(species_of_state){state, s}}, edges, error));
        }
        wpg_places_sort(edges);
        return WPG_OK;
    }
    const wpg_panels *panels = local->thermal ? &local->thermal->panels : &local->panels;
    bool done = wpg_places_add_all(edges, panels->count + 1, panels->edges);
    for (size_t p = 1;
         done && local->thermal && wpg_thermal_is_even(local->thermal) && p <= panels->count; p++) {
        done = wpg_places_add(edges, -panels->edges[p]);
    }
    wpg_places_sort(edges);
    return done ? WPG_OK : wpg_fail_memory(error);
}
