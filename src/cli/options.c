/* Parses the options of all the programs with getopt_long. */
#include "cli/options.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "cli/duration.h"
#include "configuration.h"
#include "file/document.h"

enum {
    DEFAULT_CHECKPOINT_SECONDS = 15 * 60, /* a choice: work lost in a crash against time writing */
    MAX_SHARDS = 1000000                  /* a choice, within what run/work_list.c can list */
};
/* Codes from getopt_long: for a word that is no option, and for long options, beyond any letter. */
enum { OPERAND = 1 };
enum {
    SET = 256,
    DRY_RUN,
    SHARD,
    WALLTIME,
    CHECKPOINT,
    SKIP_FAILED,
    ORDER,
    MAX_WORK,
    TWO_POINT,
    REQUIRE_COMPLETE,
    AT,
    JSON,
    FRESH,
    VERSION
};

static const struct {
    struct option option;
    unsigned needs;
} known[] = {
    {{"output", required_argument, NULL, 'o'}, 0},
    {{"fresh", no_argument, NULL, FRESH}, 0},
    {{"quiet", no_argument, NULL, 'q'}, 0},
    {{"help", no_argument, NULL, 'h'}, 0},
    {{"version", no_argument, NULL, VERSION}, 0},
    {{"set", required_argument, NULL, SET}, WPG_TAKES_INPUT},
    {{"dry-run", no_argument, NULL, DRY_RUN}, WPG_TAKES_INPUT},
    {{"shard", required_argument, NULL, SHARD}, WPG_TAKES_ENSEMBLE},
    {{"walltime", required_argument, NULL, WALLTIME}, WPG_TAKES_ENSEMBLE},
    {{"checkpoint", required_argument, NULL, CHECKPOINT}, WPG_TAKES_ENSEMBLE},
    {{"skip-failed", no_argument, NULL, SKIP_FAILED}, WPG_TAKES_ENSEMBLE},
    {{"order", required_argument, NULL, ORDER}, WPG_TAKES_ORDER},
    {{"max-work", required_argument, NULL, MAX_WORK}, WPG_TAKES_ORDER},
    {{"two-point", no_argument, NULL, TWO_POINT}, WPG_TAKES_ORDER},
    {{"require-complete", no_argument, NULL, REQUIRE_COMPLETE}, WPG_TAKES_SHARDS},
    {{"at", required_argument, NULL, AT}, WPG_TAKES_PLACE},
    {{"json", no_argument, NULL, JSON}, WPG_TAKES_PLACE},
};
enum { KNOWN_COUNT = sizeof known / sizeof known[0] };

static bool writes_a_file(unsigned takes) { return !(takes & WPG_TAKES_PLACE); }

static bool concerns_a_file(int code) {
    return code == 'o' || code == 'q' || code == FRESH || code == DRY_RUN;
}

static wpg_status take_shard(wpg_options *options, const char *text, wpg_error *error) {
    const size_t first = strspn(text, "0123456789");
    if (first > 0 && text[first] == '/' &&
        text[first + 1 + strspn(text + first + 1, "0123456789")] == '\0') {
        options->shard = strtoull(text, NULL, 10);
        options->shard_count = strtoull(text + first + 1, NULL, 10);
        if (options->shard < options->shard_count && options->shard_count <= MAX_SHARDS) {
            return WPG_OK;
        }
    }
    return wpg_fail(error, WPG_BAD_INPUT,
                    "--shard %s: write I/N with I from 0 to N - 1 and N at most %d, such as 0/8",
                    text, MAX_SHARDS);
}

static wpg_status take_duration(const char *name, const char *text, double *seconds,
                                wpg_error *error) {
    if (wpg_duration_parse(text, seconds)) {
        return WPG_OK;
    }
    return wpg_fail(error, WPG_BAD_INPUT,
                    "--%s %s: give a positive time as seconds, 30m, 2h, M:S, H:M:S or D-H:M:S",
                    name, text);
}

static wpg_status take_order(wpg_options *options, const char *text, wpg_error *error) {
    options->euler = strcasecmp(text, "euler") == 0;
    if (options->euler || strcasecmp(text, "navier-stokes") == 0 ||
        strcasecmp(text, "navier_stokes") == 0) {
        return WPG_OK;
    }
    return wpg_fail(error, WPG_BAD_INPUT, "--order %s: choose euler or navier-stokes", text);
}

static wpg_status take_max_work(wpg_options *options, const char *text, wpg_error *error) {
    char *end = NULL;
    options->max_work = strtod(text, &end);
    if (*end == '\0' && options->max_work > 0) {
        return WPG_OK;
    }
    return wpg_fail(error, WPG_BAD_INPUT,
                    "--max-work %s: give a positive number of updates, such as 1e15, or inf", text);
}

