/* A local state with a given number of particles. See "A fixed number" in docs/initial-states.md.
 */
#include "gas/arrange.h"
#include "sample/local.h"

/* Draws are repeated until one has the number, as long as that is cheap: for this many packets in
 * all, and at least LEAST_TRIES times. The nearest is then a tenth of a standard deviation off. */
static const double PATIENCE = 3e4;
enum { LEAST_TRIES = 16, SPLICES_PER_TRY = 8, MOST_MORE_TRIES = 1000 };

static size_t particles_of(const wpg_sampler *sampler, const wpg_gas *gas, size_t i) {
    return (size_t)sampler->kernel->species[gas->species[i]].number;
}

static size_t particles_in(const wpg_sampler *sampler, const wpg_gas *gas) {
    if (wpg_kernel_is_galilean(sampler->kernel)) {
        return gas->count;
    }
    size_t particles = 0;
    for (size_t i = 0; i < gas->count; i++) {
        particles += particles_of(sampler, gas, i);
    }
    return particles;
}

static size_t miss_of(const wpg_sampler *sampler, const wpg_gas *gas, size_t number) {
    const size_t particles = particles_in(sampler, gas);
    return particles > number ? particles - number : number - particles;
}

static void exchange(wpg_gas *one, wpg_gas *other) {
    const wpg_gas held = *one;
    *one = *other;
    *other = held;
}

typedef struct {
    const wpg_gas *gas;
    size_t from, to;
} run;

/* Whether packet `i` of the gas, if there is one, may follow the last of a run. */
static bool may_follow(const wpg_sampler *sampler, run before, const wpg_gas *gas, size_t i) {
    return i == gas->count ||
           (!gas->joined[i] && gas->x[i] > before.gas->x[before.to - 1] + sampler->rod);
}

/* Takes both gases from a random place on to where the donor's packets, in place of the own, would
 * give the number. The first and the last of the own stay, as a ring's ends must fit. */
static bool find_splice(wpg_workspace *workspace, size_t number, run *own, run *given) {
    const wpg_gas *gas = own->gas, *donor = given->gas;
    own->from = own->to = 1 + wpg_random_index(&workspace->random, gas->count - 1);
    const run head = {gas, 0, own->from};
    const double x =
        wpg_random_between(&workspace->random, gas->x[own->from - 1], gas->x[own->from]);
    given->from = wpg_interval_of(donor->x, donor->count, x);
    given->to = given->from += donor->x[given->from] <= x;
    if (gas->joined[own->from] || !may_follow(workspace->sampler, head, donor, given->from)) {
        return false;
    }
    size_t particles = particles_in(workspace->sampler, gas);
    while (own->to < gas->count && given->to < donor->count) {
        if (particles == number && !donor->joined[given->to] &&
            may_follow(workspace->sampler, given->to > given->from ? *given : head, gas, own->to)) {
            return true;
        }
        if (gas->x[own->to] < donor->x[given->to]) {
            particles -= particles_of(workspace->sampler, gas, own->to++);
        } else {
            particles += particles_of(workspace->sampler, donor, given->to++);
        }
    }
    return false;
}

static wpg_status splice(wpg_workspace *workspace, size_t number, wpg_gas *gas, wpg_error *error) {
    run own = {.gas = gas}, given = {.gas = &workspace->rejected};
    if (gas->count < 2 || given.gas->count == 0 || !find_splice(workspace, number, &own, &given)) {
        return WPG_OK;
    }
    wpg_gas *result = &workspace->spare;
    WPG_TRY(wpg_gas_reserve(result, number, error));
    result->count = 0;
    result->work = 0;
    const run parts[] = {{gas, 0, own.from}, given, {gas, own.to, gas->count}};
    for (const run *part = parts; part < parts + sizeof parts / sizeof *parts; part++) {
        for (size_t i = part->from; i < part->to; i++, result->count++) {
            wpg_gas_put(result, result->count, wpg_gas_get(part->gas, i));
            result->label[result->count] = (int32_t)result->count;
        }
    }
    WPG_ASSERT(particles_in(workspace->sampler, result) == number);
    exchange(gas, result);
    return wpg_settle_after_edit(workspace, gas, error);
}

wpg_status wpg_draw_with_number(wpg_workspace *workspace, size_t number, wpg_gas *gas,
                                wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    const wpg_geometry geometry = sampler->geometry;
    const size_t patience = (size_t)fmax(LEAST_TRIES, PATIENCE / (double)(number + 1));
    WPG_TRY(wpg_draw_afresh(workspace, gas, NULL, error));
    wpg_arrange_wrap(gas, geometry, 0);
    for (size_t tries = 2; miss_of(sampler, gas, number) > 0; tries++) {
        if (tries > patience + MOST_MORE_TRIES) {
            return wpg_fail_input(error, "initial.number",
                                  "none of %zu draws had %zu %s, and the nearest had %zu; the "
                                  "gas may be too crowded, so lower the number",
                                  tries - 1, number,
                                  wpg_kernel_is_galilean(sampler->kernel) ? "packets" : "particles",
                                  particles_in(sampler, gas));
        }
        WPG_TRY(wpg_draw_afresh(workspace, &workspace->rejected, NULL, error));
        wpg_arrange_wrap(&workspace->rejected, geometry, 0);
        if (miss_of(sampler, &workspace->rejected, number) < miss_of(sampler, gas, number)) {
            exchange(gas, &workspace->rejected);
        }
        for (int k = 0;
             tries >= patience && miss_of(sampler, gas, number) > 0 && k < SPLICES_PER_TRY; k++) {
            WPG_TRY(splice(workspace, number, gas, error));
        }
    }
    return WPG_OK;
}
