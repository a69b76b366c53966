/* Reflects rods that are laid out in tiles. Both functions act after a drift. */
#ifndef WPG_GAS_RODS_WALLS_H
#define WPG_GAS_RODS_WALLS_H

#include "gas/rods/batch.h"
#include "gas/walls.h"

/* For a <= 0. Rods that are `sorted` stay so. Others may have met the walls any number of times. */
wpg_status wpg_rod_batch_fold(const wpg_rod_batch *batch, const wpg_wall_step *walls, bool sorted,
                              wpg_error *error);

/* For a > 0, with the rods sorted and pooled. They stay sorted, but must be pooled again if any
 * were `reflected`. */
wpg_status wpg_rod_batch_reflect(const wpg_rod_batch *batch, const wpg_wall_step *walls,
                                 bool *reflected, wpg_error *error);

#endif
