/* Reads the profile of a general model. The Galilean look-ups of profile.c are a faster special
 * case, without p' and the period. */
#include <float.h>

#include "model/formula_species.h"
#include "thermo/profile_lookup.h"

/* After a pulse, n is checked at so many rapidities and at every so many nodes, and may pass its
 * limit by the error of the table. Choices. */
enum { PULSE_PROBES = 256, PULSE_STRIDE = 8 };
static const double OVERFILL = 1e-4;

/* Where the table has a rapidity. */
static inline double folded(const wpg_source *source, double theta) {
    theta = wpg_thermo_wrap(source->thermo, theta);
    return source->rho || source->thermo->kernel->lacks_parity ? theta : fabs(theta);
}

static double unkicked_occupation(const wpg_source *source, wpg_table_place at, size_t s, double x,
                                  double theta) {
    if (source->is_filling) {
        return wpg_source_filling(wpg_source_part(source, s), wpg_source_inside(source, x), theta);
    }
    theta = folded(source, theta);
    return theta < at.strip->theta_min ? 0 : wpg_place_occupation(source, at, theta);
}

/* A pulse mixes rho, and so (p')^dr - p'. */
wpg_states wpg_general_states(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    const wpg_thermo *thermo = source->thermo;
    const wpg_table_place at = wpg_species_place_of(profile, s, x);
    const bool gives_rho = source->rho && !source->is_filling;
    if (gives_rho || source->bragg == 0) {
        const double all = fmax(wpg_place_weight(at, folded(source, theta)) +
                                    wpg_untabulated_weight(thermo, s, theta),
                                DBL_MIN);
        if (gives_rho) {
            return (wpg_states){thermo->cell_area * wpg_source_rho(wpg_source_part(source, s),
                                                                   wpg_source_inside(source, x),
                                                                   theta),
                                all};
        }
        const double n = unkicked_occupation(source, at, s, x, theta);
        return (wpg_states){n > 0 ? n * all : 0, all};
    }
    wpg_states sum = {0, wpg_bare_weight(thermo->species + s, theta)};
    for (int beam = 0; beam < 2; beam++) {
        const double was = wpg_before_kick(source, beam, theta),
                     bare = wpg_bare_weight(thermo->species + s, was);
        const double added =
            wpg_place_weight(at, folded(source, was)) - (thermo->kernel->period > 0 ? bare : 0);
        const double n = unkicked_occupation(source, at, s, x, was);
        sum.filled += n > 0 ? n * fmax(bare + added, 0) / 2 : 0;
        sum.all += added / 2;
    }
    return sum;
}

double wpg_general_occupation(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (source->bragg == 0 && (source->is_filling || !source->rho)) {
        return unkicked_occupation(source, wpg_species_place_of(profile, s, x), s, x, theta);
    }
    const wpg_states own = wpg_general_states(profile, s, x, theta);
    return own.filled > 0 ? fmin(own.filled / own.all, source->statistics->most_occupation) : 0;
}

/* Unless p' is constant, a pulse may move packets to where there are too few states for them. */
static wpg_status check_pulse(const wpg_profile *profile, size_t s, double x, const double range[2],
                              wpg_error *error) {
    const wpg_source *source = &profile->source;
    const double bottom = source->thermo->dispersions[s].bottom;
    for (int k = -2; k <= PULSE_PROBES; k++) {
        const double theta = k < 0 ? wpg_before_kick(source, k + 2, bottom)
                                   : range[0] + (range[1] - range[0]) * k / PULSE_PROBES;
        const wpg_states own = wpg_general_states(profile, s, x, theta);
        if (!(own.all > 0) ||
            own.filled > (source->statistics->most_occupation + OVERFILL) * own.all) {
            wpg_fail_input(
                error, "initial.bragg",
                "the pulse moves more packets to theta = %g than there is room for: 2 pi hbar rho "
                "is %.4g and "
                "(p')^dr is %.4g for species %zu; weaken the pulse, or make the gas thinner",
                theta, own.filled, own.all, s + 1);
            return wpg_source_place_error(source, x, error);
        }
    }
    return WPG_OK;
}

wpg_status wpg_profile_check_species(const wpg_profile *profile, wpg_error *error) {
    const wpg_source *source = &profile->source;
    const bool mixed = source->bragg != 0 && (source->is_filling || !source->rho);
    double range[2];
    wpg_profile_theta_range(profile, range);
    for (size_t s = 0; s < profile->table.species_count; s++) {
        WPG_TRY(wpg_kernel_check_rapidities(source->thermo->kernel, s, range[0], range[1], error));
        for (size_t k = 0; mixed && k < profile->node_count; k += PULSE_STRIDE) {
            WPG_TRY(check_pulse(profile, s, profile->nodes[k], range, error));
        }
    }
    return WPG_OK;
}
