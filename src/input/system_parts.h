/* The steps of building a system that come before and after its sampler. */
#ifndef WPG_INPUT_SYSTEM_PARTS_H
#define WPG_INPUT_SYSTEM_PARTS_H

#include "input/model/strings.h"

wpg_status wpg_system_add_kernel(wpg_system *system, const wpg_settings *settings,
                                 const wpg_string_demand *strings, wpg_error *error);

/* Also sets the model. */
wpg_status wpg_system_add_forces(wpg_system *system, const wpg_settings *settings,
                                 wpg_error *error);

/* Where and when the forces will be asked for. */
wpg_domain wpg_domain_of(const wpg_settings *settings, const wpg_sampler *sampler);

#endif
