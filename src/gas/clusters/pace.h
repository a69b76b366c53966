/* Estimates by which a gas without forces is cut into drifts. Each takes a whole gas, of which it
 * reads only x, the velocities and the weights. */
#ifndef WPG_GAS_CLUSTERS_PACE_H
#define WPG_GAS_CLUSTERS_PACE_H

#include "gas/clusters/clusters.h"
#include "model/geometry.h"

/* About how many others a packet meets in unit time, judged by the middle half of the gas. */
double wpg_collision_rate(const wpg_clusters *gas, wpg_geometry geometry);

/* Whether a gas with one wall has left it for good. */
bool wpg_is_leaving(const wpg_clusters *gas, wpg_geometry geometry, double time);

/* About how long a packet takes from one collision to the next. Walls turn any speed into a
 * relative one. */
double wpg_collision_time(const wpg_clusters *gas, wpg_geometry geometry);

#endif
