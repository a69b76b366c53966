/* What models with a dispersion or species of their own share. The kernel of each pair of species
 * is a wpg_kernel itself, so whatever integrates or tabulates a(d) serves T(d) too. */
#ifndef WPG_MODEL_GENERAL_H
#define WPG_MODEL_GENERAL_H

#include "model/models.h"

/* Gives the kernel so many species, each with `context_size` zeroed bytes for its functions.
 * `release` frees what one context owns, and may be NULL. Returns them to be filled in, or NULL. */
wpg_species *wpg_general_start(wpg_kernel *kernel, size_t count, size_t context_size,
                               void (*release)(void *context), wpg_error *error);

/* For s >= s2. The kernel takes `pair`, and counts it in its flags. */
void wpg_general_set_pair(wpg_kernel *kernel, size_t s, size_t s2, wpg_kernel *pair);

/* A pair's kernel whose T(d) is `type`'s shifts, with its numbers and flags yet to be filled in. */
wpg_kernel *wpg_general_new_pair(const wpg_kernel *kernel, const wpg_model_type *type,
                                 wpg_error *error);

/* Once the species are filled in. Any other kernel passes. */
wpg_status wpg_general_find_rest_energies(wpg_kernel *kernel, wpg_error *error);

void wpg_general_free(struct wpg_general *general);

/* A formula of one species, or pair of species: s and s2 are replaced by their numbers, if the
 * model knows those names. */
typedef struct {
    wpg_formula_source source;
    char text[2 * WPG_MAX_FORMULA_LENGTH + 4];
} wpg_species_formula;

/* Both count from 0. The result lives in `room`, or is `source` itself. */
const wpg_formula_source *wpg_formula_of_pair(const wpg_formula_source *source, size_t s, size_t s2,
                                              wpg_species_formula *room);

/* Adds to an error about a formula of species s, whose text the user would not know again, what
 * has become of s. Returns its status. */
wpg_status wpg_explain_species(const wpg_formula_source *source, size_t s, wpg_error *error);

static inline const wpg_formula_source *wpg_formula_of_species(const wpg_kernel *kernel,
                                                               const wpg_formula_source *source,
                                                               size_t s,
                                                               wpg_species_formula *room) {
    return kernel->numbers_species ? wpg_formula_of_pair(source, s, s, room) : source;
}

#endif
