/* What an experimentalist checks first, for an input with [units] or initial.number. */
#ifndef WPG_INPUT_SUMMARY_H
#define WPG_INPUT_SUMMARY_H

#include "support/notes.h"
#include "wpg/system.h"

/* Whole lines, each after `prefix`; none for any other input. */
typedef struct {
    char text[1024];
} wpg_summary;
wpg_summary wpg_summary_of(const wpg_settings *settings, const wpg_system *system,
                           const char *prefix);

/* The mu that initial.number found, in the units of the output; NaN if there was none to find. */
double wpg_found_mu(const wpg_settings *settings, const wpg_system *system);

/* Warns if an energy of the gas is not small against hbar omega_perp. */
void wpg_check_one_dimension(wpg_warnings warnings, const wpg_settings *settings,
                             const wpg_system *system);

/* Warns of one so short that it was probably given in metres. */
void wpg_check_scattering_length(wpg_warnings warnings, const wpg_settings *settings);

#endif
