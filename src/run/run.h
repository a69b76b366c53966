/* wpg_mpi's work, from the settings to the closing summary. */
#ifndef WPG_RUN_RUN_H
#define WPG_RUN_RUN_H

#include "file/team.h"
#include "run/options.h"
#include "wpg/settings.h"

/* Collective: all ranks give the same status and error. The walltime counts from `start`, a reading
 * of wpg_now. */
wpg_status wpg_run(wpg_settings *settings, const wpg_run_options *options, const wpg_team *team,
                   double start, wpg_error *error);

#endif
