/* The program wpg_mpi: starts MPI if it was launched, reads the input and runs the ensemble. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/options.h"
#include "cli/standard_output.h"
#include "file/team.h"
#include "run/interrupt.h"
#include "run/run.h"
#include "support/clock.h"
#include "support/phrases.h"

static const char usage[] =
    "Usage: wpg_mpi INPUT.toml [options]\n"
    "Evolve an ensemble of wave-packet gases, with or without mpirun or srun.\n"
    "\n"
    "Options:\n"
    "  -o, --output FILE      default: the input's base name with .h5, in this folder\n"
    "      --set KEY=VALUE    override a dotted key; repeatable\n"
    "      --shard I/N        run part I (from 0) of N of the realisations\n"
    "      --walltime TIME    checkpoint and stop before this time has passed\n"
    "      --checkpoint TIME  interval between checkpoints; default 15 minutes\n"
    "      --fresh            replace an existing output instead of resuming it\n"
    "      --skip-failed      drop a realisation that fails, list it, and go on\n"
    "      --dry-run          check the input; print the settings and the expected cost\n"
    "  -q, --quiet            print only warnings and errors\n"
    "  -h, --help             print this text\n"
    "      --version          print the version and the build\n"
    "\n"
    "TIME is seconds, 30m, 2h, M:S, H:M:S or D-H:M:S. OMP_NUM_THREADS sets the threads\n"
    "of a rank. USR1, TERM and INT stop the run with a checkpoint; a second INT\n"
    "ends it at once.\n"
    "\n"
    "Exit status: 0 done; 2 bad input or usage; 75 stopped early (run the same command\n"
    "again); 1 any other failure.\n";

/* Starting MPI without a launcher costs a good part of a second and a helper process, for nothing.
 * Should a launcher go unrecognised, its ranks fail loudly on the output's lock. */
static bool is_launched(void) {
    static const char *const marks[] = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",           "PMI_RANK", "PMI_ID", "PALS_RANKID",
        "ALPS_APP_PE",          "MV2_COMM_WORLD_SIZE", "WPG_MPI"};
    for (size_t i = 0; i < sizeof marks / sizeof marks[0]; i++) {
        if (getenv(marks[i])) {
            return true;
        }
    }
    /* A shell from salloc or srun --pty is a step of one task, in which MPI may refuse to start. */
    const char *tasks = getenv("SLURM_STEP_NUM_TASKS");
    return tasks && strtol(tasks, NULL, 10) > 1;
}

/* Collective. Only the first rank touches the file, so all get the same text. */
static wpg_status read_settings(const wpg_options *options, const wpg_team *team,
                                wpg_settings **settings, wpg_error *error) {
    char *bytes = NULL;
    size_t size = 0;
    wpg_status status =
        team->rank == 0 ? wpg_input_load(options->files[0], &bytes, &size, error) : WPG_OK;
    wpg_team_broadcast(team, &size, sizeof size);
    if (team->rank > 0) {
        bytes = calloc(size + 1, 1);
        status = bytes ? WPG_OK : wpg_fail_memory(error);
    }
    status = wpg_team_agree(team, status, error);
    if (status == WPG_OK) {
        wpg_team_broadcast(team, bytes, size);
        *settings = wpg_settings_parse(options->files[0], bytes, size, options->overrides,
                                       options->override_count, error);
        status = wpg_team_agree(team, *settings ? WPG_OK : error->status, error);
    }
    free(bytes);
    return status;
}

/* Choices. A set-up that ends this soon after a request goes on to a leg and a checkpoint, and the
 * stop is still obeyed within 2 s. The other ranks wait a little longer, since a launcher kills the
 * first, and its message, when one of them ends. */
static const double SET_UP_GRACE = 1.25, OTHER_RANKS_DELAY = 0.25;

/* Less is an ordinary draw, given up at once. A leg that is thrown away has run for longer. */
static const double NOTABLE_LOSS_SECONDS = 0.45;

typedef struct {
    const wpg_options *options;
    bool speaks;
    /* Hydra, the launcher of MPICH, gives another rank's status when one leaves early, and often 0
     * once it has passed on a signal. It does keep that of an abort. Other launchers would only
     * make more noise of one. */
    bool under_hydra;
} set_up;

/* The job scripts read the percentage, and give up on a job that never gets further. The main
 * thread may hold the lock of stdout. */
