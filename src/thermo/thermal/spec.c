/* Checks what a thermal state is asked to be, and turns it into a goal for the solver. */
#include <float.h>

#include "thermo/ground/fermi_sea.h"
#include "thermo/species/mixture.h"

/* Temperatures are kept to this range, a choice that leaves their powers far from overflow. */
static const double COLDEST = 1e-100, HOTTEST = 1e100;

/* The kernel's strength is integrated over this many thermal speeds, where a free gas is down to
 * 3e-4 of its peak. Where nothing else limits the occupation, it is followed to 5e-32. */
static const double THERMAL_SPEEDS = 4, ALL_THERMAL_SPEEDS = 12;

const char *wpg_thermal_key(wpg_thermal_spec spec) {
    return spec.given == WPG_GIVEN_MU ? "initial.mu" : "initial.density";
}

wpg_status wpg_thermal_check(const wpg_thermo *thermo, wpg_thermal_spec spec, wpg_error *error) {
    const bool ground = spec.temperature == 0;
    if (ground && wpg_thermo_is_general(thermo)) {
        return wpg_fail_input(
            error, "initial.temperature",
            "the temperature is 0, but ground states are solved only for one species with the "
            "energy theta^2/2; give a small positive temperature, or a filling such as "
            "\"abs(theta) < 1\"");
    }
    if (ground && !isfinite(thermo->statistics->most_occupation)) {
        return wpg_fail_input(
            error, "initial.temperature",
            "the temperature is 0, but %s %s; make it positive, or set statistics = \"fermi\"",
            thermo->statistics->particles,
            isfinite(thermo->statistics->condensation) ? "would all condense"
                                                       : "have no ground state");
    }
    if (!ground && !(spec.temperature >= COLDEST && spec.temperature <= HOTTEST)) {
        return wpg_fail_input(error, "initial.temperature",
                              "the temperature is %s; make it positive, from 1e-100 to 1e100",
                              wpg_energy_phrase(thermo->kernel, spec.temperature).text);
    }
    if (spec.given == WPG_GIVEN_MU) {
        return isfinite(ground ? spec.value : spec.value / spec.temperature)
                   ? WPG_OK
                   : wpg_fail_input(error, wpg_thermal_key(spec), "mu is %g; make it finite",
                                    spec.value);
    }
    if (!(spec.value >= 0 && isfinite(spec.value))) {
        return wpg_fail_input(error, wpg_thermal_key(spec),
                              "the density is %g; make it finite and not negative", spec.value);
    }
    const double a = wpg_kernel_shift(thermo->kernel, 0);
    if (wpg_kernel_is_constant(thermo->kernel) && 1 + a * spec.value <= 0) {
        return wpg_fail_input(error, wpg_thermal_key(spec),
                              "rods of length %g cannot have density %g; keep it below close "
                              "packing, %g",
                              -a, spec.value, -1 / a);
    }
    return WPG_OK;
}

/* The integral of |T| / 2 pi hbar over the rapidities of a thin gas, for the species that feels
 * most. A thin gas of strings has only the shortest. */
static double strength_of(const wpg_thermo *thermo, double temperature, double speeds) {
    const size_t count = wpg_thermo_has_strings(thermo) ? 1 : thermo->species_count;
    double strongest = 0;
    for (size_t s = 0; s < count; s++) {
        double strength = 0;
        for (size_t s2 = 0; s2 < count; s2++) {
            double weights[WPG_ORDER] = {0}, reach = speeds * sqrt(temperature);
            if (wpg_thermo_is_general(thermo)) {
                const wpg_dispersion *d = thermo->dispersions + s2;
                const double energy = speeds * speeds / 2 * temperature;
                reach = (wpg_dispersion_reach(d, 1, energy).inner -
                         wpg_dispersion_reach(d, 0, energy).inner) /
                        2;
            }
            wpg_convolution_weights(wpg_thermo_between(thermo, s, s2), 0, 0, reach, weights);
            for (size_t j = 0; j < WPG_ORDER; j++) {
                strength += fabs(weights[j]) / (thermo->cell_area / 2);
            }
        }
        strongest = fmax(strongest, strength);
    }
    return strongest;
}

double wpg_thermal_crossover(const wpg_thermo *thermo, double temperature) {
    const double most = thermo->statistics->most_occupation;
    if (isfinite(thermo->statistics->condensation)) {
        return -thermo->statistics->condensation -
               log1p(strength_of(thermo, temperature, THERMAL_SPEEDS));
    }
    return isfinite(most)
               ? log(most) - log1p(strength_of(thermo, temperature, THERMAL_SPEEDS) * most)
               : -log(strength_of(thermo, temperature, ALL_THERMAL_SPEEDS));
}

wpg_thermal *wpg_thermal_new(const wpg_thermo *thermo, wpg_thermal_spec spec,
                             const wpg_thermal *near, wpg_error *error) {
    if (wpg_thermal_check(thermo, spec, error) != WPG_OK) {
        return NULL;
    }
    if (spec.temperature == 0) {
        return wpg_sea_new(thermo, spec, near, error);
    }
    if (wpg_thermo_is_general(thermo)) {
        wpg_mixture_spec mixture = {.given = spec.given};
        for (size_t s = 0; s < thermo->species_count; s++) {
            mixture.temperatures[s] = spec.temperature;
            mixture.values[s] = spec.value;
        }
        return wpg_mixture_new(thermo, &mixture, near, error);
    }
    const double ideal = spec.given == WPG_GIVEN_MU
                             ? spec.value / spec.temperature
                             : log(fmax(fmax(spec.value, WPG_LEAST_DENSITY) * thermo->kernel->hbar *
                                            sqrt(2 * M_PI / spec.temperature),
                                        DBL_TRUE_MIN));
    const wpg_thermal_goal goal = {.spec = spec,
                                   .log_fugacity = ideal,
                                   .crossover = wpg_thermal_crossover(thermo, spec.temperature)};
    return wpg_thermal_reach(thermo, &goal, near, error);
}
