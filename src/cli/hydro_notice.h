/* What an input asks of [measure] that wpg_ghd does not compute. */
#ifndef WPG_CLI_HYDRO_NOTICE_H
#define WPG_CLI_HYDRO_NOTICE_H

#include "wpg/settings.h"

/* One line on standard output that names each with its reason; nothing if there is none. */
void wpg_hydro_print_omissions(const wpg_measure_spec *measure, bool two_point, const char *prefix);

#endif
