/* The command line of the programs. */
#ifndef WPG_CLI_OPTIONS_H
#define WPG_CLI_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "wpg/error.h"

/* Options that only some programs take. All take --help and --version, and those that write a file
 * take --output, --fresh and --quiet. */
enum {
    WPG_TAKES_INPUT = 1,    /* exactly one file, --set and --dry-run */
    WPG_TAKES_ENSEMBLE = 2, /* --shard, --walltime, --checkpoint and --skip-failed */
    WPG_TAKES_ORDER = 4,    /* --order, --max-work, --two-point; the output is NAME_ghd.h5 */
    WPG_TAKES_SHARDS = 8,   /* --require-complete */
    WPG_TAKES_PLACE = 16,   /* --at and --json; it writes no file, and has no --dry-run */
};

typedef struct {
    const char **files, **overrides;
    size_t file_count, override_count;
    char *output; /* with WPG_TAKES_INPUT, filled from the input's name when not given */
    uint64_t shard, shard_count;
    double walltime, checkpoint; /* seconds; walltime is 0 for none */
    double max_work;             /* 0 when not given */
    bool euler;                  /* --order euler; the default is navier-stokes */
    bool fresh, skip_failed, require_complete, dry_run, quiet, help, version;
    const char *at; /* a formula; NULL when not given */
    bool json, two_point;
} wpg_options;

/* `options` points into argv. Release it even after a failure. */
wpg_status wpg_options_parse(wpg_options *options, int argc, char **argv, unsigned takes,
                             wpg_error *error);
void wpg_options_release(wpg_options *options);

/* Prints the answer to --help or --version, and says whether one was asked for. */
bool wpg_options_answer(const wpg_options *options, const char *program, const char *usage);

/* Prints "PROGRAM: error: MESSAGE" unless `status` is WPG_OK or WPG_STOPPED; returns `status`. */
int wpg_exit_status(const char *program, wpg_status status, const wpg_error *error);

#endif
