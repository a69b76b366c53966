/* What thermodynamics expects of a sampler's tracers. */
#ifndef WPG_SAMPLE_PREDICTION_H
#define WPG_SAMPLE_PREDICTION_H

#include "wpg/sampler.h"

/* The velocity and spreading of each tracer in the gas around x = 0, after `remove`. They are NaN
 * where that is no uniform state: at an edge or a jump, and in a state that is not local. */
wpg_status wpg_sampler_predict_tracers(const wpg_sampler *sampler, double *velocity,
                                       double *spreading, wpg_error *error);

#endif
