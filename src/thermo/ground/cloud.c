/* A profile at temperature 0. Its formula is evaluated at each look-up, so the edges of the cloud
 * are exact. Panels in x serve only to give the number of packets and the nodes. */
#include <stdlib.h>

#include "thermo/profile_table.h"
#include "thermo/thermal/state.h"

/* Choices. Gauss's rule on the panels is far more accurate than their fit. */
static const double TOLERANCE = 1e-6;
/* A well that is barely filled is fitted relative to this share of the peak, not to its own gas, in
 * which the rounding of mu - V would show. */
static const double LEAST_SCALE = 0.1;
enum { EVEN_PROBES = 2048, MAX_PANELS = 40000 };

typedef struct {
    wpg_profile_table *table;
    const wpg_source *source;
    wpg_places probes;
    wpg_sea fullest;
} cloud;

static wpg_sea sea_at(const cloud *c, double x) {
    return wpg_sea_table_find(&c->source->seas, wpg_source_value(c->source, x, 0));
}

static double density_at(double x, void *context) { return sea_at(context, x).density; }

static double shape_at(double x, void *context) {
    const cloud *c = context;
    const wpg_sea sea = sea_at(c, x);
    return sea.strip
               ? sea.density / c->fullest.density + sea.fermi_rapidity / c->fullest.fermi_rapidity
               : 0;
}

static bool holds_gas(double x, void *context) {
    const cloud *c = context;
    return wpg_source_value(c->source, x, 0) > 0;
}

static wpg_status lay_probes(cloud *c, wpg_error *error) {
    const wpg_source *source = c->source;
    const double lo = source->region[0], hi = source->region[1];
    bool done = wpg_places_add(&c->probes, lo) && wpg_places_add(&c->probes, hi);
    for (int k = 0; done && !source->uniform && k < EVEN_PROBES; k++) {
        done = wpg_places_add(&c->probes, lo + (hi - lo) * (k + 0.5) / EVEN_PROBES);
    }
    WPG_TRY(done ? wpg_places_add_turns(&c->probes, source->value, lo, hi, error)
                 : wpg_fail_memory(error));
    for (size_t k = 0; k < c->probes.count; k++) {
        c->probes.at[k] = wpg_source_inside(source, c->probes.at[k]);
    }
    wpg_places_sort(&c->probes);
    return WPG_OK;
}

static wpg_status find_peak(cloud *c, wpg_sea_table *seas, wpg_error *error) {
    wpg_profile_peaks *peaks = &c->table->peaks;
    wpg_thermal_spec most = {.value = -INFINITY};
    for (size_t k = 0; k < c->probes.count; k++) {
        wpg_thermal_spec spec;
        WPG_TRY(wpg_source_read(c->source, c->probes.at[k], &spec, error));
        if (spec.value > most.value) {
            most = spec;
            peaks->x = c->probes.at[k];
        }
    }
    wpg_thermal *peak = wpg_thermal_new(c->source->thermo, most, NULL, error);
    if (!peak) {
        return wpg_source_place_error(c->source, peaks->x, error);
    }
    peaks->mu = peak->mu;
    wpg_thermal_free(peak);
    WPG_TRY(wpg_sea_table_cover(seas, most.value, error));
    c->fullest = wpg_sea_table_find(seas, most.value);
    peaks->density = c->fullest.density;
    c->table->theta_max = c->fullest.fermi_rapidity;
    c->table->theta_min = -c->table->theta_max;
    if (!(peaks->density > 0) && most.given == WPG_GIVEN_MU) {
        return wpg_fail_input(error, wpg_source_key(c->source),
                              "at temperature 0 there is no gas unless %s is positive somewhere in "
                              "the region; raise it",
                              c->source->potential ? "mu - V" : "mu");
    }
    return WPG_OK;
}

static wpg_status add_stretch(cloud *c, double hi, size_t first, size_t end, wpg_error *error) {
    wpg_panels *panels = &c->table->x;
    const double lo = panels->count ? panels->edges[panels->count] : c->source->region[0];
    const wpg_fit fit = {.function = {shape_at, c},
                         .tolerance = TOLERANCE,
                         .scale = c->source->given == WPG_GIVEN_MU ? LEAST_SCALE : 0,
                         .probes = c->probes.at + first,
                         .probe_count = end - first,
                         .limit = MAX_PANELS};
    const wpg_fit_result result = wpg_panels_fit(panels, &fit, lo, hi);
    if (result == WPG_FIT_ROUGH) {
        return wpg_source_refuse_rough(c->source, false, error);
    }
    return result == WPG_FIT_DONE ? WPG_OK : wpg_fail_memory(error);
}

/* Each edge of the cloud becomes an edge of the panels, unless it all but touches another. */
static wpg_status lay_panels(cloud *c, wpg_error *error) {
    const double *x = c->probes.at, *region = c->source->region;
    const double least = WPG_LEAST_STRIP * (fabs(region[0]) + fabs(region[1]));
    double last = region[0];
    size_t first = 0;
    for (size_t k = 1; k < c->probes.count; k++) {
        const bool filled = holds_gas(x[k], c);
        if (filled == holds_gas(x[k - 1], c)) {
            continue;
        }
        const double edge =
            wpg_boundary(holds_gas, c, x[filled ? k : k - 1], x[filled ? k - 1 : k]);
        if (edge - last > least && region[1] - edge > least) {
            WPG_TRY(add_stretch(c, edge, first, k, error));
            last = edge;
            first = k;
        }
    }
    return add_stretch(c, region[1], first, c->probes.count, error);
}

static wpg_status build(cloud *c, wpg_sea_table *seas, wpg_error *error) {
    WPG_TRY(lay_probes(c, error));
    WPG_TRY(find_peak(c, seas, error));
    WPG_TRY(lay_panels(c, error));
    double *densities = wpg_panels_sample(&c->table->x, (wpg_function){density_at, c});
    if (!densities) {
        return wpg_fail_memory(error);
    }
    c->table->number = c->table->packets = wpg_panels_integral(&c->table->x, densities);
    free(densities);
    return WPG_OK;
}

wpg_status wpg_profile_table_set_ground(wpg_profile_table *table, wpg_source *source,
                                        wpg_error *error) {
    cloud c = {.table = table, .source = source};
    const wpg_status status = build(&c, &source->seas, error);
    free(c.probes.at);
    return status;
}
