/* Settings for a program that moves no packets. */
#ifndef WPG_INPUT_RULES_H
#define WPG_INPUT_RULES_H

#include "wpg/settings.h"

/* As wpg_settings_parse, without the rules that serve only packets: those of time.dt and
 * measure.cells. */
wpg_settings *wpg_settings_parse_for_hydro(const char *name, const char *bytes, size_t size,
                                           const char *const *overrides, size_t override_count,
                                           wpg_error *error);

#endif
