/* Extra packets at x = 0. See "Tracers" in docs/initial-states.md. */
#include "gas/arrange.h"
#include "sample/method.h"
#include "support/check.h"

static double velocity_of(const wpg_sampler *sampler, wpg_packet packet) {
    return wpg_bare_velocity(sampler->kernel->species + packet.species, packet.theta);
}

/* Opens a gap in the arrays at `place` and fills it with the tracers, lone and slowest first, so
 * that they part without meeting. */
static wpg_status insert(const wpg_sampler *sampler, size_t place, wpg_gas *gas, wpg_error *error) {
    const wpg_numbers *tracers = &sampler->spec.tracers;
    const size_t others = gas->count, count = tracers->count;
    WPG_TRY(wpg_gas_reserve(gas, others + count, error));
    gas->count += count;
    for (size_t i = others; i-- > place;) {
        wpg_gas_move(gas, i + count, i);
    }
    for (size_t k = 0; k < count; k++) {
        const wpg_packet tracer = wpg_tracer_packet(sampler, k, (int32_t)(others + k));
        const double velocity = velocity_of(sampler, tracer);
        size_t i = place + k;
        for (; i > place && velocity_of(sampler, wpg_gas_get(gas, i - 1)) > velocity; i--) {
            wpg_gas_move(gas, i, i - 1);
        }
        wpg_gas_put(gas, i, tracer);
    }
    return WPG_OK;
}

/* Lays the tracers end to end about 0, and pushes other rods outwards no further than they must
 * go. On a ring a push may travel round; the gas fits, so it dies out before it returns. */
static void make_room(const wpg_sampler *sampler, size_t place, wpg_gas *gas) {
    const size_t count = sampler->spec.tracers.count, total = gas->count;
    const double rod = sampler->rod, ring = sampler->geometry.period;
    const bool on_ring = wpg_is_ring(sampler->geometry);
    WPG_ASSERT(count > 0 && wpg_sampler_fits(sampler, total));
    if (on_ring) {
        for (size_t i = 0; i < place; i++) {
            gas->x[i] += ring;
        }
        wpg_arrange_rotate(gas, place);
        place = 0;
    }
    for (size_t k = 0; k < count; k++) {
        gas->x[place + k] = rod * ((double)k - 0.5 * (double)(count - 1));
    }
    for (size_t i = place + count; i < total; i++) {
        gas->x[i] = fmax(gas->x[i], gas->x[i - 1] + rod);
    }
    double limit = gas->x[place] + ring - rod;
    for (size_t i = on_ring ? total : place; i-- > (on_ring ? count : 0);) {
        gas->x[i] = fmin(gas->x[i], limit);
        limit = gas->x[i] - rod;
    }
    for (size_t i = 0; i < total; i++) {
        gas->y[i] = gas->x[i];
    }
}

/* Takes out the rods nearest to x = 0 until the tracers fit in the ring or box. */
static void thin_out(const wpg_sampler *sampler, wpg_gas *gas) {
    while (gas->count > 0 && !wpg_sampler_fits(sampler, gas->count + sampler->spec.tracers.count)) {
        size_t nearest = 0;
        for (size_t i = 1; i < gas->count; i++) {
            nearest = fabs(gas->x[i]) < fabs(gas->x[nearest]) ? i : nearest;
        }
        const int32_t lost = gas->label[nearest];
        gas->count--;
        for (size_t i = 0; i < gas->count; i++) {
            wpg_gas_move(gas, i, i + (i >= nearest));
            gas->label[i] -= gas->label[i] > lost;
        }
    }
}

wpg_status wpg_insert_tracers(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    thin_out(sampler, gas);
    size_t place = 0;
    while (place < gas->count && gas->x[place] < 0) {
        place++;
    }
    WPG_TRY(insert(sampler, place, gas, error));
    if (sampler->rod > 0) {
        make_room(sampler, place, gas);
    } else if (wpg_kernel_is_convex(sampler->kernel)) {
        for (size_t i = place + 1; i < gas->count && gas->x[i] == 0; i++) {
            gas->joined[i] = 1;
        }
    } else {
        WPG_TRY(wpg_map_settle(workspace->map, gas, error));
    }
    wpg_arrange_wrap(gas, sampler->geometry, 0);
    return wpg_push_within_walls(workspace, gas, error);
}
