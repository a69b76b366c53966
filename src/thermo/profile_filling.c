/* States given as a filling n(x, theta): rho = n 1^dr / 2 pi hbar, by dressing on the panels that
 * fit n. They are halved where 1^dr has structure of its own, as beside a jump of n. */
#include <stdlib.h>

#include "support/memory.h"
#include "thermo/dressing.h"
#include "thermo/profile_source.h"

static const char *const KEY = "initial.filling";

/* Relative to the peak of rho. Below NARROW_SHARE of the range a panel may be rougher as it
 * narrows. Choices, of accuracy against the cube of the number of panels. */
static const double TOLERANCE = 1e-6, NARROW_SHARE = 1e-3;
enum { MAX_PANELS = 160 };

typedef struct {
    const wpg_source *source;
    wpg_local_state *local;
    wpg_dressing dressing;
    double *one_dressed;
} dresser;

static double filling_at(double theta, void *context) {
    const dresser *d = context;
    return wpg_source_filling(d->source, d->local->x, theta);
}

static bool is_empty(const double *values) {
    for (size_t j = 0; j < WPG_ORDER; j++) {
        if (values[j] != 0) {
            return false;
        }
    }
    return true;
}

/* A fit closes in on a kink from both sides, but the empty one needs only a single panel. */
static void join_empty_panels(wpg_panels *panels, const double *values) {
    size_t kept = 1;
    for (size_t p = 1; p < panels->count; p++) {
        if (!(is_empty(values + (p - 1) * WPG_ORDER) && is_empty(values + p * WPG_ORDER))) {
            panels->edges[kept++] = panels->edges[p];
        }
    }
    panels->edges[kept] = panels->edges[panels->count];
    panels->count = kept;
}

static wpg_status dress(dresser *d, wpg_error *error) {
    wpg_local_state *local = d->local;
    if (local->panels.count > MAX_PANELS) {
        return wpg_fail_input(
            error, KEY, "the filling has too many features in theta to be dressed; smooth it");
    }
    const size_t size = wpg_panels_size(&local->panels);
    free(local->rho);
    local->rho = wpg_panels_sample(&local->panels, (wpg_function){filling_at, d});
    if (!local->rho || !WPG_RESIZE(d->one_dressed, size)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_dressing_set(&d->dressing, d->source->thermo, &local->panels, false, error));
    const bool regular = wpg_dressing_occupy(&d->dressing, local->rho);
    for (size_t i = 0; i < size; i++) {
        d->one_dressed[i] = regular ? 1 : INFINITY;
    }
    if (regular) {
        wpg_dress(&d->dressing, d->one_dressed);
    }
    size_t worst = 0;
    for (size_t i = 0; i < size; i++) {
        worst = d->one_dressed[i] < d->one_dressed[worst] ? i : worst;
        local->rho[i] *= d->one_dressed[i] / d->source->thermo->cell_area;
    }
    local->density = wpg_panels_integral(&local->panels, local->rho);
    if (!(d->one_dressed[worst] > 0 && isfinite(local->density))) {
        return wpg_fail_input(
            error, KEY,
            "no gas has this filling, as 1^dr has no positive solution (it is %g at "
            "theta = %g); make the filling lower or narrower",
            d->one_dressed[worst], d->dressing.theta[worst]);
    }
    return WPG_OK;
}

static bool refine(wpg_local_state *local) {
    wpg_panels *panels = &local->panels;
    double peak = 0;
    for (size_t i = 0; i < wpg_panels_size(panels); i++) {
        peak = fmax(peak, local->rho[i]);
    }
    const double narrow = NARROW_SHARE * (local->range[1] - local->range[0]);
    const double usual =
        peak * wpg_fullness(local->density / (local->range[1] - local->range[0]), peak);
    for (size_t p = panels->count; p-- > 0;) {
        const double lo = panels->edges[p], hi = panels->edges[p + 1];
        const double *values = local->rho + p * WPG_ORDER;
        const double scale = fmax(values[WPG_ORDER / 2], usual * fmax(1, narrow / (hi - lo)));
        if (wpg_rule_tail(values) > TOLERANCE * scale && !wpg_panels_split(panels, (lo + hi) / 2)) {
            return false;
        }
    }
    return true;
}

wpg_status wpg_local_state_dress(wpg_local_state *local, const wpg_source *source,
                                 wpg_error *error) {
    dresser d = {.source = source, .local = local};
    join_empty_panels(&local->panels, local->rho);
    wpg_status status = WPG_OK;
    while (status == WPG_OK && d.dressing.size != wpg_panels_size(&local->panels)) {
        status = dress(&d, error);
        if (status == WPG_OK && !refine(local)) {
            status = wpg_fail_memory(error);
        }
    }
    wpg_dressing_release(&d.dressing);
    free(d.one_dressed);
    return status == WPG_OK ? WPG_OK : wpg_source_place_error(source, local->x, error);
}
