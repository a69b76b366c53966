/* What a drawer holds besides the gas, for forecasts. */
#ifndef WPG_SAMPLE_SCRATCH_H
#define WPG_SAMPLE_SCRATCH_H

#include "wpg/sampler.h"

/* For each packet: the maps that settle a draw, the two further gases of a fixed number, and the
 * points of a stratified draw. */
double wpg_sampler_scratch_bytes(const wpg_sampler *sampler);

#endif
