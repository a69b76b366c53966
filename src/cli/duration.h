/* Lengths of time as batch systems write them. */
#ifndef WPG_CLI_DURATION_H
#define WPG_CLI_DURATION_H

#include <stdbool.h>

/* Reads seconds, a number with s, m, h or d after it, or one of Slurm's M:S, H:M:S, D-H, D-H:M and
 * D-H:M:S. False unless the result is positive. */
bool wpg_duration_parse(const char *text, double *seconds);

#endif
