/* The Galilean species, and what all species do alike. */
#include "model/species.h"

static double rapidity(const void *context, double theta) {
    (void)context;
    return theta;
}

static double one(const void *context, double theta) {
    (void)context, (void)theta;
    return 1;
}

static double half_square(const void *context, double theta) {
    (void)context;
    return 0.5 * theta * theta;
}

const wpg_species wpg_galilean = {.momentum = rapidity,
                                  .momentum_slope = one,
                                  .energy = half_square,
                                  .energy_slope = rapidity,
                                  .number = 1};

void wpg_bare_slopes(const wpg_species *species, size_t count, const double *theta, double *weights,
                     double *energy_slopes) {
    if (species->slopes) {
        species->slopes(species->context, count, theta, weights, energy_slopes);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        weights[i] = wpg_bare_weight(species, theta[i]);
        energy_slopes[i] = wpg_bare_energy_slope(species, theta[i]);
    }
}
