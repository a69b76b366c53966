/* What a tracer does in the exact state at one place of a profile. */
#include <stdio.h>
#include <string.h>

#include "thermo/fluctuations.h"
#include "thermo/profile_source.h"

typedef struct {
    const wpg_source *source;
    const wpg_local_state *local;
    size_t s;
} background;

static double rho_before_kick(const background *gas, double theta) {
    const wpg_local_state *local = gas->local;
    if (local->thermal) {
        return wpg_thermal_species_at(local->thermal, gas->s, theta).rho;
    }
    const double n = wpg_source_filling(wpg_source_part(gas->source, gas->s), local->x, theta);
    return n > 0 ? n * wpg_local_state_weight(local, gas->source, gas->s, theta) /
                       gas->source->thermo->cell_area
                 : 0;
}

static bool gives_rho(const wpg_source *source) { return source->rho && !source->is_filling; }

static double exact_rho(double theta, void *context) {
    const background *gas = context;
    const double kick = gas->source->bragg;
    if (gives_rho(gas->source)) {
        return wpg_source_rho(wpg_source_part(gas->source, gas->s), gas->local->x, theta);
    }
    return kick == 0
               ? rho_before_kick(gas, theta)
               : (rho_before_kick(gas, theta - kick) + rho_before_kick(gas, theta + kick)) / 2;
}

static wpg_status predict(const wpg_source *source, wpg_local_state *local, size_t s, double theta,
                          wpg_tracer_prediction *prediction, wpg_error *error) {
    const wpg_thermo *thermo = source->thermo;
    if (source->ground && local->range[1] == 0) {
        *prediction = (wpg_tracer_prediction){wpg_bare_velocity(source->thermo->species, theta), 0};
        return WPG_OK;
    }
    const double kick = gives_rho(source) ? 0 : fabs(source->bragg);
    const double margin = gives_rho(source) ? 0 : wpg_source_margin(source);
    bool done = true;
    for (size_t k = 0; done && !source->rho && k < thermo->species_count; k++) {
        done =
            wpg_places_add(&local->probes, thermo->dispersions ? thermo->dispersions[k].bottom : 0);
    }
    if (!done || !wpg_thermo_mix(thermo, &local->probes, kick)) {
        return wpg_fail_memory(error);
    }
    background gases[WPG_MAX_SPECIES];
    wpg_distribution states[WPG_MAX_SPECIES];
    for (size_t k = 0; k < thermo->species_count; k++) {
        gases[k] = (background){source, local, k};
        states[k] =
            (wpg_distribution){.rho = {exact_rho, gases + k},
                               .range = {local->range[0] - margin, local->range[1] + margin},
                               .peaks = local->probes.at,
                               .peak_count = local->probes.count};
    }
    WPG_TRY(wpg_thermo_species_tracer(thermo, states, s, theta, prediction, error));
    /* Where n is 1, f = 1 - n is 0 but for the error of the fit. */
    if ((source->ground && kick == 0) || (source->is_filling && prediction->spreading < 0)) {
        prediction->spreading = 0;
    }
    return WPG_OK;
}

wpg_status wpg_profile_species_tracer(const wpg_profile *profile, size_t s, double x, double theta,
                                      wpg_tracer_prediction *prediction, wpg_error *error) {
    const wpg_source *source = wpg_profile_source(profile);
    wpg_local_state local;
    wpg_status status =
        wpg_local_state_set(&local, source, wpg_source_inside(source, x), NULL, error);
    if (status == WPG_OK) {
        status = predict(source, &local, s, theta, prediction, error);
    }
    if (status == WPG_BAD_INPUT && strcmp(error->key, "initial.rho") == 0) {
        snprintf(error->key, sizeof error->key, "%s", wpg_source_key(source));
    }
    wpg_local_state_release(&local);
    return status;
}

wpg_status wpg_profile_tracer(const wpg_profile *profile, double x, double theta,
                              wpg_tracer_prediction *prediction, wpg_error *error) {
    return wpg_profile_species_tracer(profile, 0, x, theta, prediction, error);
}
