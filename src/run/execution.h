/* One execution of wpg_mpi, as run.c sets it up and the other parts see it. */
#ifndef WPG_RUN_EXECUTION_H
#define WPG_RUN_EXECUTION_H

#include "ensemble/save.h"
#include "file/lock.h"
#include "run/forecast.h"
#include "run/options.h"

typedef struct {
    wpg_settings *settings; /* which may be given default bins */
    const wpg_run_options *options;
    const wpg_team *team;
    double start;
    wpg_shard shard;
    int64_t realisations; /* in the shard */
    wpg_compute_node node;
    wpg_system system;
    wpg_schedule schedule;
    wpg_thread_plan thread_plan;
    wpg_footprint footprint;
    wpg_output_lock lock;
    wpg_ensemble ensemble;
    wpg_job job;
    wpg_workers *workers;
} wpg_execution;

/* Collective. Works and checkpoints until done (WPG_OK) or asked to stop (WPG_STOPPED). */
wpg_status wpg_execution_evolve(wpg_execution *run, wpg_error *error);

/* Messages, printed by the first rank alone. Only warnings survive --quiet. */
void wpg_execution_say(const wpg_execution *run, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void wpg_execution_introduce(const wpg_execution *run);
wpg_status wpg_execution_describe_dry_run(wpg_execution *run, wpg_error *error);

#endif
