/* The sudden switches of a potential or a coupling as events. Each does work on the gas, and
 * changes no x. */
#ifndef WPG_GAS_SWITCHES_H
#define WPG_GAS_SWITCHES_H

#include "gas/events.h"

/* Of the potential. Borrows `model`. Zeroed if there is no switch. */
wpg_event_source wpg_switch_events(const wpg_model *model);

/* The same for a coupling. */
wpg_event_source wpg_coupling_events(const wpg_coupling *coupling);

#endif
