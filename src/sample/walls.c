/* Brings back between the walls what repulsion has pushed out of a draw. */
#include "sample/method.h"

/* A choice: each round squeezes twice as hard as the one before. */
enum { MOST_ROUNDS = 12 };

bool wpg_sampler_holds(const wpg_sampler *sampler, const wpg_gas *gas) {
    return !wpg_has_walls(sampler->geometry) || gas->count == 0 ||
           (gas->x[0] >= sampler->geometry.lo && gas->x[gas->count - 1] <= sampler->geometry.hi);
}

/* No rod goes further than it must. */
static void push_rods(const wpg_sampler *sampler, wpg_gas *gas) {
    const wpg_geometry walls = sampler->geometry;
    for (size_t i = 0; i < gas->count; i++) {
        const double least = walls.lo + (double)i * sampler->rod;
        const double most = walls.hi - (double)(gas->count - 1 - i) * sampler->rod;
        gas->x[i] = gas->y[i] = fmax(least, fmin(gas->x[i], most));
    }
}

/* Moves each end of the gas in by `factor` times its excess, and the clusters between in
 * proportion. */
static void squeeze(wpg_geometry walls, double factor, wpg_gas *gas) {
    const double lo = gas->x[0], hi = gas->x[gas->count - 1];
    const double at_lo = factor * fmax(walls.lo - lo, 0), at_hi = factor * fmin(walls.hi - hi, 0);
    for (size_t i = 0; i < gas->count; i++) {
        const double way = hi > lo ? (gas->x[i] - lo) / (hi - lo) : at_hi < 0;
        const double x = fmax(walls.lo, fmin(gas->x[i] + at_lo + way * (at_hi - at_lo), walls.hi));
        gas->y[i] += x - gas->x[i];
        gas->x[i] = x;
    }
}

wpg_status wpg_push_within_walls(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    if (sampler->rod > 0 && !wpg_sampler_holds(sampler, gas)) {
        WPG_ASSERT(wpg_sampler_fits(sampler, gas->count));
        push_rods(sampler, gas);
    }
    for (int round = 1; !wpg_sampler_holds(sampler, gas); round++) {
        if (round > MOST_ROUNDS) {
            return wpg_fail_input(error, "system.walls",
                                  "the %zu packets of a draw repel each other too far to fit "
                                  "between the walls; use fewer packets or a longer box",
                                  gas->count);
        }
        squeeze(sampler->geometry, exp2(round), gas);
        WPG_TRY(wpg_map_settle(workspace->map, gas, error));
    }
    return WPG_OK;
}
