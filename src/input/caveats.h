/* What a user should be told about a valid input before it runs. */
#ifndef WPG_INPUT_CAVEATS_H
#define WPG_INPUT_CAVEATS_H

#include "wpg/system.h"

typedef enum {
    WPG_FOR_PACKETS,
    WPG_FOR_EULER,
    WPG_FOR_NAVIER_STOKES,
    WPG_FOR_THERMODYNAMICS
} wpg_caveat_scope;

/* Appends warnings to the string in `notes`, one a line; what does not fit in `size` is cut off.
 * Each concerns a dataset that this kind of run writes. */
void wpg_caveats_add(char *notes, size_t size, const wpg_settings *settings,
                     const wpg_system *system, wpg_caveat_scope scope);

#endif
