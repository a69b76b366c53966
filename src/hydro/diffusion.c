/* The diffusion operator (De Nardis 2018; De Nardis 2019), in the form of docs/hydrodynamics.md.
 * With R g = g - (rho / 1^dr) a * g, u = R d_x rho / 1^dr and s = rho f,
 *
 *     R D d_x rho = integral of (a^dr)^2 |v - v'| (s' u - s u') / 1^dr  over the primed rapidity.
 *
 * Each pair of rapidities enters antisymmetrically, so no packets are carried on the whole. */
#include "hydro/diffusion.h"

/* The scratch arrays. R_INVERSE_SUMS takes the place of s, which is spent by then. */
enum { S, U, PER_ONE_DRESSED, SUMS_OF_S, SUMS_OF_U, ARRAYS, R_INVERSE_SUMS = S };

_Static_assert((int)ARRAYS <= WPG_DRESSING_SCRATCH, "diffusion needs more scratch arrays");

/* of_s and of_u are the sums of (a^dr)^2 |v - v'| times s' and u'. */
static void sum_pairs(const wpg_lane_states *states, const wpg_dressed_shifts *dressed,
                      const vreal *v, const vreal *s, const vreal *u, vreal *of_s, vreal *of_u) {
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        const vreal *shifts = wpg_dressed_shifts_row(dressed, j), v_j = v[j], s_j = s[j],
                    u_j = u[j];
        vreal sum_s = {0}, sum_u = {0};
        for (ptrdiff_t k = states->first; k < j; k++) {
            const vreal rate = shifts[k] * shifts[k] * vabs(v_j - v[k]);
            sum_s = vfma(rate, s[k], sum_s);
            sum_u = vfma(rate, u[k], sum_u);
            of_s[k] = vfma(rate, s_j, of_s[k]);
            of_u[k] = vfma(rate, u_j, of_u[k]);
        }
        of_s[j] = sum_s;
        of_u[j] = sum_u;
    }
}

/* For a constant kernel and a bare velocity of theta, (a^dr)^2 |v - v'| is a^2 1^dr |theta -
 * theta'|: two running sums each way. */
static void sum_distances(const wpg_lane_states *states, const vreal *g, vreal *result) {
    const vreal unit =
        states->shift * states->shift * states->dtheta * states->one_dressed[states->first];
    vreal passed = {0}, moment = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        result[j] = moment;
        passed += g[j];
        moment += passed;
    }
    passed = moment = vsplat(0);
    for (ptrdiff_t j = states->end; j-- > states->first;) {
        result[j] = unit * (result[j] + moment);
        passed += g[j];
        moment += passed;
    }
}

/* Applies the inverse of R, which is 1 + (rho / 1^dr) a^dr. */
static void apply_r_inverse(const wpg_lane_states *states, const wpg_dressed_shifts *dressed,
                            const vreal *inverse, vreal *g) {
    vreal *sums = wpg_lanes_scratch(states, R_INVERSE_SUMS);
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        const vreal *shifts = wpg_dressed_shifts_row(dressed, j), own = g[j];
        vreal sum = shifts[j] * own;
        for (ptrdiff_t k = states->first; k < j; k++) {
            sum = vfma(shifts[k], g[k], sum);
            sums[k] = vfma(shifts[k], own, sums[k]);
        }
        sums[j] = sum;
    }
    vreal carried = {0}, mass = vsplat(WPG_NOT_ZERO);
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        g[j] += states->dtheta * states->rho[j] * inverse[j] * sums[j];
        carried += g[j];
        mass += vabs(states->rho[j]);
    }
    /* A lagging a^dr leaves a small net current, which would do work against the potential. */
    const vreal excess = carried / mass;
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        g[j] -= excess * vabs(states->rho[j]);
    }
}

vreal wpg_diffuse(const wpg_lane_states *states, const wpg_current_spec *spec,
                  const vreal *velocity, wpg_dressed_shifts *dressed, vreal *gradient) {
    WPG_ASSERT(states->weights || wpg_kernel_is_galilean(spec->kernel));
    if (states->weights && wpg_lanes_shifts_are_stale(states, spec->lag, dressed)) {
        wpg_lanes_dress_shifts(states, spec->lag, dressed);
    }
    vreal *s = wpg_lanes_scratch(states, S), *u = wpg_lanes_scratch(states, U);
    vreal *inverse = wpg_lanes_scratch(states, PER_ONE_DRESSED), *g = gradient;
    vreal *of_s = wpg_lanes_scratch(states, SUMS_OF_S);
    vreal *of_u = wpg_lanes_scratch(states, SUMS_OF_U);
    const double exclusion =
        -wpg_cell_area(spec->kernel) * wpg_statistics_type_of(spec->statistics)->exchange;
    wpg_lanes_convolve(states, g, u);
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        inverse[j] =
            states->weights || j == states->first ? 1 / states->one_dressed[j] : inverse[j - 1];
        const vreal share = states->rho[j] * inverse[j];
        u[j] = (g[j] - share * u[j]) * inverse[j];
        /* An undershoot must not turn the diffusion backwards. */
        s[j] = vgreater(states->rho[j] * (1 - exclusion * share), vsplat(0));
    }
    if (states->weights) {
        sum_pairs(states, dressed, velocity, s, u, of_s, of_u);
    } else {
        sum_distances(states, s, of_s);
        sum_distances(states, u, of_u);
    }
    vreal largest = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        const vreal factor = states->dtheta * inverse[j];
        g[j] = factor * (of_s[j] * u[j] - s[j] * of_u[j]);
        largest = vgreater(largest, factor * of_s[j] * inverse[j]);
    }
    if (states->weights) {
        apply_r_inverse(states, dressed, inverse, g);
    }
    return largest;
}
