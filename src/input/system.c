/* Builds the kernel, the sampler and the forces that the settings describe. */
#include "wpg/system.h"

#include <math.h>

#include "input/domain.h"
#include "model/models.h"

/* What the input says of the speed before any state is solved, which a shift with a pole would make
 * fail for no clear reason. 0 where it says nothing. */
static double foreseen_speed(const wpg_initial_spec *initial) {
    double speed = 0;
    for (size_t i = 0; i < initial->theta.count; i++) {
        speed = hypot(speed, initial->theta.values[i] / sqrt((double)initial->theta.count));
    }
    wpg_error ignored;
    wpg_formula *temperature = initial->local.temperature.text
                                   ? wpg_formula_new(&initial->local.temperature,
                                                     (const char *const[]){"x", NULL}, &ignored)
                                   : NULL;
    if (temperature) {
        const double middle = 0.5 * initial->local.region[0] + 0.5 * initial->local.region[1];
        speed = sqrt(wpg_formula_eval(temperature, &middle));
    }
    wpg_formula_free(temperature);
    return isfinite(speed) ? speed : 0;
}

static bool build(wpg_system *system, const wpg_settings *settings, wpg_error *error) {
    system->kernel = wpg_kernel_new_unchecked(&settings->kernel, error);
    if (!system->kernel ||
        wpg_kernel_check_speed(system->kernel, foreseen_speed(&settings->initial), error) !=
            WPG_OK) {
        return false;
    }
    system->sampler =
        wpg_sampler_new(&settings->initial, system->kernel, settings->ring, settings->seed, error);
    if (!system->sampler) {
        return false;
    }
    const wpg_domain domain = wpg_domain_of(settings, system->sampler);
    if (wpg_kernel_check_speed(system->kernel, domain.speed, error) != WPG_OK) {
        return false;
    }
    if (settings->potential.kind != WPG_POTENTIAL_NONE) {
        system->potential = wpg_potential_new(&settings->potential, &domain, error);
        if (!system->potential) {
            return false;
        }
    }
    if (settings->pair.kind != WPG_PAIR_NONE) {
        system->pair = wpg_pair_new(&settings->pair, &domain, error);
        return system->pair != NULL;
    }
    return true;
}

wpg_status wpg_system_build(wpg_system *system, const wpg_settings *settings, wpg_error *error) {
    *system = (wpg_system){0};
    if (!build(system, settings, error)) {
        wpg_settings_locate(settings, error);
        return error->status;
    }
    system->model = (wpg_model){.kernel = system->kernel,
                                .potential = system->potential,
                                .pair = system->pair,
                                .ring = settings->ring};
    return WPG_OK;
}

void wpg_system_release(wpg_system *system) {
    if (system->pair) {
        wpg_pair_free(system->pair);
    }
    if (system->potential) {
        wpg_potential_free(system->potential);
    }
    if (system->sampler) {
        wpg_sampler_free(system->sampler);
    }
    if (system->kernel) {
        wpg_kernel_free(system->kernel);
    }
    *system = (wpg_system){0};
}
