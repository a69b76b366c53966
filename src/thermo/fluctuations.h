/* wpg_thermo_tracer for a gas of several species. */
#ifndef WPG_THERMO_FLUCTUATIONS_H
#define WPG_THERMO_FLUCTUATIONS_H

#include "thermo/dressing.h"

/* `states` has one for each species, all with the same range. For a periodic rapidity that is the
 * period. */
wpg_status wpg_thermo_species_tracer(const wpg_thermo *thermo, const wpg_distribution *states,
                                     size_t s, double theta, wpg_tracer_prediction *prediction,
                                     wpg_error *error);

#endif
