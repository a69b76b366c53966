/* The system of an input, for hydrodynamics alone. */
#ifndef WPG_INPUT_HYDRO_SYSTEM_H
#define WPG_INPUT_HYDRO_SYSTEM_H

#include "wpg/system.h"

/* As wpg_system_build, but an error may not be located yet. The sampler describes the state and
 * cannot draw it, so nothing is refused for the sake of a draw, such as the number of packets. */
wpg_status wpg_hydro_system_build(wpg_system *system, const wpg_settings *settings,
                                  wpg_error *error);

#endif
