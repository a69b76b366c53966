/* Rearranging the packets of a gas. */
#ifndef WPG_SAMPLE_ARRANGE_H
#define WPG_SAMPLE_ARRANGE_H

#include "sample/method.h"

static inline void wpg_arrange_move(wpg_gas *gas, size_t to, size_t from) {
    gas->theta[to] = gas->theta[from];
    gas->x[to] = gas->x[from];
    gas->y[to] = gas->y[from];
    gas->label[to] = gas->label[from];
    gas->laps[to] = gas->laps[from];
    gas->joined[to] = gas->joined[from];
}

/* x -> -x at fixed theta, which keeps a gas settled. */
void wpg_arrange_mirror(wpg_gas *gas);

/* Makes the packet at `first`, which starts a cluster, the first of the arrays. No x changes. */
void wpg_arrange_rotate(wpg_gas *gas, size_t first);

/* Brings a settled gas on a ring within ring / 2 of `centre`, in order, and zeroes its laps. */
void wpg_arrange_wrap(wpg_gas *gas, double ring, double centre);

/* Adds the sampler's tracers to a settled, wrapped gas, and leaves it so. */
wpg_status wpg_arrange_tracers(wpg_drawer *drawer, wpg_gas *gas, wpg_error *error);

#endif
