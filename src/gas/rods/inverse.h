/* The exact inverse map for a constant shift `a`. These functions keep no state, and fail only for
 * want of memory or when repulsive rods do not fit. A stop spoils the gas. */
#ifndef WPG_GAS_RODS_INVERSE_H
#define WPG_GAS_RODS_INVERSE_H

#include "model/geometry.h"
#include "wpg/gas.h"

/* Refuses repulsive rods that fill the ring or the box. */
wpg_status wpg_rods_check_room(double a, wpg_geometry geometry, size_t count, wpg_error *error);

/* As wpg_map_from_bare. */
wpg_status wpg_rods_from_bare(double a, wpg_geometry geometry, wpg_gas *gas, wpg_error *error);

/* As wpg_map_settle. */
wpg_status wpg_rods_settle(double a, wpg_geometry geometry, wpg_gas *gas, wpg_error *error);

/* The bare positions z of a gas with laps left out: y plus the shifts from the other clusters of
 * its arrays. `z` may be gas->y. */
void wpg_rods_to_z(double a, const wpg_gas *gas, double *z);

/* Settles a gas that holds z in y, in any order, and keeps counting its laps. Unless it `may_stop`,
 * it runs to its end. */
wpg_status wpg_rods_from_z(double a, wpg_geometry geometry, wpg_gas *gas, bool may_stop,
                           wpg_error *error);

#endif
