/* The rows of a stopped run never replace a complete result; see docs/hydrodynamics.md. */
#include "cli/hydro_stop.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "file/reader.h"

bool wpg_hydro_wrote(const char *path) {
    char *program = wpg_file_program(path);
    const bool own = program && strcmp(program, WPG_HYDRO_PROGRAM) == 0;
    free(program);
    return own;
}

/* Whether `path` is free, or holds no more than the rows of another stopped run. */
static bool takes_partial_result(const char *path) {
    if (access(path, F_OK) != 0) {
        return true;
    }
    const wpg_team team = wpg_team_alone();
    wpg_reader *reader = NULL;
    wpg_error ignored;
    if (!wpg_hydro_wrote(path) || wpg_reader_open(&reader, path, &team, &ignored) != WPG_OK) {
        return false;
    }
    const bool partial = wpg_reader_number(reader, "complete") == 0 &&
                         wpg_reading_status(path, WPG_OK, &ignored) == WPG_OK;
    wpg_reader_close(reader);
    return partial;
}

/* Writes to BASE.partial.h5 or, if that holds something else, BASE.partial-2.h5 and so on. `path`
 * receives the name. */
static wpg_status save_aside(const wpg_stopped_run *run, const wpg_findings *findings,
                             char path[PATH_MAX], wpg_error *error) {
    const char *output = run->options->output, *dot = strrchr(output, '.');
    const size_t base = dot && strcmp(dot, ".h5") == 0 ? (size_t)(dot - output) : strlen(output);
    snprintf(path, PATH_MAX, "%.*s.partial.h5", (int)base, output);
    enum { MOST_NAMES = 100 };
    for (int count = 2; count <= MOST_NAMES && !takes_partial_result(path); count++) {
        snprintf(path, PATH_MAX, "%.*s.partial-%d.h5", (int)base, output, count);
    }
    wpg_output_lock lock = {0};
    wpg_status status = wpg_output_lock_take(&lock, path, error);
    if (status == WPG_OK) {
        status = takes_partial_result(path)
                     ? wpg_hydro_result_save(run->result, findings, false, &lock, error)
                     : wpg_fail(error, WPG_FAILED,
                                "the rows of this stopped run were not written, as %s holds "
                                "something else; move that away before the next run",
                                path);
    }
    wpg_output_lock_release(&lock);
    return status;
}

static void warn_of_stop(const wpg_stopped_run *run, wpg_findings *findings) {
    const wpg_numbers *times = &run->result->settings->times;
    if (run->in_two_point) {
        const int grids = run->result->two_point->grids;
        wpg_findings_warn(findings,
                          "stopped with the one-point datasets complete; the two-point functions "
                          "are %s. wpg_ghd does not resume: the same command starts again from "
                          "t = 0",
                          grids == 0   ? "NaN"
                          : grids == 1 ? "from a first, coarse grid, and their error is not known"
                                       : "from a grid that might yet have been refined");
        return;
    }
    wpg_findings_warn(
        findings,
        "stopped after %zu of %zu rows, up to t = %g of %g%s; later rows%s are NaN. wpg_ghd does "
        "not resume: the same command starts again from t = 0",
        run->result->rows, times->count, times->values[run->result->rows - 1],
        times->values[times->count - 1],
        run->result->contour.curves ? ""
                                    : ", on a grid that might yet have been widened or refined",
        run->result->two_point ? " and the two-point functions" : "");
}

wpg_status wpg_hydro_save_stopped(const wpg_stopped_run *run, const char *cause, wpg_error *error) {
    const char *output = run->options->output;
    wpg_findings findings = {0};
    warn_of_stop(run, &findings);
    wpg_hydro_result_judge(run->result, &findings);
    char aside[PATH_MAX] = "";
    WPG_TRY(takes_partial_result(output)
                ? wpg_hydro_result_save(run->result, &findings, false, run->lock, error)
                : save_aside(run, &findings, aside, error));
    if (aside[0]) {
        wpg_findings_warn(&findings, "%s still holds the earlier result; these rows are in %s",
                          output, aside);
    } else if (!run->options->quiet) {
        printf("stopped %s: wrote the rows so far to %s\n", cause, output);
    }
    wpg_findings_print(&findings, WPG_HYDRO_PROGRAM);
    return WPG_STOPPED;
}
