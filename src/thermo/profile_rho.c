/* States given as a formula in x and theta, for rho or for the filling. */
#include <math.h>
#include <stdlib.h>

#include "support/check.h"
#include "thermo/convolution.h"
#include "thermo/profile_source.h"

/* The fit of rho at one x. These are choices: the tolerance lies well below that of the table built
 * on it, and a uniform state, which needs few fits, can afford more probes. The panels of a filling
 * cost a matrix. */
static const double FIT_TOLERANCE = 1e-8, FILLING_TOLERANCE = 3e-7;

/* A filling may pass its limit by this much, which allows for the rounding of a formula. */
static const double OVERFILL = 1e-12;
enum { FIT_PROBES = 256, UNIFORM_FIT_PROBES = 8192, MAX_PANELS = 1024 };

/* Features below this share of the mean of rho are not looked for, and the search at one x encloses
 * at most this many nodes. Choices, as it runs thousands of times. */
static const double NEGLIGIBLE = 1e-9, EFFORT = 1 << 18;

wpg_status wpg_source_refuse_rho(const wpg_source *source, double x, double theta,
                                 wpg_error *error) {
    wpg_fail_input(error, wpg_source_key(source),
                   "%s is %g at theta = %g; make it finite and not negative, for example with "
                   "max(0, ...)",
                   wpg_source_noun(source),
                   wpg_formula_eval(source->rho, (const double[]){x, theta}), theta);
    return wpg_source_place_error(source, x, error);
}

typedef struct {
    const wpg_source *source;
    double x;
    double bad_theta;           /* NaN while all is well */
    double highest, highest_at; /* of a filling */
} rho_probe;

static double unkicked(rho_probe *probe, double theta) {
    const wpg_source *source = probe->source;
    const double kick = wpg_source_margin(source);
    theta = wpg_thermo_wrap(source->thermo, theta);
    if (!(theta >= source->range[0] + kick && theta <= source->range[1] - kick)) {
        return 0;
    }
    const double rho = wpg_formula_eval(source->rho, (const double[]){probe->x, theta});
    if (rho >= 0 && isfinite(rho)) {
        return rho;
    }
    probe->bad_theta = theta;
    return 0;
}

static double probe_rho(double theta, void *context) {
    rho_probe *probe = context;
    if (probe->source->is_filling) {
        const double n = unkicked(probe, theta);
        probe->highest_at = n > probe->highest ? theta : probe->highest_at;
        probe->highest = fmax(probe->highest, n);
        return n / probe->source->thermo->cell_area;
    }
    const double kick = probe->source->bragg;
    return kick == 0 ? unkicked(probe, theta)
                     : (unkicked(probe, theta - kick) + unkicked(probe, theta + kick)) / 2;
}

double wpg_source_rho(const wpg_source *source, double x, double theta) {
    WPG_ASSERT(source->rho && !source->is_filling);
    return probe_rho(theta, &(rho_probe){.source = source, .x = x});
}

double wpg_source_filling(const wpg_source *source, double x, double theta) {
    WPG_ASSERT(source->is_filling);
    return fmin(unkicked(&(rho_probe){.source = source, .x = x}, theta),
                source->statistics->most_occupation);
}

static wpg_status check_probes(const rho_probe *probe, wpg_error *error) {
    const wpg_source *source = probe->source;
    const wpg_statistics_type *statistics = source->statistics;
    if (!isnan(probe->bad_theta)) {
        return wpg_source_refuse_rho(source, probe->x, probe->bad_theta, error);
    }
    if (probe->highest > statistics->most_occupation + OVERFILL) {
        wpg_fail_input(
            error, wpg_source_key(source),
            "the filling is %.8g at theta = %g, but %s allow at most %g; lower it, or use "
            "classical statistics",
            probe->highest, probe->highest_at, statistics->particles, statistics->most_occupation);
        return wpg_source_place_error(source, probe->x, error);
    }
    return WPG_OK;
}

static wpg_status find_probes(wpg_local_state *local, const wpg_source *source, size_t even,
                              wpg_error *error) {
    const double kick = wpg_source_margin(source), lo = source->range[0], hi = source->range[1];
    const wpg_section section = {source->rho, 1, {local->x}};
    WPG_TRY(wpg_places_add_landmarks(
        &local->probes, &section, lo + kick, hi - kick,
        (wpg_scrutiny){(hi - lo) / (double)even, NEGLIGIBLE * source->mean_rho, EFFORT}, error));
    return source->is_filling || wpg_thermo_mix(source->thermo, &local->probes, fabs(source->bragg))
               ? WPG_OK
               : wpg_fail_memory(error);
}

wpg_status wpg_local_state_fit_rho(wpg_local_state *local, const wpg_source *source, double x,
                                   wpg_error *error) {
    const double kick = source->is_filling ? wpg_source_margin(source) : 0;
    *local = (wpg_local_state){.x = x, .range = {source->range[0] + kick, source->range[1] - kick}};
    const size_t even = source->uniform ? UNIFORM_FIT_PROBES : FIT_PROBES;
    if (source->may_be_narrow) {
        WPG_TRY(find_probes(local, source, even, error));
    }
    rho_probe probe = {.source = source, .x = x, .bad_theta = NAN};
    const wpg_fit fit = {.function = {probe_rho, &probe},
                         .tolerance = source->is_filling ? FILLING_TOLERANCE : FIT_TOLERANCE,
                         .even_probes = even,
                         .probes = local->probes.at,
                         .probe_count = local->probes.count,
                         .limit = MAX_PANELS};
    const wpg_fit_result result =
        wpg_panels_fit(&local->panels, &fit, local->range[0], local->range[1]);
    if (result == WPG_FIT_ROUGH) {
        wpg_fail_input(error, wpg_source_key(source),
                       "%s has features in theta too many or too narrow to integrate; smooth it",
                       wpg_source_noun(source));
        return wpg_source_place_error(source, local->x, error);
    }
    local->rho = result == WPG_FIT_DONE ? wpg_panels_sample(&local->panels, fit.function) : NULL;
    if (!local->rho) {
        return wpg_fail_memory(error);
    }
    local->density = wpg_panels_integral(&local->panels, local->rho);
    return check_probes(&probe, error);
}
