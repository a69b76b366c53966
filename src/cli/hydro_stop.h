/* What wpg_ghd writes when it ends early. */
#ifndef WPG_CLI_HYDRO_STOP_H
#define WPG_CLI_HYDRO_STOP_H

#include "cli/hydro_result.h"
#include "cli/options.h"

typedef struct {
    const wpg_options *options;
    const wpg_hydro_result *result; /* with one row at least */
    const wpg_output_lock *lock;    /* of the output */
    bool in_two_point;              /* the one-point solve has ended */
} wpg_stopped_run;

/* Whether the file is an output of wpg_ghd. */
bool wpg_hydro_wrote(const char *path);

/* `cause` is "on request", or says what else ended the run. WPG_STOPPED once it is written. */
wpg_status wpg_hydro_save_stopped(const wpg_stopped_run *run, const char *cause, wpg_error *error);

#endif
