/* Var(N) of a profile in the local density approximation: the integral of rho f (1^dr)^2 over x and
 * theta (Doyon 2017). */
#include <stdlib.h>

#include "thermo/convolution.h"
#include "thermo/profile_table.h"

/* The fit of rho in theta, whose panels also resolve the edge at which f changes. Strips are cut to
 * hold at most MOST_SHARE of the packets, and left out below LEAST_SHARE. All are choices. */
static const double TOLERANCE = 1e-4, MOST_SHARE = 0.05, LEAST_SHARE = 1e-7;
enum { EVEN_PROBES = 128, MAX_PANELS = 4096 };

/* Gauss's rule of three points on [-1, 1]. */
enum { POINTS = 3 };
static const double NODES[POINTS] = {-0.7745966692414834, 0, 0.7745966692414834};
static const double WEIGHTS[POINTS] = {5.0 / 9, 8.0 / 9, 5.0 / 9};

typedef struct {
    const wpg_profile *profile;
    const wpg_source *source;
    double x;
    double number, variance; /* by the same rule, so that its error cancels in their ratio */
} sums;

static double rho_at(double theta, void *context) {
    const sums *s = context;
    return wpg_profile_rho(s->profile, s->x, theta);
}

static wpg_status add_place(sums *s, double length, wpg_error *error) {
    const wpg_source *source = s->source;
    const double beams[] = {-source->bragg, source->bragg};
    const wpg_fit fit = {.function = {rho_at, s},
                         .tolerance = TOLERANCE,
                         .even_probes = EVEN_PROBES,
                         .probes = source->rho ? source->peaks.at : beams,
                         .probe_count = source->rho ? source->peaks.count : 2,
                         .limit = MAX_PANELS};
    double range[2];
    wpg_profile_theta_range(s->profile, range);
    wpg_panels panels = {0};
    const wpg_fit_result result = wpg_panels_fit(&panels, &fit, range[0], range[1]);
    for (size_t i = 0; result == WPG_FIT_DONE && i < wpg_panels_size(&panels); i++) {
        const double theta = wpg_panels_node(&panels, i), rho = rho_at(theta, s);
        const double n = rho > 0 ? wpg_profile_occupation(s->profile, s->x, theta) : 0;
        if (n > 0) {
            const double packets = length * wpg_panels_weight(&panels, i) * rho;
            s->number += packets;
            s->variance += packets * wpg_statistical_factor(source->statistics, n) *
                           pow(source->thermo->cell_area * rho / n, 2);
        }
    }
    wpg_panels_release(&panels);
    if (result == WPG_FIT_ROUGH) {
        return wpg_fail_input(error, wpg_source_key(source),
                              "the state has features in theta too many or too narrow to find the "
                              "variance of N; smooth it");
    }
    return result == WPG_FIT_DONE ? WPG_OK : wpg_fail_memory(error);
}

static wpg_status add_strip(sums *s, double lo, double hi, wpg_error *error) {
    double share = 0;
    for (int j = 0; j < POINTS; j++) {
        share += WEIGHTS[j] * (hi - lo) / 2 / wpg_profile_number(s->profile) *
                 wpg_profile_density(s->profile, (lo + hi) / 2 + (hi - lo) / 2 * NODES[j]);
    }
    const int parts = !(share > LEAST_SHARE) ? 0
                      : s->source->uniform   ? 1
                                             : (int)ceil(share / MOST_SHARE);
    for (int part = 0; part < parts; part++) {
        const double half = (hi - lo) / parts / 2;
        for (int j = 0; j < POINTS; j++) {
            s->x = lo + half * (2 * part + 1 + NODES[j]);
            WPG_TRY(add_place(s, half * WEIGHTS[j], error));
        }
    }
    return WPG_OK;
}

wpg_status wpg_profile_number_variance(const wpg_profile *profile, double *variance,
                                       wpg_error *error) {
    const wpg_profile_table *table = wpg_profile_table_of(profile);
    sums s = {.profile = profile, .source = wpg_profile_source(profile)};
    *variance = table->number_variance;
    if (!s.source->rho && s.source->bragg == 0) {
        return WPG_OK;
    }
    for (size_t p = 0; p < table->x.count; p++) {
        WPG_TRY(add_strip(&s, table->x.edges[p], table->x.edges[p + 1], error));
    }
    *variance = s.number > 0 ? table->number * s.variance / s.number : 0;
    return WPG_OK;
}
