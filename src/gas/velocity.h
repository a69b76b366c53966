/* How fast a cluster moves. */
#ifndef WPG_GAS_VELOCITY_H
#define WPG_GAS_VELOCITY_H

#include "wpg/gas.h"
#include "wpg/model.h"

/* The sum of e' + V h' over the sum of p', at time t, for the cluster that starts at `head`. For a
 * Galilean model without potential.charge it has the bits of wpg_cluster_spread's mean. */
double wpg_cluster_velocity(const wpg_model *model, double t, const wpg_gas *gas, size_t head);

#endif
