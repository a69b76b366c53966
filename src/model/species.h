/* A species of quasiparticle: its bare momentum p and energy e as functions of the rapidity. Its
 * weight is w = p', and its bare velocity e' / w (Castro-Alvaredo 2016). */
#ifndef WPG_MODEL_SPECIES_H
#define WPG_MODEL_SPECIES_H

#include <stdbool.h>
#include <stddef.h>

typedef double wpg_rapidity_function(const void *context, double theta);

typedef struct {
    wpg_rapidity_function *momentum, *momentum_slope; /* p, and p' > 0 */
    wpg_rapidity_function *energy, *energy_slope;     /* e and e' */
    const void *context;
    double number; /* of particles in a packet: 1, or the length of a string */
    /* p' and e' of many rapidities, faster than one by one and with the same bits; may be NULL. */
    void (*slopes)(const void *context, size_t count, const double *theta, double *weights,
                   double *energy_slopes);
    double rest_energy; /* the least e; or e(0), or 0, where that is not finite */
} wpg_species;

/* Unit mass: p = theta and e = theta^2 / 2. */
extern const wpg_species wpg_galilean;

static inline bool wpg_is_galilean(const wpg_species *species) { return species == &wpg_galilean; }

/* Loops over packets call these, so the usual species costs them no call. */

static inline double wpg_bare_momentum(const wpg_species *species, double theta) {
    return wpg_is_galilean(species) ? theta : species->momentum(species->context, theta);
}

static inline double wpg_bare_energy(const wpg_species *species, double theta) {
    return wpg_is_galilean(species) ? 0.5 * theta * theta
                                    : species->energy(species->context, theta);
}

static inline double wpg_bare_weight(const wpg_species *species, double theta) {
    return wpg_is_galilean(species) ? 1 : species->momentum_slope(species->context, theta);
}

static inline double wpg_bare_energy_slope(const wpg_species *species, double theta) {
    return wpg_is_galilean(species) ? theta : species->energy_slope(species->context, theta);
}

static inline double wpg_bare_velocity(const wpg_species *species, double theta) {
    return wpg_is_galilean(species) ? theta
                                    : species->energy_slope(species->context, theta) /
                                          species->momentum_slope(species->context, theta);
}

void wpg_bare_slopes(const wpg_species *species, size_t count, const double *theta, double *weights,
                     double *energy_slopes);

#endif
