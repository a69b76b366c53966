/* One run from t = 0 on one grid, which is given up if the solution calls for a better one. */
#ifndef WPG_HYDRO_ATTEMPT_H
#define WPG_HYDRO_ATTEMPT_H

#include "hydro/output/fields.h"
#include "hydro/plan/plan.h"

typedef struct {
    wpg_hydro_grid grid;
    wpg_fields fields;
    size_t rows; /* of the fields, filled on this grid */
    wpg_hydro_feature missed;
    double drift;      /* of the energy */
    double spent;      /* work, in the runs that have ended */
    const char *retry; /* why the plan now has a better grid, or NULL */
} wpg_outcome;

/* Runs on the grid of `outcome`, and brings the rest of it up to date. The plan changes only if
 * `may_retry`. */
wpg_status wpg_attempt(wpg_plan *plan, bool may_retry, const wpg_hydro_observer *observer,
                       wpg_outcome *outcome, wpg_error *error);

#endif
