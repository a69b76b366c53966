/* The program wpg_merge: joins the shards of an ensemble. */
#include "cli/options.h"
#include "cli/standard_output.h"
#include "run/merge.h"

static const char usage[] =
    "Usage: wpg_merge -o OUT.h5 IN.h5... [options]\n"
    "Join the shards of one ensemble, in any order.\n"
    "\n"
    "Options:\n"
    "  -o, --output FILE       the merged file\n"
    "      --fresh             replace an existing output\n"
    "      --require-complete  fail, writing nothing, if a shard is missing or unfinished\n"
    "  -q, --quiet             print only warnings and errors\n"
    "  -h, --help              print this text\n"
    "      --version           print the version and the build\n"
    "\n"
    "Overlapping shards and different physics are refused. Missing or unfinished\n"
    "shards are reported, and the output then has complete = 0.\n"
    "\n"
    "Exit status: 0 written; 2 bad input or usage; 1 any other failure.\n";

int main(int argc, char **argv) {
    wpg_options options;
    wpg_error error;
    wpg_status status = wpg_options_parse(&options, argc, argv, WPG_TAKES_SHARDS, &error);
    if (status == WPG_OK && !wpg_options_answer(&options, "wpg_merge", usage)) {
        const wpg_merge_options merge = {.files = options.files,
                                         .file_count = options.file_count,
                                         .output = options.output,
                                         .fresh = options.fresh,
                                         .require_complete = options.require_complete,
                                         .quiet = options.quiet};
        status = wpg_merge(&merge, &error);
    }
    wpg_options_release(&options);
    return wpg_exit_status("wpg_merge", wpg_standard_output_finish(status, &error), &error);
}