static wpg_status take(wpg_options *options, int code, const char *word, wpg_error *error) {
    switch (code) {
    case OPERAND:
        options->files[options->file_count++] = optarg;
        return WPG_OK;
    case 'o':
        free(options->output);
        options->output = strdup(optarg);
        return options->output ? WPG_OK : wpg_fail_memory(error);
    case SET:
        options->overrides[options->override_count++] = optarg;
        return WPG_OK;
    case SHARD:
        return take_shard(options, optarg, error);
    case WALLTIME:
        return take_duration("walltime", optarg, &options->walltime, error);
    case CHECKPOINT:
        return take_duration("checkpoint", optarg, &options->checkpoint, error);
    case ORDER:
        return take_order(options, optarg, error);
    case MAX_WORK:
        return take_max_work(options, optarg, error);
    case AT:
        options->at = optarg;
        return WPG_OK;
    case ':':
        return wpg_fail(error, WPG_BAD_INPUT, "%s needs a value; see --help", word);
    case '?':
        return wpg_fail(error, WPG_BAD_INPUT, "unknown option %s; see --help", word);
    default:
        options->two_point |= code == TWO_POINT;
        options->json |= code == JSON;
        options->fresh |= code == FRESH;
        options->skip_failed |= code == SKIP_FAILED;
        options->require_complete |= code == REQUIRE_COMPLETE;
        options->dry_run |= code == DRY_RUN;
        options->quiet |= code == 'q';
        options->help |= code == 'h';
        options->version |= code == VERSION;
        return WPG_OK;
    }
}

static char *default_output(const wpg_options *options, unsigned takes) {
    const char *slash = strrchr(options->files[0], '/');
    const char *base = slash ? slash + 1 : options->files[0], *dot = strrchr(base, '.');
    const size_t stem = dot && dot != base ? (size_t)(dot - base) : strlen(base);
    char suffix[64];
    snprintf(suffix, sizeof suffix, "%s.h5", takes & WPG_TAKES_ORDER ? "_ghd" : "");
    if (options->shard_count > 1) {
        snprintf(suffix, sizeof suffix, ".shard-%llu-of-%llu.h5",
                 (unsigned long long)options->shard, (unsigned long long)options->shard_count);
    }
    char *name = malloc(stem + sizeof suffix);
    if (name) {
        snprintf(name, stem + sizeof suffix, "%.*s%s", (int)stem, base, suffix);
    }
    return name;
}

static bool same_file(const char *one, const char *other) {
    struct stat a, b;
    return stat(one, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static wpg_status check_files(wpg_options *options, unsigned takes, wpg_error *error) {
    if (options->file_count == 0) {
        return wpg_fail(error, WPG_BAD_INPUT, "no input file given; see --help");
    }
    if (takes & WPG_TAKES_INPUT) {
        if (options->file_count > 1) {
            return wpg_fail(error, WPG_BAD_INPUT,
                            "unexpected %s after the input %s; give one input, %s and --set before "
                            "each KEY=VALUE",
                            options->files[1], options->files[0],
                            writes_a_file(takes) ? "-o before the output"
                                                 : "--at before the place");
        }
        if (!writes_a_file(takes)) {
            return WPG_OK;
        }
        if (!options->output) {
            options->output = default_output(options, takes);
        }
    }
    if (!options->output || !options->output[0]) {
        return wpg_fail(error, WPG_BAD_INPUT, "no output given; name one with -o");
    }
    for (size_t i = 0; i < options->file_count; i++) {
        if (same_file(options->files[i], options->output)) {
            return wpg_fail(error, WPG_BAD_INPUT,
                            "%s is both an input and the output; name another output with -o",
                            options->files[i]);
        }
    }
    return WPG_OK;
}

wpg_status wpg_options_parse(wpg_options *options, int argc, char **argv, unsigned takes,
                             wpg_error *error) {
    /* A limit on file size then shows as a write error, with its message. */
    signal(SIGXFSZ, SIG_IGN);
    *options = (wpg_options){.files = calloc((size_t)argc, sizeof(char *)),
                             .overrides = calloc((size_t)argc, sizeof(char *)),
                             .shard_count = 1,
                             .checkpoint = DEFAULT_CHECKPOINT_SECONDS};
    if (!options->files || !options->overrides) {
        return wpg_fail_memory(error);
    }
    struct option accepted[KNOWN_COUNT + 1] = {{0}};
    for (size_t i = 0, count = 0; i < KNOWN_COUNT; i++) {
        if ((known[i].needs & ~takes) == 0 &&
            (writes_a_file(takes) || !concerns_a_file(known[i].option.val))) {
            accepted[count++] = known[i].option;
        }
    }
    while (optind < argc) {
        const char *word = argv[optind];
        const int code =
            getopt_long(argc, argv, writes_a_file(takes) ? "-:o:qh" : "-:h", accepted, NULL);
        if (code == -1) {
            break;
        }
        WPG_TRY(take(options, code, word, error));
    }
    while (optind < argc) {
        options->files[options->file_count++] = argv[optind++];
    }
    return options->help || options->version ? WPG_OK : check_files(options, takes, error);
}

void wpg_options_release(wpg_options *options) {
    free((void *)options->files);
    free((void *)options->overrides);
    free(options->output);
    *options = (wpg_options){0};
}

bool wpg_options_answer(const wpg_options *options, const char *program, const char *usage) {
    if (options->help) {
        fputs(usage, stdout);
    } else if (options->version) {
        printf("%s %s (file format %d; %s)\n", program, WPG_VERSION, WPG_FORMAT_VERSION, WPG_BUILD);
    }
    return options->help || options->version;
}

int wpg_exit_status(const char *program, wpg_status status, const wpg_error *error) {
    if (status != WPG_OK && status != WPG_STOPPED) {
        fflush(stdout);
        fprintf(stderr, "%s: error: %s\n", program, error->message);
    }
    return (int)status;
}
