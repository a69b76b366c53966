/* States given as a formula rho(x, theta). */
#include <math.h>
#include <stdlib.h>

#include "support/check.h"
#include "thermo/profile_source.h"

static const char *const KEY = "initial.rho";

/* The fit of rho at one x. These are choices: the tolerance lies well below that of the table built
 * on it, and a uniform state, which needs few fits, can afford more probes. */
static const double FIT_TOLERANCE = 1e-8;
enum { FIT_PROBES = 256, UNIFORM_FIT_PROBES = 8192, MAX_PANELS = 1024 };

/* Features below this share of the mean of rho are not looked for, and the search at one x encloses
 * at most this many nodes. Choices, as it runs thousands of times. */
static const double NEGLIGIBLE = 1e-9, EFFORT = 1 << 18;

wpg_status wpg_source_refuse_rho(const wpg_source *source, double x, double theta,
                                 wpg_error *error) {
    wpg_fail_input(error, KEY,
                   "rho is %g at theta = %g; make it finite and not negative, for example with "
                   "max(0, ...)",
                   wpg_formula_eval(source->rho, (const double[]){x, theta}), theta);
    return wpg_source_place_error(source, x, error);
}

typedef struct {
    const wpg_source *source;
    double x;
    double bad_theta; /* NaN while all is well */
} rho_probe;

static double unkicked(rho_probe *probe, double theta) {
    const wpg_source *source = probe->source;
    const double kick = fabs(source->bragg);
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
    const double kick = probe->source->bragg;
    return kick == 0 ? unkicked(probe, theta)
                     : (unkicked(probe, theta - kick) + unkicked(probe, theta + kick)) / 2;
}

double wpg_source_rho(const wpg_source *source, double x, double theta) {
    WPG_ASSERT(source->rho);
    return probe_rho(theta, &(rho_probe){source, x, NAN});
}

static wpg_status find_probes(wpg_local_state *local, const wpg_source *source, size_t even,
                              wpg_error *error) {
    const double kick = fabs(source->bragg), lo = source->range[0], hi = source->range[1];
    const wpg_section section = {source->rho, 1, {local->x}};
    WPG_TRY(wpg_places_add_landmarks(
        &local->probes, &section, lo + kick, hi - kick,
        (wpg_scrutiny){(hi - lo) / (double)even, NEGLIGIBLE * source->mean_rho, EFFORT}, error));
    return wpg_places_mix(&local->probes, kick) ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_local_state_fit_rho(wpg_local_state *local, const wpg_source *source,
                                   wpg_error *error) {
    const size_t even = source->uniform ? UNIFORM_FIT_PROBES : FIT_PROBES;
    if (source->may_be_narrow) {
        WPG_TRY(find_probes(local, source, even, error));
    }
    rho_probe probe = {source, local->x, NAN};
    const wpg_fit fit = {.function = {probe_rho, &probe},
                         .tolerance = FIT_TOLERANCE,
                         .even_probes = even,
                         .probes = local->probes.at,
                         .probe_count = local->probes.count,
                         .limit = MAX_PANELS};
    const wpg_fit_result result =
        wpg_panels_fit(&local->panels, &fit, source->range[0], source->range[1]);
    if (result == WPG_FIT_ROUGH) {
        wpg_fail_input(error, KEY,
                       "rho has features in theta too many or too narrow to integrate; smooth it");
        return wpg_source_place_error(source, local->x, error);
    }
    local->rho = result == WPG_FIT_DONE ? wpg_panels_sample(&local->panels, fit.function) : NULL;
    if (!local->rho) {
        return wpg_fail_memory(error);
    }
    local->density = wpg_panels_integral(&local->panels, local->rho);
    local->range[0] = source->range[0];
    local->range[1] = source->range[1];
    return isnan(probe.bad_theta) ? WPG_OK
                                  : wpg_source_refuse_rho(source, local->x, probe.bad_theta, error);
}
