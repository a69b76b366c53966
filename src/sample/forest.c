/* The classical sweep for a kernel that is nowhere negative. The bare packets are Poisson, so the
 * frontier needs no memory: clusters start at the rate n / 2 pi, and a member of rapidity theta
 * brings in others at the rate a(theta' - theta) n(theta') / 2 pi. This branching
 * process is derived in docs/initial-states.md, and drawn by thinning (Lewis 1979). */
#include "sample/local.h"
#include "sample/tree.h"
#include "support/check.h"

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(!sampler->fermi_cells && wpg_kernel_is_convex(sampler->kernel));
    return wpg_local_build_envelope(sampler, &(wpg_rate){.profile = sampler->profile}, error);
}

/* Candidates follow the envelope of n. */
static wpg_status add_rod_children(wpg_workspace *workspace, wpg_cursor at, wpg_gas *gas,
                                   size_t root, size_t parent, wpg_error *error) {
    const wpg_envelope *envelope = workspace->sampler->envelope;
    double left =
        wpg_kernel_shift(workspace->sampler->kernel, 0) * wpg_envelope_total(envelope, at.slab);
    while (left > 0 && (left -= wpg_random_exponential(&workspace->random)) > 0) {
        double theta;
        if (wpg_envelope_try(envelope, &workspace->random, at, &theta)) {
            WPG_TRY(wpg_tree_grow(workspace, gas, root, parent, theta, error));
        }
    }
    return WPG_OK;
}

/* Candidates follow the kernel. */
static wpg_status add_children(wpg_workspace *workspace, wpg_cursor at, wpg_gas *gas, size_t root,
                               size_t parent, wpg_error *error) {
    const wpg_envelope *envelope = workspace->sampler->envelope;
    const wpg_shift_integral *integral = workspace->sampler->integral;
    const double origin = gas->theta[root + parent], peak = envelope->peak[at.slab];
    const double end = wpg_shift_integral_fine(integral, envelope->theta[envelope->bins] - origin);
    double area = wpg_shift_integral_fine(integral, envelope->theta[0] - origin);
    while ((area += wpg_random_exponential(&workspace->random) / peak) < end) {
        const double theta = origin + wpg_shift_integral_inverse(integral, area);
        if (wpg_envelope_exceeds(envelope, at, theta,
                                 peak * wpg_random_uniform(&workspace->random))) {
            WPG_TRY(wpg_tree_grow(workspace, gas, root, parent, theta, error));
        }
    }
    return WPG_OK;
}

static wpg_status draw(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                       wpg_error *error) {
    (void)stage, (void)chain;
    const wpg_envelope *envelope = workspace->sampler->envelope;
    const bool rods = wpg_kernel_is_constant(workspace->sampler->kernel);
    wpg_cursor at = {envelope->x[0], 0};
    while (wpg_envelope_advance(envelope, &workspace->random, &at)) {
        WPG_TRY(wpg_workspace_poll(workspace, error));
        double theta;
        if (!wpg_envelope_try(envelope, &workspace->random, at, &theta)) {
            continue;
        }
        const size_t root = gas->count;
        WPG_TRY(wpg_gas_append(gas, at.x, theta, error));
        for (size_t parent = 0; root + parent < gas->count; parent++) {
            WPG_TRY(rods ? add_rod_children(workspace, at, gas, root, parent, error)
                         : add_children(workspace, at, gas, root, parent, error));
        }
        WPG_TRY(wpg_tree_spread(workspace, gas, root, error));
    }
    return WPG_OK;
}

const wpg_method wpg_method_forest = {prepare, NULL, draw};
