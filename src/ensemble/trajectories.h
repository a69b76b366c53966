/* The paths of all packets of the first few realisations. Each is held by one rank. */
#ifndef WPG_ENSEMBLE_TRAJECTORIES_H
#define WPG_ENSEMBLE_TRAJECTORIES_H

#include "ensemble/realisation.h"
#include "model/geometry.h"
#include "wpg/map.h"

typedef struct {
    size_t packets;
    /* x, X and theta, each by row and label; then any species by label. NULL unless held here. */
    double *values;
} wpg_trajectory;

typedef struct {
    wpg_trajectory *items;
    size_t count, rows;
    wpg_geometry geometry;
    bool has_species;
} wpg_trajectories;

wpg_status wpg_trajectories_make(wpg_trajectories *trajectories, const wpg_settings *settings,
                                 wpg_error *error);
void wpg_trajectories_release(wpg_trajectories *trajectories);

static inline bool wpg_trajectories_follow(const wpg_trajectories *trajectories,
                                           const wpg_realisation *realisation) {
    return realisation->number < (int64_t)trajectories->count;
}

/* Fills the realisation's row. Threads may do so at once for different realisations. */
wpg_status wpg_trajectories_record(wpg_trajectories *trajectories,
                                   const wpg_realisation *realisation, wpg_map *map,
                                   wpg_error *error);

/* Undoes that, also where it failed half way. */
void wpg_trajectories_forget(wpg_trajectories *trajectories, const wpg_realisation *realisation);

/* Collective. The document borrows the values. */
void wpg_trajectories_store(const wpg_trajectories *trajectories, const wpg_team *team,
                            wpg_document *document);

/* Collective. One that is in progress goes to the rank that has it in `realisations`. */
wpg_status wpg_trajectories_restore(wpg_trajectories *trajectories,
                                    const wpg_realisations *realisations, const wpg_reader *reader,
                                    const wpg_team *team, wpg_error *error);

#endif
