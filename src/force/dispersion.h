/* How a lone trial packet with the energy e + V h moves where V has a given height. */
#ifndef WPG_FORCE_DISPERSION_H
#define WPG_FORCE_DISPERSION_H

#include "wpg/potential_charge.h"

enum { WPG_DISPERSION_NODES = 321 }; /* a choice: rapidities 5% apart */

/* Of one species. Where a function takes NULL for it, e is theta^2 / 2 and h is 1. */
typedef struct {
    double theta[WPG_DISPERSION_NODES], weight[WPG_DISPERSION_NODES];
    double energy[WPG_DISPERSION_NODES], flux[WPG_DISPERSION_NODES]; /* e and e' */
    double charge[WPG_DISPERSION_NODES], charge_slope[WPG_DISPERSION_NODES];
} wpg_dispersion_table;

/* For rapidities up to a hundred times `typical`, which is positive. */
void wpg_dispersion_fill(wpg_dispersion_table *table, const wpg_kernel *kernel,
                         const wpg_potential_charge *charge, size_t s, double typical);

/* Turns it into that of the distance between two such packets with opposite momenta, in the
 * potential 2 U. */
void wpg_dispersion_pair_up(wpg_dispersion_table *table);

double wpg_trial_energy(const wpg_dispersion_table *table, double theta, double height);

/* All are NaN if no theta gives the energy. */
typedef struct {
    double velocity, inverse_mass, charge; /* the second is dv/dp */
    double kinetic; /* how far the energy is from that of any smaller |theta| */
    double fastest; /* that it could become there */
} wpg_trial_motion;

/* Of the rapidities with this energy, the one nearest to `theta` that moves in `direction`; or else
 * in the other. */
wpg_trial_motion wpg_trial_motion_at(const wpg_dispersion_table *table, double theta, double energy,
                                     double height, int direction);

#endif
