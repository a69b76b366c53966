/* The lattice V = amplitude cos(2 pi x / period). */
#include "force/potential_inline.h"

/* The ring may miss a whole number of periods by this share. A choice: it admits a period that was
 * typed to ten digits. */
static const double MISFIT = 1e-9;

static wpg_status set_up(wpg_potential *potential, const wpg_potential_spec *spec,
                         const wpg_domain *domain, wpg_error *error) {
    if (!(spec->period > 0) || !isfinite(spec->amplitude / spec->period)) {
        return wpg_fail_input(error, "potential.period",
                              "the period must be positive, and amplitude/period finite");
    }
    const double ring = domain->ring;
    const double periods = ring / spec->period, whole = fmax(1, nearbyint(periods));
    if (wpg_is_ring(wpg_geometry_of(ring)) && !(fabs(periods - whole) <= MISFIT * whole)) {
        return wpg_fail_input(
            error, "potential.period",
            "the ring of %g holds %.12g periods, so the potential does not join "
            "up; choose a period that divides system.ring, such as \"%.15g/%.0f\"",
            ring, periods, ring, whole);
    }
    potential->period = spec->period;
    *(wpg_inline_force *)potential->state = wpg_inline_force_of(spec, 1);
    return WPG_OK;
}

static void values(const wpg_potential *potential, double t, size_t count, const double *x,
                   double *results) {
    (void)t;
    for (size_t i = 0; i < count; i++) {
        const double turns = x[i] / potential->spec.period;
        results[i] = potential->spec.amplitude * cos(2 * M_PI * (turns - nearbyint(turns)));
    }
}

static void forces(const wpg_potential *potential, double t, size_t count, const double *x,
                   double *results) {
    (void)t;
    wpg_inline_forces(WPG_POTENTIAL_COSINE, potential, count, x, results);
}

static const wpg_key keys[] = {{"potential.amplitude", offsetof(wpg_potential_spec, amplitude),
                                WPG_KEY_REAL, .required = true, .example = "1", .is_energy = true},
                               {"potential.period", offsetof(wpg_potential_spec, period),
                                WPG_KEY_REAL, WPG_POSITIVE, .required = true, .example = "10"},
                               {0}};

const wpg_potential_type wpg_cosine_potential = {.name = "cosine",
                                                 .keys = keys,
                                                 .state_size = sizeof(wpg_inline_force),
                                                 .set_up = set_up,
                                                 .values = values,
                                                 .forces = forces};
