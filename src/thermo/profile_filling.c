/* States given as a filling n(x, theta): rho = n 1^dr / 2 pi hbar, by dressing on the panels that
 * fit n. They are halved where 1^dr has structure of its own, as beside a jump of n. Species share
 * their panels. Strings do the same for a given rho, as their (p')^dr is cheap only at the nodes.
 */
#include <float.h>
#include <stdlib.h>

#include "support/memory.h"
#include "thermo/dressing.h"
#include "thermo/profile_source.h"

/* Relative to the peak of rho. Below NARROW_SHARE of the range a panel may be rougher as it
 * narrows. Choices, of accuracy against the cube of the number of panels. */
static const double TOLERANCE = 1e-6, NARROW_SHARE = 1e-3;
enum { MAX_PANELS = 160 };

/* The tolerance for the (p')^dr of strings, relative to p'. A choice, below that of a table. */
static const double WEIGHT_TOLERANCE = 3e-7;

typedef struct {
    const wpg_source *source;
    wpg_local_state *local;
    wpg_dressing dressing;
    double *one_dressed;
} dresser;

static bool sample(wpg_local_state *local, const wpg_source *source) {
    const size_t nodes = wpg_panels_size(&local->panels),
                 size = source->thermo->species_count * nodes;
    free(local->rho);
    local->rho = wpg_allocate(size, sizeof *local->rho);
    for (size_t i = 0; local->rho && i < size; i++) {
        local->rho[i] = (source->is_filling ? wpg_source_filling : wpg_source_rho)(
            wpg_source_part(source, i / nodes), local->x,
            wpg_panels_node(&local->panels, i % nodes));
    }
    return local->rho != NULL;
}

static void count_particles(wpg_local_state *local, const wpg_thermo *thermo) {
    local->density = 0;
    for (size_t s = 0; s < thermo->species_count; s++) {
        local->density +=
            thermo->species[s].number *
            wpg_panels_integral(&local->panels, local->rho + s * wpg_panels_size(&local->panels));
    }
}

static bool is_empty(const wpg_local_state *local, size_t species, size_t p) {
    for (size_t k = 0; k < species * WPG_ORDER; k++) {
        if (local->rho[k / WPG_ORDER * wpg_panels_size(&local->panels) + p * WPG_ORDER +
                       k % WPG_ORDER] != 0) {
            return false;
        }
    }
    return true;
}

/* A fit closes in on a kink from both sides, but the empty one needs only a single panel. */
static void join_empty_panels(wpg_local_state *local, size_t species) {
    wpg_panels *panels = &local->panels;
    size_t kept = 1;
    for (size_t p = 1; p < panels->count; p++) {
        if (!(is_empty(local, species, p - 1) && is_empty(local, species, p))) {
            panels->edges[kept++] = panels->edges[p];
        }
    }
    panels->edges[kept] = panels->edges[panels->count];
    panels->count = kept;
}

static double bare_weight(const dresser *d, size_t i) {
    return wpg_bare_weight(d->source->thermo->species + i / wpg_panels_size(&d->local->panels),
                           d->dressing.theta[i]);
}

static wpg_status dress(dresser *d, wpg_error *error) {
    wpg_local_state *local = d->local;
    const wpg_thermo *thermo = d->source->thermo;
    const size_t size = d->dressing.size;
    const bool regular = wpg_dressing_occupy(&d->dressing, local->rho);
    for (size_t i = 0; i < size; i++) {
        d->one_dressed[i] = regular ? bare_weight(d, i) : INFINITY;
    }
    if (regular) {
        wpg_dress_dispersion(&d->dressing, d->one_dressed);
    }
    size_t worst = 0;
    for (size_t i = 0; i < size; i++) {
        worst = d->one_dressed[i] < d->one_dressed[worst] ? i : worst;
        local->rho[i] *= d->one_dressed[i] / thermo->cell_area;
    }
    count_particles(local, thermo);
    if (!(d->one_dressed[worst] > 0 && isfinite(local->density))) {
        return wpg_fail_input(
            error, "initial.filling",
            "no gas has this filling, as %s has no positive solution (it is %g at "
            "theta = %g); make the filling lower or narrower",
            wpg_thermo_weight_name(thermo), d->one_dressed[worst], d->dressing.theta[worst]);
    }
    return WPG_OK;
}

static wpg_status solve(dresser *d, wpg_error *error) {
    wpg_local_state *local = d->local;
    const wpg_thermo *thermo = d->source->thermo;
    if (local->panels.count > MAX_PANELS || isinf(wpg_dressing_cost(thermo, local->panels.count))) {
        return wpg_fail_input(error, wpg_source_key(d->source),
                              "%s has too many features in theta to be dressed; smooth it",
                              wpg_source_noun(d->source));
    }
    WPG_TRY(wpg_dressing_set(&d->dressing, thermo, &local->panels, false, error));
    if (!sample(local, d->source) || !WPG_RESIZE(d->one_dressed, d->dressing.size)) {
        return wpg_fail_memory(error);
    }
    if (d->source->is_filling) {
        return dress(d, error);
    }
    wpg_dressing_convolve(&d->dressing, local->rho, d->one_dressed);
    for (size_t i = 0; i < d->dressing.size; i++) {
        d->one_dressed[i] = bare_weight(d, i) + thermo->cell_area * d->one_dressed[i];
    }
    count_particles(local, thermo);
    return WPG_OK;
}

