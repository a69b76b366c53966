/* Probes an energy over all scales of the rapidity, so that units leave no mark. */
#include "model/dispersion.h"

#include <math.h>

#include "numerics/search.h"
#include "support/memory.h"

enum { PROBES = WPG_ENERGY_PROBES };

static double distance_of(int probe) {
    return probe < 0 ? 0 : exp2((probe - 0.5 * PROBES) / WPG_PROBES_PER_OCTAVE);
}

/* Probes from -PROBES to PROBES, in order. */
static double place_of(int k) { return k < 0 ? -distance_of(-k - 1) : distance_of(k - 1); }

static bool falls(double theta, void *species) { return wpg_bare_energy_slope(species, theta) < 0; }

/* A well may be narrower than the gap between two probes, but its slopes show at both. Without one
 * the result is `one`. */
static double well_between(const wpg_species *species, double one, double other) {
    const double lo = fmin(one, other), hi = fmax(one, other);
    return falls(lo, (void *)species) && !falls(hi, (void *)species)
               ? wpg_boundary(falls, (void *)species, lo, hi)
               : one;
}

/* Of equally low probes the one nearest to 0 counts, as rounding makes every bottom flat. */
static void find_bottom(wpg_dispersion *d, const wpg_species *species) {
    int best = 0;
    d->rest = INFINITY;
    for (int j = 0; j <= 2 * PROBES; j++) {
        const int k = j % 2 ? (j + 1) / 2 : -j / 2;
        const double energy = wpg_bare_energy(species, place_of(k));
        if (energy < d->rest) {
            best = k;
            d->rest = energy;
        }
    }
    d->bottom = place_of(best);
    if (best == PROBES || best == -PROBES) {
        d->rest = -INFINITY;
    }
    for (int j = 0; j < 2 * PROBES; j++) {
        const int k = j / 2, sign = j % 2 ? -1 : 1;
        const double well = well_between(species, place_of(sign * k), place_of(sign * (k + 1)));
        const double energy = wpg_bare_energy(species, well);
        if (energy < d->rest) {
            d->bottom = well;
            d->rest = energy;
        }
    }
}

bool wpg_dispersion_set(wpg_dispersion *d, const wpg_species *species, double period) {
    *d = (wpg_dispersion){.rest = wpg_bare_energy(species, 0), .period = period};
    if (period > 0) {
        return true;
    }
    find_bottom(d, species);
    d->least_beyond = wpg_allocate(2 * (size_t)PROBES, sizeof(double));
    for (int side = 0; d->least_beyond && side < 2; side++) {
        double least = INFINITY; /* an energy that has overflowed to NaN does not lower it */
        for (int k = PROBES; k-- > 0;) {
            const double sign = side ? 1 : -1, theta = d->bottom + sign * distance_of(k);
            const double well = well_between(species, theta, d->bottom + sign * distance_of(k + 1));
            least = fmin(least, wpg_bare_energy(species, theta) - d->rest);
            least = fmin(least, wpg_bare_energy(species, well) - d->rest);
            d->least_beyond[side * PROBES + k] = least;
        }
    }
    return d->least_beyond != NULL;
}

wpg_energy_reach wpg_dispersion_reach(const wpg_dispersion *d, int side, double energy) {
    const double sign = side ? 1 : -1;
    if (d->period > 0) {
        return (wpg_energy_reach){sign * d->period / 2, sign * d->period / 2};
    }
    const int k = (int)wpg_interval_of(d->least_beyond + (ptrdiff_t)side * PROBES, PROBES, energy);
    return (wpg_energy_reach){d->bottom + sign * distance_of(k),
                              d->bottom + sign * (k + 1 < PROBES ? distance_of(k + 1) : INFINITY)};
}
