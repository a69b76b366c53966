/* Gases of rods laid out in tiles for the length of one leg. */
#ifndef WPG_GAS_ROD_BATCH_H
#define WPG_GAS_ROD_BATCH_H

#include "gas/rod_strand.h"
#include "gas/rod_tile.h"

/* Either up to WPG_LANES gases, each in one lane of a single tile, or one gas cut into a segment
 * for each lane of each tile. Start from zeroes with `a`, `ring` and `chain` set. */
typedef struct {
    double a, ring;
    bool chain;
    wpg_strand strands[WPG_LANES];
    size_t strand_count;
    wpg_tile *tiles;
    size_t tile_count, tile_capacity;
    vreal *columns;
    vmask *joined;
    size_t row_capacity;
} wpg_rod_batch;

/* The layout of a chain depends on its count alone. */
wpg_status wpg_rod_batch_load(wpg_rod_batch *batch, wpg_gas *const *gases, size_t count,
                              bool tagged, wpg_error *error);

/* Writes the strands back to the gases that were loaded, and settles them. */
wpg_status wpg_rod_batch_unload(const wpg_rod_batch *batch, wpg_gas *const *gases,
                                wpg_error *error);

void wpg_rod_batch_release(wpg_rod_batch *batch);

#endif
