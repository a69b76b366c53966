/* The warnings about the forces, and about a coupling c(t). */
#ifndef WPG_INPUT_FORCE_CAVEATS_H
#define WPG_INPUT_FORCE_CAVEATS_H

#include "input/caveats.h"
#include "support/notes.h"

/* As wpg_caveats_add. */
void wpg_force_caveats_add(wpg_warnings warnings, const wpg_settings *settings,
                           const wpg_system *system, wpg_caveat_scope scope);

#endif
