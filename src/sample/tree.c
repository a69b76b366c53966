/* The offsets within a cluster, uniform over their zonotope. It has one tile for each spanning tree
 * (Shephard 1974, Postnikov 2009); docs/initial-states.md shows why the sweep picks each tile in
 * proportion to its volume. */
#include "sample/tree.h"

#include "support/check.h"

wpg_status wpg_tree_grow(wpg_workspace *workspace, wpg_gas *gas, size_t root, size_t parent,
                         size_t species, double theta, wpg_error *error) {
    const size_t member = gas->count - root;
    WPG_ASSERT(root < gas->count && parent < member);
    WPG_TRY(wpg_workspace_poll(workspace, error));
    WPG_TRY(wpg_workspace_reserve(workspace, member + 1, error));
    WPG_TRY(wpg_append_packet(gas, gas->x[root], species, theta, error));
    gas->joined[root + member] = 1;
    workspace->parent[member] = parent;
    return WPG_OK;
}

/* For rods the stable y form a permutohedron, which tiles space: throw the points on a circle of
 * length count * a, and open the circle at the one place that leaves no stable split. */
static void spread_rods(wpg_workspace *workspace, size_t count, double *y) {
    const double a = wpg_kernel_shift(workspace->sampler->kernel, 0), n = (double)count;
    double *excess = workspace->excess, length = 0, mean = 0;
    for (size_t i = 0; i < count; i++) {
        excess[i] = length;
        length += wpg_random_exponential(&workspace->random);
    }
    for (size_t i = 0; i < count; i++) {
        excess[i] = excess[i] * n / length - (double)i;
        mean += excess[i] / n;
    }
    size_t opening = 0;
    double sum = 0, lowest = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        sum += excess[i] - mean;
        if (sum < lowest) {
            lowest = sum;
            opening = i + 1;
        }
    }
    for (size_t i = 0; i < count; i++) {
        y[i] += a * (excess[(opening + i) % count] - mean + (double)i - 0.5 * (n - 1));
    }
}

/* Between member i and those before it. */
static void find_shifts(const wpg_kernel *kernel, const uint8_t *species, const double *theta,
                        size_t i, double *shifts) {
    if (kernel->species_count == 1) {
        wpg_kernel_shifts(wpg_kernel_between(kernel, 0, 0), theta[i], i, theta, shifts);
        return;
    }
    for (size_t k = 0; k < i; k++) {
        shifts[k] = wpg_kernel_shift(wpg_kernel_between(kernel, species[i], species[k]),
                                     theta[i] - theta[k]);
    }
}

/* The stable y are sum_k a_ik s_ik / 2 with every s in [-1, 1]. That body splits into one tile for
 * each spanning tree, of volume prod a. In a tile, s is free along the tree's edges and +-1
 * elsewhere. Any generic heights h_ik give such a tiling: take potentials with p_i - p_k = h_ik on
 * the tree, and s_ik = sgn(p_i - p_k - h_ik) off it. Each height is used once, so none is kept. */
static wpg_status spread_any(wpg_workspace *workspace, const wpg_gas *gas, size_t root, double *y,
                             wpg_error *error) {
    wpg_random *random = &workspace->random;
    double *potential = workspace->potential, *shifts = workspace->shifts;
    potential[0] = 0;
    for (size_t i = 1; root + i < gas->count; i++) {
        WPG_TRY(wpg_workspace_poll(workspace, error));
        const size_t parent = workspace->parent[i];
        potential[i] = potential[parent] + wpg_random_between(random, -1, 1);
        find_shifts(workspace->sampler->kernel, gas->species + root, gas->theta + root, i, shifts);
        double sum = 0;
        for (size_t k = 0; k < i; k++) {
            const double rise = potential[i] - potential[k];
            const double drawn =
                k == parent || fabs(rise) < 1 ? wpg_random_between(random, -1, 1) : 0;
            const double half = 0.5 * shifts[k] * (k == parent ? drawn : copysign(1, rise - drawn));
            sum += half;
            y[k] -= half;
        }
        y[i] += sum;
    }
    return WPG_OK;
}

/* In a general model it is the offsets p' (y - x) that fill the body. */
static wpg_status spread_weighted(wpg_workspace *workspace, wpg_gas *gas, size_t root,
                                  wpg_error *error) {
    const wpg_species *species = workspace->sampler->kernel->species;
    double *offset = workspace->excess;
    memset(offset, 0, (gas->count - root) * sizeof *offset);
    WPG_TRY(spread_any(workspace, gas, root, offset, error));
    for (size_t i = root; i < gas->count; i++) {
        gas->y[i] += offset[i - root] / wpg_bare_weight(species + gas->species[i], gas->theta[i]);
    }
    return WPG_OK;
}

wpg_status wpg_tree_spread(wpg_workspace *workspace, wpg_gas *gas, size_t root, wpg_error *error) {
    WPG_ASSERT(root <= gas->count && wpg_kernel_is_convex(workspace->sampler->kernel));
    const size_t count = gas->count - root;
    if (count < 2) {
        return WPG_OK;
    }
    WPG_ASSERT(count <= workspace->capacity);
    if (wpg_kernel_is_constant(workspace->sampler->kernel)) {
        spread_rods(workspace, count, gas->y + root);
        return WPG_OK;
    }
    return wpg_kernel_is_galilean(workspace->sampler->kernel)
               ? spread_any(workspace, gas, root, gas->y + root, error)
               : spread_weighted(workspace, gas, root, error);
}
