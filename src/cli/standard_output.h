/* Whether what a program printed has arrived. */
#ifndef WPG_CLI_STANDARD_OUTPUT_H
#define WPG_CLI_STANDARD_OUTPUT_H

#include "wpg/error.h"

/* For the end of main. Turns WPG_OK into a failure if any standard output was lost; any other
 * status says more, and is returned as it is. */
wpg_status wpg_standard_output_finish(wpg_status status, wpg_error *error);

#endif
