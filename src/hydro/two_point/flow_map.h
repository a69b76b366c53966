/* Where the characteristics have taken the points of the initial state. The map is smooth, so it
 * can be interpolated at far more samples than could be traced. They give the part of S that one
 * fluctuation carries from cell to cell, with the sharp edges that the grid would smooth. */
#ifndef WPG_HYDRO_TWO_POINT_FLOW_MAP_H
#define WPG_HYDRO_TWO_POINT_FLOW_MAP_H

#include "hydro/two_point/characteristics.h"
#include "hydro/two_point/level.h"

/* Zeroed, it is empty. */
typedef struct {
    wpg_level *level;
    size_t count;
    wpg_position *positions; /* of the points of the first snapshot */
    int32_t *samples;        /* to be taken around each */
    wpg_matrix fields;       /* what is interpolated, in a row for each x and theta of the start */
} wpg_flow_map;

/* At t = 0, with rho f in the fluid's scratch. It stays empty unless the level's load has samples.
 * Release it even after a failure. */
wpg_status wpg_flow_map_set(wpg_flow_map *map, wpg_level *level, const wpg_fluid *fluid,
                            wpg_error *error);
void wpg_flow_map_release(wpg_flow_map *map);

/* Adds its part to the covariances of a row. `dressings` is that of wpg_level_add_local. */
wpg_status wpg_flow_map_add_row(wpg_flow_map *map, size_t row, const double *dressings,
                                wpg_error *error);

#endif
