/* Fits the unfinished realisations of a file to this run's stages and steps. */
#ifndef WPG_RUN_REALIGN_H
#define WPG_RUN_REALIGN_H

#include "ensemble/ensemble.h"
#include "run/schedule.h"

/* Every run calls this before it evolves or saves. It counts those that had to go back. */
wpg_status wpg_realign(wpg_ensemble *ensemble, const wpg_system *system,
                       const wpg_schedule *schedule, uint64_t *set_back, wpg_error *error);

#endif
