/* A formula model with its own energy, momentum or species. */
#ifndef WPG_MODEL_FORMULA_SPECIES_H
#define WPG_MODEL_FORMULA_SPECIES_H

#include "model/models.h"

wpg_status wpg_formula_species_set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec,
                                      wpg_error *error);

/* Refuses formulas that jump or are not finite, or a p' that is not positive, anywhere in this
 * range of a species' rapidities. Set-up only probes. Any other kernel passes. */
wpg_status wpg_kernel_check_rapidities(const wpg_kernel *kernel, size_t s, double lo, double hi,
                                       wpg_error *error);

/* The user's formula for a species' energy or momentum, with its slope. NULL for built-in models.
 */
const wpg_formula *wpg_species_energy_formula(const wpg_species *species);
const wpg_formula *wpg_species_momentum_formula(const wpg_species *species);

/* A formula in theta, with its slope. */
wpg_formula *wpg_rapidity_formula_new(const wpg_formula_source *source, wpg_error *error);

/* Refuses one that jumps in [lo, hi], which may be infinite: its slope knows nothing of a jump. */
wpg_status wpg_rapidity_formula_check_jumps(const wpg_formula *formula, double lo, double hi,
                                            wpg_error *error);

#endif
