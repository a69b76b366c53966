/* Inputs whose model has species. */
#ifndef WPG_INPUT_MODEL_SPECIES_H
#define WPG_INPUT_MODEL_SPECIES_H

#include "input/record.h"
#include "wpg/system.h"

/* The highest value that s may take in formulas, once [model] is read; 0 if s is an ordinary name.
 */
size_t wpg_numbered_species(const wpg_settings *settings);

wpg_status wpg_apply_species_rules(const wpg_settings *settings, wpg_error *error);

/* Gives an XXZ input the model.strings that its system chose, as if the user had. */
void wpg_adopt_strings(wpg_settings *settings, const wpg_system *system);

/* Refuses currents of packets that would need a window, where the model allows none. The error
 * comes located. */
wpg_status wpg_check_current_window(const wpg_settings *settings, const wpg_system *system,
                                    wpg_error *error);

#endif
