/* wpg_merge's work. */
#ifndef WPG_RUN_MERGE_H
#define WPG_RUN_MERGE_H

#include "cli/options.h"

/* Missing or unfinished shards are reported and leave the output marked incomplete, or with
 * require_complete, unwritten. */
wpg_status wpg_merge(const wpg_options *options, wpg_error *error);

#endif
