/* The cut-off on the strings of the XXZ chain: chosen, checked and reported. */
#ifndef WPG_INPUT_MODEL_STRINGS_H
#define WPG_INPUT_MODEL_STRINGS_H

#include "support/notes.h"
#include "wpg/system.h"

/* The shares of the flipped spins that longer strings may hold. */
typedef struct {
    double chosen, tolerated; /* by a cut-off that is chosen, and before there is a warning */
    size_t most;              /* strings that are chosen */
    double x;                 /* a place that matters besides the worst, or NaN */
    bool for_fluctuations; /* so that more are chosen where those are small, as in a cold chain */
} wpg_string_demand;

/* For packets and hydrodynamics. */
extern const wpg_string_demand wpg_strings_of_a_run;

/* Sets `strings` in a copy of the settings' kernel, if that is XXZ and has none. */
wpg_status wpg_choose_strings(wpg_kernel_spec *kernel, const wpg_settings *settings,
                              const wpg_string_demand *demand, wpg_error *error);

/* Warns of a cut-off that is too low. Returns the share that it leaves out: 0 for other models, and
 * NaN if that is unknown. */
double wpg_check_strings(wpg_warnings warnings, const wpg_settings *settings,
                         const wpg_system *system, const wpg_string_demand *demand);

#endif
