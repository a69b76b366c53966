/* The sudden switches of a potential or a coupling as events. Each does work on the gas, and
 * changes no x. */
#ifndef WPG_GAS_SWITCHES_H
#define WPG_GAS_SWITCHES_H

#include "gas/events.h"

/* Borrows `potential`, which may be NULL. Zeroed if there is no switch. */
wpg_event_source wpg_switch_events(const wpg_potential *potential);

/* The same for a coupling. */
wpg_event_source wpg_coupling_events(const wpg_coupling *coupling);

#endif
