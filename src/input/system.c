/* Builds the kernel, the sampler and the forces that the settings describe. */
#include "wpg/system.h"

static bool build(wpg_system *system, const wpg_settings *settings, wpg_error *error) {
    system->kernel = wpg_kernel_new(&settings->kernel, error);
    if (!system->kernel) {
        return false;
    }
    system->sampler =
        wpg_sampler_new(&settings->initial, system->kernel, settings->ring, settings->seed, error);
    if (!system->sampler) {
        return false;
    }
    const wpg_scales scales = wpg_sampler_scales(system->sampler);
    const wpg_domain domain = {.ring = settings->ring,
                               .x_lo = scales.x_lo,
                               .x_hi = scales.x_hi,
                               .t_end = settings->times.values[settings->times.count - 1],
                               .speed = scales.speed};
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
