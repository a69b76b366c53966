/* The range of transfer_distribution for an input that names none. If the transfer goes further,
 * the run warns of it. */
#include <math.h>

#include "input/measure/measure.h"
#include "model/geometry.h"

/* Choices. N and the flow round a ring exceed their typical values by at most SIGMAS standard
 * deviations and SPEEDS times. All rows and cuts together get about MOST_ENTRIES on either side of
 * 0, but none is cut below LEAST_REACH. */
static const double SIGMAS = 6, SPEEDS = 2, MOST_ENTRIES = 0x1p19, LEAST_REACH = 256;

/* The transfer counts a string by its length. The mean of a drawn gas, or the most of a list. */
static double particles_per_packet(const wpg_settings *settings, const wpg_system *system) {
    const wpg_profile *profile = wpg_sampler_profile(system->sampler);
    if (settings->kernel.kind != WPG_KERNEL_XXZ) {
        return 1;
    }
    return profile ? fmax(wpg_profile_number(profile) / wpg_profile_packets(profile), 1)
                   : (double)wpg_kernel_species_count(system->kernel);
}

void wpg_choose_transfer_range(wpg_settings *settings, const wpg_system *system) {
    wpg_measure_spec *measure = &settings->measure;
    if (measure->cuts.count == 0 || wpg_is_given(settings, "measure.transfer")) {
        return;
    }
    const wpg_scales scales = wpg_sampler_scales(system->sampler);
    const double end = settings->times.values[settings->times.count - 1];
    const wpg_geometry geometry = wpg_geometry_of(settings->ring);
    const double laps = wpg_is_ring(geometry) ? SPEEDS * scales.speed * end / geometry.period : 0;
    const double possible = (scales.packets + SIGMAS * (sqrt(scales.packets) + 1)) * (1 + laps) *
                            particles_per_packet(settings, system);
    const double affordable =
        fmax(MOST_ENTRIES / (double)(settings->times.count * measure->cuts.count), LEAST_REACH);
    /* A power of two, so that builds which round the scales differently agree. */
    measure->transfer[1] = exp2(ceil(log2(fmin(possible, affordable))));
    measure->transfer[0] = -measure->transfer[1];
    wpg_entry_named(settings, "measure.transfer")->origin = WPG_BY_DEFAULT;
}
