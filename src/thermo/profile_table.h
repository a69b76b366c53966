/* A profile as polynomials on patches: the region is cut into strips, and each strip in theta.
 *
 * The table holds only what is smooth. That is 1^dr and, for a thermal state, epsilon, even at a
 * sharp Fermi edge. Where the density is given it holds epsilon + log(density), which stays finite
 * as the gas runs out. A thermal table covers theta >= 0, before the Bragg pulse. That of a filling
 * is before the pulse too.
 *
 * Each species has its own patches and its density of packets. Bosons have -log n for epsilon,
 * which no error can take past condensation. A general model has (p')^dr - p' for 1^dr, unless its
 * rapidity is periodic, and covers all theta if it lacks parity. */
#ifndef WPG_THERMO_PROFILE_TABLE_H
#define WPG_THERMO_PROFILE_TABLE_H

#include "thermo/profile_source.h"

/* Relative to x, a narrower strip has its nodes within a hundred roundings of its ends. */
#define WPG_LEAST_STRIP 1e-12

typedef struct {
    wpg_polynomial epsilon, one_dressed;
} wpg_patch;

typedef struct {
    double density[WPG_TERMS];
    double theta_min, theta_max; /* of a thermal state */
    wpg_panels theta;
    wpg_patch *patches;
} wpg_strip;

typedef struct {
    wpg_panels x;
    wpg_strip *strips; /* by x, then species; NULL at temperature 0 */
    size_t species_count;
    double number, packets;
    wpg_profile_peaks peaks;
    double theta_min, theta_max; /* of a thermal state, over the strips that hold any gas */
} wpg_profile_table;

/* What a table leaves out of (p')^dr. */
static inline double wpg_untabulated_weight(const wpg_thermo *thermo, size_t s, double theta) {
    return wpg_thermo_is_general(thermo) && thermo->kernel->period == 0
               ? wpg_bare_weight(thermo->species + s, theta)
               : 0;
}

/* Fills a zeroed table, which needs releasing even after a failure. */
wpg_status wpg_profile_table_set(wpg_profile_table *table, const wpg_source *source,
                                 wpg_error *error);
/* The same at temperature 0, where it also fills the source's table of seas; in ground/cloud.c. */
wpg_status wpg_profile_table_set_ground(wpg_profile_table *table, wpg_source *source,
                                        wpg_error *error);
void wpg_profile_table_release(wpg_profile_table *table);

#endif
