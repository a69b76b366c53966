/* What is watched during a run besides the solution: its cost, and the features that the gas meets.
 */
#ifndef WPG_HYDRO_WATCH_H
#define WPG_HYDRO_WATCH_H

#include "hydro/plan/plan.h"

/* Zeroed, it is at the start of a run. */
typedef struct {
    double allowed;             /* to all the steps since the last look at the cost */
    size_t looks;               /* at the features */
    double reached[2], seen[2]; /* ranges of x: of the gas since the last look, and of the looks */
    bool has_reached;
} wpg_watch;

/* Call after each step. Fails, with the cause, once the run is bound to pass the limit on its work,
 * of which earlier runs have `spent` some. */
wpg_status wpg_watch_cost(wpg_watch *watch, const wpg_plan *plan, wpg_flow *flow, double spent,
                          wpg_error *error);

/* Notes where the gas is, from the density that wpg_flow_assess has just found. */
void wpg_watch_gas(wpg_watch *watch, const wpg_flow *flow);

/* Whether it is time for wpg_watch_features. */
bool wpg_watch_is_due(const wpg_watch *watch, const wpg_plan *plan, const wpg_flow *flow);

/* Appends what the potential needs where the gas has been since the last call. */
wpg_status wpg_watch_features(wpg_watch *watch, const wpg_plan *plan, wpg_flow *flow,
                              wpg_needs *needs, wpg_error *error);

#endif