/* Marks the panels on which a species is not resolved. */
static void mark_rough(const dresser *d, size_t s, bool *rough) {
    const wpg_local_state *local = d->local;
    const wpg_panels *panels = &local->panels;
    const size_t nodes = wpg_panels_size(panels);
    const bool strings = wpg_thermo_has_strings(d->source->thermo);
    double peak = 0;
    for (size_t i = strings ? 0 : s * nodes; i < (strings ? d->dressing.size : (s + 1) * nodes);
         i++) {
        peak = fmax(peak, local->rho[i]);
    }
    const double width = local->range[1] - local->range[0], narrow = NARROW_SHARE * width;
    const double usual =
        peak * wpg_fullness(wpg_local_state_packets(local, d->source, s) / width, peak);
    for (size_t p = 0, i = s * nodes; p < panels->count; p++, i += WPG_ORDER) {
        const double slack = fmax(1, narrow / (panels->edges[p + 1] - panels->edges[p]));
        const double allowed = TOLERANCE * fmax(local->rho[i + WPG_ORDER / 2], usual * slack);
        /* Far out in a cloud the filling underflows, and its rounding is not roughness. */
        rough[p] |= d->source->is_filling && wpg_rule_tail(local->rho + i) > fmax(allowed, DBL_MIN);
        rough[p] |= strings && wpg_rule_tail(d->one_dressed + i) >
                                   WEIGHT_TOLERANCE * slack * bare_weight(d, i + WPG_ORDER / 2);
    }
}

static bool refine(const dresser *d) {
    wpg_panels *panels = &d->local->panels;
    bool rough[MAX_PANELS] = {false};
    for (size_t s = 0; s < d->source->thermo->species_count; s++) {
        mark_rough(d, s, rough);
    }
    for (size_t p = panels->count; p-- > 0;) {
        if (rough[p] && !wpg_panels_split(panels, (panels->edges[p] + panels->edges[p + 1]) / 2)) {
            return false;
        }
    }
    return true;
}

/* The parts have one range, so the edges of their fits mostly agree. */
static wpg_status add_part(wpg_local_state *local, const wpg_source *part, wpg_error *error) {
    wpg_local_state own;
    wpg_status status = wpg_local_state_fit_rho(&own, part, local->x, error);
    bool done = wpg_places_add_all(&local->probes, own.probes.count, own.probes.at);
    for (size_t p = 1; done && status == WPG_OK && p < own.panels.count; p++) {
        done = wpg_panels_split(&local->panels, own.panels.edges[p]);
    }
    wpg_local_state_release(&own);
    return status != WPG_OK ? wpg_source_species_error(part, error)
           : done           ? WPG_OK
                            : wpg_fail_memory(error);
}

static wpg_status fit_species(wpg_local_state *local, const wpg_source *source, double x,
                              wpg_error *error) {
    if (wpg_local_state_fit_rho(local, wpg_source_part(source, 0), x, error) != WPG_OK) {
        return wpg_source_species_error(wpg_source_part(source, 0), error);
    }
    if (source->thermo->species_count == 1) {
        return WPG_OK;
    }
    for (size_t s = 1; s < wpg_source_part_count(source); s++) {
        WPG_TRY(add_part(local, source->parts + s, error));
    }
    if (!sample(local, source)) {
        return wpg_fail_memory(error);
    }
    count_particles(local, source->thermo);
    return WPG_OK;
}

wpg_status wpg_local_state_fill(wpg_local_state *local, const wpg_source *source, double x,
                                wpg_error *error) {
    const size_t count = source->thermo->species_count;
    const bool strings = wpg_thermo_has_strings(source->thermo);
    WPG_TRY(fit_species(local, source, x, error));
    if (!source->is_filling && !strings) {
        return WPG_OK;
    }
    dresser d = {.source = source, .local = local};
    join_empty_panels(local, count);
    wpg_status status = WPG_OK;
    while (status == WPG_OK && d.dressing.size != count * wpg_panels_size(&local->panels)) {
        status = solve(&d, error);
        if (status == WPG_OK && !refine(&d)) {
            status = wpg_fail_memory(error);
        }
    }
    wpg_dressing_release(&d.dressing);
    if (strings) {
        local->weights = d.one_dressed;
    } else {
        free(d.one_dressed);
    }
    return status == WPG_OK ? WPG_OK : wpg_source_place_error(source, local->x, error);
}
