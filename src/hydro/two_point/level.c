/* Owns what one grid needs. */
#include "hydro/two_point/level.h"

#include <stdlib.h>

#include "support/memory.h"

wpg_status wpg_level_set(wpg_level *level, const wpg_hydro_grid *grid, wpg_error *error) {
    const wpg_settings *settings = level->plan->settings;
    WPG_TRY(wpg_plan_mesh(level->plan, grid, &level->mesh, error));
    level->spec = wpg_plan_current(level->plan, grid);
    level->flaws = wpg_allocate(settings->times.count, sizeof *level->flaws);
    level->columns = wpg_allocate((size_t)level->mesh.threads, sizeof *level->columns);
    bool allocated = level->flaws && level->columns;
    for (int thread = 0; allocated && thread < level->mesh.threads; thread++) {
        allocated = wpg_column_set(&level->columns[thread], &level->mesh, &level->spec);
    }
    for (int kind = 0; allocated && kind < WPG_FAMILIES; kind++) {
        level->families[kind] = wpg_family_of((wpg_family_kind)kind, settings, wpg_copies_of(grid));
        WPG_TRY(wpg_family_set(&level->families[kind], &level->mesh, error));
    }
    return allocated ? WPG_OK : wpg_fail_memory(error);
}

void wpg_level_release(wpg_level *level) {
    for (int thread = 0; level->columns && thread < level->mesh.threads; thread++) {
        wpg_column_release(&level->columns[thread]);
    }
    for (int kind = 0; kind < WPG_FAMILIES; kind++) {
        wpg_family_release(&level->families[kind]);
    }
    wpg_history_release(&level->history);
    free(level->columns);
    free(level->flaws);
    wpg_mesh_release(&level->mesh);
}
