/* The classical sweep for a kernel that is nowhere negative. The bare packets are Poisson, so the
 * frontier needs no memory: clusters start at the rate n / 2 pi, and a member of rapidity theta
 * brings in others at the rate a(theta' - theta) n(theta') / 2 pi. */
#include "sample/local.h"
#include "sample/tree.h"

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    return wpg_local_build_envelope(sampler, &(wpg_rate){.profile = sampler->profile}, error);
}

/* Candidates follow the envelope of n. */
static wpg_status add_rod_children(wpg_drawer *drawer, wpg_cursor at, wpg_gas *gas, size_t root,
                                   size_t parent, wpg_error *error) {
    const wpg_envelope *envelope = drawer->sampler->envelope;
    double left =
        wpg_kernel_shift(drawer->sampler->kernel, 0) * wpg_envelope_total(envelope, at.slab);
    while (left > 0 && (left -= wpg_random_exponential(&drawer->random)) > 0) {
        double theta;
        if (wpg_envelope_try(envelope, &drawer->random, at, &theta)) {
            WPG_TRY(wpg_tree_grow(drawer, gas, root, parent, theta, error));
        }
    }
    return WPG_OK;
}

/* Candidates follow the kernel. */
static wpg_status add_children(wpg_drawer *drawer, wpg_cursor at, wpg_gas *gas, size_t root,
                               size_t parent, wpg_error *error) {
    const wpg_envelope *envelope = drawer->sampler->envelope;
    const wpg_shift_integral *integral = drawer->sampler->integral;
    const double origin = gas->theta[root + parent], peak = envelope->peak[at.slab];
    const double end = wpg_shift_integral_at(integral, envelope->theta[envelope->bins] - origin);
    double area = wpg_shift_integral_at(integral, envelope->theta[0] - origin);
    while ((area += wpg_random_exponential(&drawer->random) / peak) < end) {
        const double theta = origin + wpg_shift_integral_inverse(integral, area);
        if (wpg_envelope_exceeds(envelope, at, theta, peak * wpg_random_uniform(&drawer->random))) {
            WPG_TRY(wpg_tree_grow(drawer, gas, root, parent, theta, error));
        }
    }
    return WPG_OK;
}

static wpg_status draw(wpg_drawer *drawer, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                       wpg_error *error) {
    (void)stage, (void)chain;
    const wpg_envelope *envelope = drawer->sampler->envelope;
    const bool rods = wpg_kernel_is_constant(drawer->sampler->kernel);
    wpg_cursor at = {envelope->x[0], 0};
    while (wpg_envelope_advance(envelope, &drawer->random, &at)) {
        WPG_TRY(wpg_drawer_poll(drawer, error));
        double theta;
        if (!wpg_envelope_try(envelope, &drawer->random, at, &theta)) {
            continue;
        }
        const size_t root = gas->count;
        WPG_TRY(wpg_gas_append(gas, at.x, theta, error));
        for (size_t parent = 0; root + parent < gas->count; parent++) {
            WPG_TRY(rods ? add_rod_children(drawer, at, gas, root, parent, error)
                         : add_children(drawer, at, gas, root, parent, error));
        }
        WPG_TRY(wpg_tree_spread(drawer, gas, root, error));
    }
    return WPG_OK;
}

const wpg_method wpg_method_forest = {prepare, NULL, draw};
