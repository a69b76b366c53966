/* Where a species' energy is least, and how far a given energy reaches in rapidity. */
#ifndef WPG_MODEL_DISPERSION_H
#define WPG_MODEL_DISPERSION_H

#include "model/species.h"

/* Probes lie this many to an octave of the distance from the bottom, from 2^-120 to 2^120. */
enum { WPG_PROBES_PER_OCTAVE = 8, WPG_ENERGY_PROBES = 240 * WPG_PROBES_PER_OCTAVE };

typedef struct {
    double bottom, rest; /* the rapidity of the least energy, and that energy; may be -infinity */
    /* The least of e - rest at or beyond each probe, on each side. NULL for a periodic rapidity. */
    double *least_beyond;
    double period;
} wpg_dispersion;

/* False when memory runs out. The owner frees `least_beyond`. */
bool wpg_dispersion_set(wpg_dispersion *dispersion, const wpg_species *species, double period);

/* Two neighbouring rapidities on the side 0 or 1 of the bottom. Beyond the outer one e - rest stays
 * above `energy`; it is infinite if there is no such place. A period ends both. */
typedef struct {
    double inner, outer;
} wpg_energy_reach;

wpg_energy_reach wpg_dispersion_reach(const wpg_dispersion *dispersion, int side, double energy);

#endif
