/* A profile's layout, and the look-ups in its table that all models share. */
#ifndef WPG_THERMO_PROFILE_LOOKUP_H
#define WPG_THERMO_PROFILE_LOOKUP_H

#include "thermo/profile_table.h"

/* exp(-epsilon) is subnormal beyond 708, and is taken as zero a little before. At the other end it
 * is capped where a Fermi occupation has long been 1, with room left to multiply by a density. */
enum { WPG_EMPTY_EPSILON = 700, WPG_FULL_EPSILON = -200 };

struct wpg_profile {
    wpg_source source;
    wpg_profile_table table;
    double *nodes;
    size_t node_count;
};

typedef struct {
    const wpg_strip *strip;
    double u;
} wpg_table_place;

/* The strip is that of the first species; the others follow it. */
static inline wpg_table_place wpg_table_place_of(const wpg_profile *profile, double x) {
    wpg_table_place at;
    at.strip = profile->table.strips +
               wpg_panels_locate(&profile->table.x, x, &at.u) * profile->table.species_count;
    return at;
}

static inline double wpg_place_density(wpg_table_place at) {
    const double density = wpg_series_at(at.strip->density, at.u);
    return density > 0 ? density : 0;
}

static inline wpg_table_place wpg_species_place_of(const wpg_profile *profile, size_t s, double x) {
    WPG_ASSERT(s < profile->table.species_count);
    wpg_table_place at = wpg_table_place_of(profile, x);
    at.strip += s;
    return at;
}

static inline double wpg_place_weight(wpg_table_place at, double theta) {
    double v;
    const wpg_patch *patch = at.strip->patches + wpg_panels_locate(&at.strip->theta, theta, &v);
    return wpg_polynomial_at(&patch->one_dressed, at.u, v);
}

/* Before the Bragg pulse. `speed` is theta itself if the model lacks parity. */
static inline double wpg_place_occupation(const wpg_source *source, wpg_table_place at,
                                          double speed) {
    if (!(speed <= at.strip->theta_max)) {
        return 0;
    }
    double v;
    const wpg_patch *patch = at.strip->patches + wpg_panels_locate(&at.strip->theta, speed, &v);
    const double epsilon = wpg_polynomial_at(&patch->epsilon, at.u, v);
    if (epsilon > WPG_EMPTY_EPSILON) {
        return 0;
    }
    const double weight = exp(epsilon > WPG_FULL_EPSILON ? -epsilon : -WPG_FULL_EPSILON) *
                          (source->given == WPG_GIVEN_MU ? 1 : wpg_place_density(at));
    return source->statistics->exchange > 0 ? weight
                                            : wpg_occupation_of_weight(source->statistics, weight);
}

typedef struct {
    double filled, all; /* 2 pi hbar rho and 1^dr */
} wpg_states;

/* The rapidity that a packet of this beam had before the pulse. */
static inline double wpg_before_kick(const wpg_source *source, int beam, double theta) {
    return beam ? theta + source->bragg : theta - source->bragg;
}

/* For a general model; in species/lookup.c. */
wpg_states wpg_general_states(const wpg_profile *profile, size_t s, double x, double theta);
double wpg_general_occupation(const wpg_profile *profile, size_t s, double x, double theta);

/* Refuses a dispersion that has flaws where the gas is, and a pulse that overfills. */
wpg_status wpg_profile_check_species(const wpg_profile *profile, wpg_error *error);

#endif
