/* One rank's part of all that an output file holds: results so far, and the work that is left. */
#ifndef WPG_ENSEMBLE_ENSEMBLE_H
#define WPG_ENSEMBLE_ENSEMBLE_H

#include "ensemble/failures.h"
#include "ensemble/tally.h"
#include "ensemble/trajectories.h"
#include "ensemble/work_list.h"

/* Totals over all the runs behind a file. The first three are seconds of a worker, summed over
 * workers; the next three are seconds on the clock. */
enum {
    WPG_SAMPLING,
    WPG_STEPPING,
    WPG_MEASURING,
    WPG_REDUCING,
    WPG_WRITING,
    WPG_ELAPSED,
    WPG_PACKET_STEPS,
    WPG_COST_COUNT
};
extern const char *const wpg_cost_names[WPG_COST_COUNT];

#define WPG_CAVEAT_ATTRIBUTE "initial_state_warning"

/* Must not move, since the tally points at the layout. */
typedef struct {
    const wpg_settings *settings;
    wpg_layout layout;
    wpg_tally tally;
    wpg_work_list work_list;
    wpg_realisations started;
    wpg_failures failures;
    wpg_trajectories trajectories;
    double *predicted_velocity, *predicted_spreading; /* of each tracer */
    bool has_predictions;                             /* read from a file */
    char *caveat; /* the warnings about the input, or NULL; kept because a merge builds no system */
    double mu;    /* as wpg_found_mu gives it, and kept for the same reason */
    double costs[WPG_COST_COUNT];
} wpg_ensemble;

/* An empty one, which borrows the settings. Release it even after a failure. */
wpg_status wpg_ensemble_make(wpg_ensemble *ensemble, const wpg_settings *settings,
                             wpg_error *error);
void wpg_ensemble_release(wpg_ensemble *ensemble);

/* The settings that a file of wpg_mpi or wpg_merge was made with. */
wpg_settings *wpg_ensemble_settings_of(const wpg_reader *reader, wpg_error *error);

/* Collective. Adds a file that was made with `before`, unless its physics differs. Every rank gets
 * the whole work list, and its share of the rest. */
wpg_status wpg_ensemble_restore(wpg_ensemble *ensemble, const wpg_reader *reader,
                                const wpg_settings *before, size_t lanes, const wpg_team *team,
                                wpg_error *error);

/* Collective, after saving or restoring. Fails if every realisation of the input has been dropped.
 */
wpg_status wpg_ensemble_check_survivors(const wpg_ensemble *ensemble, const char *path,
                                        const wpg_team *team, wpg_error *error);

/* Realisations of this rank that are pending or in progress. */
int64_t wpg_ensemble_unfinished(const wpg_ensemble *ensemble);

#endif
