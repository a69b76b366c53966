/* A dressed force is no mere shift of the rapidities, so it is not split off as in split.h. Inside
 * a wall, where it would shorten the steps for no gas, it is capped instead. */
#ifndef WPG_HYDRO_GENERAL_STEEP_H
#define WPG_HYDRO_GENERAL_STEEP_H

#include "hydro/flow.h"

/* Brings the field up to date, under a cap of at least `least` that lies well above the force
 * wherever there is gas. */
void wpg_steep_cap_force(wpg_flow *flow, double t, double least);

/* Empties the points deep inside walls, as wpg_split_clear_walls does, and those where the force is
 * not finite. False once too much gas has reached the latter. */
bool wpg_steep_clear_walls(wpg_flow *flow, double t);

#endif
