/* Panels on which the shift, seen from one rapidity, is as good as a polynomial. */
#ifndef WPG_THERMO_TRANSPORT_GRADING_H
#define WPG_THERMO_TRANSPORT_GRADING_H

#include "thermo/transport/nodal_state.h"

/* Halves the panels between `edges` until none misses more than the share `tolerance` of what
 * a(theta - alpha) does in `gas`. Rough if they become too many or too narrow. */
wpg_fit_result wpg_grade_towards(const wpg_thermo *thermo, const wpg_nodal_state *gas, size_t s,
                                 double theta, double tolerance, wpg_places *edges);

#endif
