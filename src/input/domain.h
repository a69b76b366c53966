/* Where and when the forces of a run will be asked for. */
#ifndef WPG_INPUT_DOMAIN_H
#define WPG_INPUT_DOMAIN_H

#include "wpg/settings.h"

static inline wpg_domain wpg_domain_of(const wpg_settings *settings, const wpg_sampler *sampler) {
    const wpg_scales scales = wpg_sampler_scales(sampler);
    return (wpg_domain){.ring = settings->ring,
                        .x_lo = scales.x_lo,
                        .x_hi = scales.x_hi,
                        .t_end = settings->times.values[settings->times.count - 1],
                        .speed = scales.speed};
}

#endif
