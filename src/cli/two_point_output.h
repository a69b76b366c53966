/* What wpg_ghd --two-point prints, warns of and writes. */
#ifndef WPG_CLI_TWO_POINT_OUTPUT_H
#define WPG_CLI_TWO_POINT_OUTPUT_H

#include "ensemble/findings.h"
#include "hydro/two_point/two_point.h"

/* One line on standard output. */
void wpg_two_point_print_grid(const wpg_two_point_grid *grid, const char *prefix, const char *verb);

/* The largest estimate of the error in any row; NaN if there is none yet. */
double wpg_two_point_largest_error(const wpg_two_point_result *result, size_t rows);

/* Adds the warning about its accuracy. */
void wpg_two_point_judge(const wpg_two_point_result *result, const wpg_numbers *times,
                         wpg_findings *findings);

/* Adds its datasets and attributes to a document that has the one-point fields. */
void wpg_two_point_write(const wpg_two_point_result *result, const wpg_settings *settings,
                         wpg_document *document);

#endif
