/* What a tracer does in the exact state at one place of a profile. */
#include <stdio.h>
#include <string.h>

#include "thermo/convolution.h"
#include "thermo/profile_source.h"

typedef struct {
    const wpg_source *source;
    wpg_local_state local;
} background;

static double rho_before_kick(const background *gas, double theta) {
    const wpg_local_state *local = &gas->local;
    if (local->thermal) {
        return wpg_thermal_at(local->thermal, theta).rho;
    }
    const wpg_thermo *thermo = gas->source->thermo;
    const double n = wpg_source_filling(gas->source, local->x, theta);
    return n > 0 ? n * (1 + wpg_convolve(thermo, &local->panels, local->rho, theta)) /
                       thermo->cell_area
                 : 0;
}

static bool gives_rho(const wpg_source *source) { return source->rho && !source->is_filling; }

static double exact_rho(double theta, void *context) {
    const background *gas = context;
    const double kick = gas->source->bragg;
    if (gives_rho(gas->source)) {
        return wpg_source_rho(gas->source, gas->local.x, theta);
    }
    return kick == 0
               ? rho_before_kick(gas, theta)
               : (rho_before_kick(gas, theta - kick) + rho_before_kick(gas, theta + kick)) / 2;
}

static wpg_status predict(background *gas, double theta, wpg_tracer_prediction *prediction,
                          wpg_error *error) {
    const wpg_source *source = gas->source;
    wpg_local_state *local = &gas->local;
    if (source->ground && local->range[1] == 0) {
        *prediction = (wpg_tracer_prediction){wpg_bare_velocity(source->thermo->species, theta), 0};
        return WPG_OK;
    }
    const double kick = gives_rho(source) ? 0 : fabs(source->bragg), beams[] = {-kick, kick};
    if (!wpg_places_mix(&local->probes, kick)) {
        return wpg_fail_memory(error);
    }
    const wpg_distribution state = {.rho = {exact_rho, gas},
                                    .range = {local->range[0] - kick, local->range[1] + kick},
                                    .peaks = source->rho ? local->probes.at : beams,
                                    .peak_count = source->rho ? local->probes.count : 2};
    WPG_TRY(wpg_thermo_tracer(source->thermo, &state, theta, prediction, error));
    /* Where n is 1, f = 1 - n is 0 but for the error of the fit. */
    if ((source->ground && kick == 0) || (source->is_filling && prediction->spreading < 0)) {
        prediction->spreading = 0;
    }
    return WPG_OK;
}

wpg_status wpg_profile_tracer(const wpg_profile *profile, double x, double theta,
                              wpg_tracer_prediction *prediction, wpg_error *error) {
    const wpg_source *source = wpg_profile_source(profile);
    background gas = {.source = source};
    wpg_status status =
        wpg_local_state_set(&gas.local, source, wpg_source_inside(source, x), NULL, error);
    if (status == WPG_OK) {
        status = predict(&gas, theta, prediction, error);
    }
    if (status == WPG_BAD_INPUT && strcmp(error->key, "initial.rho") == 0) {
        snprintf(error->key, sizeof error->key, "%s", wpg_source_key(source));
    }
    wpg_local_state_release(&gas.local);
    return status;
}
