/* Decides what surrounds the tracers. See "Tracers" in docs/initial-states.md. */
#include "sample/prediction.h"

#include "model/models.h"
#include "sample/method.h"

/* An edge counts if it is within a mean spacing of x = 0, and within this share of the region,
 * which a thin gas may not fill with one packet. A choice. */
static const double NEAR_SHARE = 0.01;
/* A jump is a change of rho by JUMP_SHARE of the peak density across BESIDE of the region. The
 * first is far above the error of a profile, and the second above that of a jump's place. */
static const double JUMP_SHARE = 1e-3, BESIDE = 1e-9;

typedef enum { GAS, VACUUM, NEITHER } surroundings;

static bool is_filled(const wpg_sampler *sampler, double x) {
    const wpg_scales *scales = &sampler->scales;
    return x > scales->x_lo && x < scales->x_hi && !wpg_sampler_removes(sampler, x);
}

static bool jumps_at_origin(const wpg_sampler *sampler, double peak) {
    enum { POINTS = 16384 };

    const double beside = BESIDE * (sampler->scales.x_hi - sampler->scales.x_lo);
    double range[2], change = 0;
    wpg_profile_theta_range(sampler->profile, range);
    const double step = (range[1] - range[0]) / POINTS;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        for (int k = 0; k < POINTS; k++) {
            const double theta = range[0] + step * (k + 0.5);
            change += fabs(wpg_profile_species_rho(sampler->profile, s, beside, theta) -
                           wpg_profile_species_rho(sampler->profile, s, -beside, theta)) *
                      step;
        }
    }
    /* Those points may miss a narrow peak. */
    change = fmax(change, fabs(wpg_profile_density(sampler->profile, beside) -
                               wpg_profile_density(sampler->profile, -beside)));
    return change > JUMP_SHARE * peak;
}

static surroundings surroundings_of(const wpg_sampler *sampler) {
    if (!sampler->profile) {
        return NEITHER;
    }
    const double peak = wpg_profile_density(sampler->profile, sampler->densest);
    const double near = fmin(1 / peak, NEAR_SHARE * (sampler->scales.x_hi - sampler->scales.x_lo));
    const bool filled = is_filled(sampler, 0);
    if (is_filled(sampler, -near) != filled || is_filled(sampler, near) != filled) {
        return NEITHER;
    }
    return !filled ? VACUUM : jumps_at_origin(sampler, peak) ? NEITHER : GAS;
}

wpg_status wpg_sampler_predict_tracers(const wpg_sampler *sampler, double *velocity,
                                       double *spreading, wpg_error *error) {
    const wpg_numbers *tracers = &sampler->spec.tracers;
    const surroundings around = tracers->count > 0 ? surroundings_of(sampler) : NEITHER;
    for (size_t k = 0; k < tracers->count; k++) {
        const double theta = wpg_reduced_rapidity(sampler->kernel, tracers->values[k]);
        const size_t s = wpg_listed_species(&sampler->spec.tracer_species, k);
        wpg_tracer_prediction prediction = {NAN, NAN};
        if (around == GAS) {
            WPG_TRY(wpg_profile_species_tracer(sampler->profile, s, 0, theta, &prediction, error));
        } else if (around == VACUUM) {
            prediction =
                (wpg_tracer_prediction){wpg_bare_velocity(sampler->kernel->species + s, theta), 0};
        }
        velocity[k] = prediction.velocity;
        spreading[k] = prediction.spreading;
    }
    return WPG_OK;
}
