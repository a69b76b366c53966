/* Builds the kernel, the profile and the forces, without the tables of a sampler. */
#include "input/hydro_system.h"

#include <stdlib.h>

#include "hydro/start.h"
#include "input/system_parts.h"
#include "model/models.h"
#include "sample/method.h"

/* The root mean square bare velocity at x. It only says what is negligible, so a plain sum will do.
 */
static double speed_at(const wpg_profile *profile, const wpg_kernel *kernel, double x) {
    enum { POINTS = 2048 };
    double range[2], number = 0, squares = 0;
    wpg_profile_theta_range(profile, range);
    for (size_t s = 0; s < kernel->species_count; s++) {
        for (int k = 0; k < POINTS; k++) {
            const double theta = range[0] + (range[1] - range[0]) * (k + 0.5) / POINTS;
            const double rho = wpg_profile_species_rho(profile, s, x, theta);
            const double velocity = wpg_bare_velocity(kernel->species + s, theta);
            number += rho;
            squares += rho * velocity * velocity;
        }
    }
    return number > 0 ? sqrt(squares / number) : 0;
}

static wpg_status describe_state(wpg_sampler *sampler, const wpg_settings *settings,
                                 wpg_error *error) {
    wpg_start start;
    const wpg_status status =
        wpg_start_set(&start, settings, sampler->profile, sampler->kernel, error);
    if (status == WPG_OK) {
        double *region = sampler->spec.local.region;
        wpg_profile_region(sampler->profile, region);
        sampler->scales = (wpg_scales){wpg_profile_packets(sampler->profile), region[0], region[1],
                                       speed_at(sampler->profile, sampler->kernel, start.densest)};
        sampler->kept = start.number / wpg_profile_number(sampler->profile);
        sampler->densest = start.densest;
    }
    wpg_start_release(&start);
    return status;
}

wpg_status wpg_hydro_system_build(wpg_system *system, const wpg_settings *settings,
                                  wpg_error *error) {
    *system = (wpg_system){0};
    WPG_TRY(wpg_hydro_accepts(settings, error));
    WPG_TRY(wpg_system_add_kernel(system, settings, &wpg_strings_of_a_run, error));
    system->sampler = malloc(sizeof *system->sampler);
    if (!system->sampler) {
        return wpg_fail_memory(error);
    }
    *system->sampler =
        (wpg_sampler){.spec = settings->initial,
                      .kernel = system->kernel,
                      .geometry = wpg_geometry_with(settings->ring, settings->walls)};
    system->sampler->profile = wpg_profile_new(&system->sampler->spec.local, system->kernel, error);
    if (!system->sampler->profile) {
        /* It fails there too, and more clearly if the kernel is at fault. */
        wpg_system_release(system);
        return wpg_system_build(system, settings, error);
    }
    WPG_TRY(describe_state(system->sampler, settings, error));
    return wpg_system_add_forces(system, settings, error);
}
