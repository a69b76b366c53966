/* For a map whose kernel changes in time. */
#ifndef WPG_GAS_CLUSTERS_MAP_KERNEL_H
#define WPG_GAS_CLUSTERS_MAP_KERNEL_H

#include "wpg/map.h"

/* Copies `kernel`, which is of the same model as the map's. */
void wpg_map_set_kernel(wpg_map *map, const wpg_kernel *kernel);

#endif
