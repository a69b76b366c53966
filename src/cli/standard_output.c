/* Flushes standard output, and looks for a write that failed now or earlier. */
#include "cli/standard_output.h"

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

/* A network file system may report a full disk only on closing. */
static bool closes_cleanly(void) {
    const int copy = dup(STDOUT_FILENO);
    return copy < 0 || close(copy) == 0;
}

wpg_status wpg_standard_output_finish(wpg_status status, wpg_error *error) {
    if (status != WPG_OK || (fflush(stdout) == 0 && !ferror(stdout) && closes_cleanly())) {
        return status;
    }
    return wpg_fail(error, WPG_FAILED,
                    "cannot write to standard output, so some of the text is lost; if it goes to a "
                    "file, free some space or send it elsewhere");
}
