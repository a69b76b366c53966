/* Makes an ensemble, and adds the contents of a file to it. */
#include "ensemble/ensemble.h"

#include <stdlib.h>
#include <string.h>

#include "support/check.h"

const char *const wpg_cost_names[WPG_COST_COUNT] = {
    "seconds_sampling", "seconds_stepping", "seconds_measuring", "seconds_reducing",
    "seconds_writing",  "seconds_elapsed",  "packet_steps"};

wpg_status wpg_ensemble_make(wpg_ensemble *ensemble, const wpg_settings *settings,
                             wpg_error *error) {
    const size_t tracers = settings->initial.tracers.count;
    *ensemble = (wpg_ensemble){.settings = settings,
                               .mu = NAN,
                               .predicted_velocity = calloc(tracers + 1, sizeof(double)),
                               .predicted_spreading = calloc(tracers + 1, sizeof(double))};
    if (!ensemble->predicted_velocity || !ensemble->predicted_spreading) {
        return wpg_fail_memory(error);
    }
    for (size_t i = 0; i < tracers; i++) {
        ensemble->predicted_velocity[i] = ensemble->predicted_spreading[i] = NAN;
    }
    wpg_layout_plan(&ensemble->layout, settings);
    WPG_TRY(wpg_tally_make(&ensemble->tally, &ensemble->layout, settings->times.count, error));
    return wpg_trajectories_make(&ensemble->trajectories, settings, error);
}

void wpg_ensemble_release(wpg_ensemble *ensemble) {
    wpg_tally_release(&ensemble->tally);
    wpg_work_list_release(&ensemble->work_list);
    wpg_realisations_release(&ensemble->started);
    wpg_failures_release(&ensemble->failures);
    wpg_trajectories_release(&ensemble->trajectories);
    free(ensemble->predicted_velocity);
    free(ensemble->predicted_spreading);
    free(ensemble->caveat);
    *ensemble = (wpg_ensemble){0};
}

wpg_settings *wpg_ensemble_settings_of(const wpg_reader *reader, wpg_error *error) {
    const char *path = wpg_reader_path(reader);
    if (wpg_reader_length(reader, "state/counts", 0) == 0) {
        wpg_fail(error, WPG_BAD_INPUT,
                 "%s holds no ensemble of wpg_mpi and was left as it is; check the name", path);
        return NULL;
    }
    char *input = wpg_reader_text(reader, "input");
    if (!input) {
        wpg_reader_damaged(reader, "its attribute input", error);
        return NULL;
    }
    wpg_settings *settings = wpg_settings_parse(path, input, strlen(input), NULL, 0, error);
    free(input);
    return settings;
}

static wpg_status check_same(const wpg_settings *before, const wpg_settings *now, const char *path,
                             wpg_error *error) {
    char keys[1024];
    if (wpg_settings_differences(before, now, keys, sizeof keys) > 0) {
        return wpg_fail(
            error, WPG_BAD_INPUT,
            "%s was made with different settings, given here as (there, here): %s. Only "
            "runs of the same physics and measurements can be resumed or merged",
            path, keys);
    }
    if (before->realisations > now->realisations) {
        return wpg_fail(
            error, WPG_BAD_INPUT,
            "%s was made with ensemble.realisations = %lld, which cannot be lowered to %lld", path,
            (long long)before->realisations, (long long)now->realisations);
    }
    return WPG_OK;
}

/* Before 1.2 the predictions for tracers left out `remove` and `region`. */
static bool predicts_without_edits(const wpg_reader *reader) {
    char *version = wpg_reader_text(reader, "version");
    const bool old =
        version && (strncmp(version, "1.0.", 4) == 0 || strncmp(version, "1.1.", 4) == 0);
    free(version);
    return old;
}

static wpg_status restore_alone(wpg_ensemble *ensemble, const wpg_reader *reader,
                                const wpg_settings *before, size_t lanes, const wpg_team *team,
                                wpg_error *error) {
    const wpg_settings *settings = ensemble->settings;
    const size_t tracers = settings->initial.tracers.count;
    WPG_ASSERT(ensemble->tally.layout == &ensemble->layout);
    WPG_TRY(check_same(before, settings, wpg_reader_path(reader), error));
    WPG_TRY(wpg_work_list_restore(&ensemble->work_list, reader, before->realisations,
                                  settings->realisations, error));
    WPG_TRY(wpg_tally_restore(&ensemble->tally, reader, team, error));
    WPG_TRY(wpg_realisations_restore(&ensemble->started, &ensemble->layout, settings->times.count,
                                     lanes, reader, team, error));
    WPG_TRY(wpg_failures_restore(&ensemble->failures, reader, team, error));
    if (!ensemble->caveat) {
        ensemble->caveat = wpg_reader_text(reader, WPG_CAVEAT_ATTRIBUTE);
    }
    if (settings->initial.local.number > 0) {
        ensemble->mu = wpg_reader_number(reader, "mu");
    }
    for (int cost = 0; team->rank == 0 && cost < WPG_COST_COUNT; cost++) {
        ensemble->costs[cost] += wpg_reader_number(reader, wpg_cost_names[cost]);
    }
    if (ensemble->has_predictions && predicts_without_edits(reader)) {
        return WPG_OK;
    }
    ensemble->has_predictions = true;
    WPG_TRY(wpg_reader_rows(reader, "tracer_velocity_predicted", 0, tracers, 1,
                            ensemble->predicted_velocity, error));
    return wpg_reader_rows(reader, "tracer_spreading_predicted", 0, tracers, 1,
                           ensemble->predicted_spreading, error);
}

wpg_status wpg_ensemble_restore(wpg_ensemble *ensemble, const wpg_reader *reader,
                                const wpg_settings *before, size_t lanes, const wpg_team *team,
                                wpg_error *error) {
    WPG_TRY(
        wpg_team_agree(team, restore_alone(ensemble, reader, before, lanes, team, error), error));
    return wpg_team_agree(
        team,
        wpg_trajectories_restore(&ensemble->trajectories, &ensemble->started, reader, team, error),
        error);
}

wpg_status wpg_ensemble_check_survivors(const wpg_ensemble *ensemble, const char *path,
                                        const wpg_team *team, wpg_error *error) {
    uint64_t dropped = ensemble->failures.count;
    wpg_team_sum(team, &dropped, 1);
    if (dropped < (uint64_t)ensemble->settings->realisations) {
        return WPG_OK;
    }
    return wpg_fail(error, WPG_FAILED,
                    "every realisation failed, so %s has no final result; mend the input as the "
                    "warning says, and start anew with --fresh",
                    path);
}

int64_t wpg_ensemble_unfinished(const wpg_ensemble *ensemble) {
    return wpg_work_list_pending(&ensemble->work_list) + (int64_t)ensemble->started.count;
}
