/* Inputs whose model has species. */
#ifndef WPG_INPUT_MODEL_SPECIES_H
#define WPG_INPUT_MODEL_SPECIES_H

#include "input/record.h"

/* The highest value that s may take in formulas, once [model] is read; 0 if s is an ordinary name.
 */
size_t wpg_numbered_species(const wpg_settings *settings);

wpg_status wpg_apply_species_rules(const wpg_settings *settings, wpg_error *error);

#endif
