/* The workers of one rank, and how they share out its realisations. */
#ifndef WPG_RUN_CREW_H
#define WPG_RUN_CREW_H

#include "run/worker.h"

typedef struct {
    int workers;      /* threads across realisations */
    int threads_each; /* threads within one */
    int desks;        /* copies of the sums */
} wpg_staffing;

/* `share` is the number of realisations of a rank. */
wpg_staffing wpg_staffing_choose(const wpg_settings *settings, const wpg_system *system,
                                 int threads, double share);

typedef struct {
    double progress, packet_steps; /* since the crew was made */
    bool busy, failed;
} wpg_crew_report;

/* Called often, by the thread that started the shift. True ends the shift. */
typedef bool wpg_supervisor(void *context, const wpg_crew_report *report);

typedef struct wpg_crew wpg_crew;

/* Borrows `job`. */
wpg_crew *wpg_crew_new(const wpg_job *job, wpg_staffing staffing, wpg_error *error);
void wpg_crew_free(wpg_crew *crew);

const wpg_stepper *wpg_crew_stepper(const wpg_crew *crew);

/* Works until `supervise` says so, even if the work runs out or fails. Afterwards the ensemble
 * holds all sums, flights and costs. */
wpg_status wpg_crew_shift(wpg_crew *crew, wpg_supervisor *supervise, void *context,
                          wpg_error *error);

wpg_crew_report wpg_crew_status(const wpg_crew *crew);

/* Seconds that the busiest worker has worked. */
double wpg_crew_working_time(const wpg_crew *crew);

#endif