static int leave_set_up(void *context) {
    const set_up *run = context;
    if (run->speaks) {
        dprintf(STDOUT_FILENO,
                "stopped %s during set-up, with this start's work at 0%%: %s is untouched; run the "
                "same command%s to go on\n",
                wpg_interrupt_reason(), run->options->output,
                wpg_interrupt == SIGALRM ? " with a longer --walltime" : "");
    }
    if (run->under_hydra) {
        wpg_abort_ranks(MPI_COMM_WORLD, WPG_STOPPED);
    }
    return WPG_STOPPED;
}

/* Collective. A dry run has nothing to lose, so TERM and INT simply end it. */
static wpg_status obey_stops(set_up *run, const wpg_team *team, double start, wpg_error *error) {
    if (run->options->dry_run) {
        return WPG_OK;
    }
    run->speaks = team->rank == 0 && !run->options->quiet;
    run->under_hydra = team->size > 1 && getenv("MPI_LOCALRANKID");
    wpg_interrupt_catch(run->speaks);
    wpg_interrupt_ahead_of(start, run->options->walltime, 0);
    const double grace = SET_UP_GRACE + (team->rank > 0 ? OTHER_RANKS_DELAY : 0);
    return wpg_team_agree(team, wpg_interrupt_watch(grace, leave_set_up, run, error), error);
}

/* Collective. Where one piece of work took most of the time that set-up left, the next run may get
 * no further. */
static void report_loss(const wpg_options *options, const wpg_team *team, double start) {
    double lost = wpg_stop_longest_loss();
    wpg_team_max(team, &lost, 1);
    if (team->rank > 0 || lost < NOTABLE_LOSS_SECONDS) {
        return;
    }
    fflush(stdout);
    const double working = fmin(start + options->walltime, wpg_now()) - wpg_interrupt_set_up_end();
    if (wpg_interrupt == SIGALRM && lost > 0.5 * working) {
        fprintf(stderr,
                "wpg_mpi: warning: the stop threw away %s of work that cannot be saved half way; a "
                "run with this --walltime may never get past it, so give a longer one\n",
                wpg_phrase_duration(lost).text);
    } else if (!options->quiet) {
        printf("the stop threw away %s of work that cannot be saved half way; the next run repeats "
               "it\n",
               wpg_phrase_duration(lost).text);
    }
}

int main(int argc, char **argv) {
    const double start = wpg_now();
    wpg_interrupt_listen();
    wpg_team team = wpg_team_alone();
    const bool launched = is_launched();
    if (launched) {
        int provided = 0;
        MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &provided);
        team.comm = MPI_COMM_WORLD;
        MPI_Comm_rank(team.comm, &team.rank);
        MPI_Comm_size(team.comm, &team.size);
    }

    wpg_options options;
    set_up watched = {.options = &options};
    wpg_settings *settings = NULL;
    wpg_error error;
    wpg_status status =
        wpg_options_parse(&options, argc, argv, WPG_TAKES_INPUT | WPG_TAKES_ENSEMBLE, &error);
    status = wpg_team_agree(&team, status, &error);
    if (status == WPG_OK && !options.help && !options.version) {

        status = obey_stops(&watched, &team, start, &error);
        if (status == WPG_OK) {
            status = read_settings(&options, &team, &settings, &error);
        }
        if (status == WPG_OK) {
            const wpg_run_options run = {.output = options.output,
                                         .shard = options.shard,
                                         .shard_count = options.shard_count,
                                         .walltime = options.walltime,
                                         .checkpoint = options.checkpoint,
                                         .fresh = options.fresh,
                                         .skip_failed = options.skip_failed,
                                         .dry_run = options.dry_run,
                                         .quiet = options.quiet};
            status = wpg_run(settings, &run, &team, start, &error);
        }
        wpg_interrupt_unwatch();
        wpg_interrupt_hush();
        if (status == WPG_STOPPED) {
            report_loss(&options, &team, start);
        }
    } else if (status == WPG_OK && team.rank == 0) {
        wpg_options_answer(&options, "wpg_mpi", usage);
    }
    if (team.rank == 0) {
        status = wpg_standard_output_finish(status, &error);
        wpg_exit_status("wpg_mpi", status, &error);
        if (status != WPG_OK && watched.under_hydra && wpg_interrupt_was_signalled()) {
            wpg_abort_ranks(MPI_COMM_WORLD, status);
        }
    }
    wpg_settings_free(settings);
    wpg_options_release(&options);
    if (launched) {
        MPI_Finalize();
    }
    return (int)status;
}
