/* The check of initial.species and measure.tracer_species, which an input needs before it has a
 * model, and a sampler against the model that it is given. */
#ifndef WPG_SAMPLE_SPECIES_LIST_H
#define WPG_SAMPLE_SPECIES_LIST_H

#include "wpg/sampler.h"

/* The list must be empty, or have a number from 1 to `count` for each rapidity. `advice` ends the
 * message about one that is not. */
wpg_status wpg_check_species_list(const wpg_numbers *species, const wpg_numbers *rapidities,
                                  size_t count, const char *key, const char *advice,
                                  wpg_error *error);

#endif
