/* Diffusion in an inhomogeneous Hamiltonian (Durnin 2021), in the form of docs/hydrodynamics.md. A
 * collision moves a packet along the relative velocity d = (v - v', a - a') in the plane of x and
 * theta, by T^dr d / (w^dr |v - v'|). With u = grad(rho / w^dr) and s = rho f,
 *
 *     R D grad rho = integral of (T^dr)^2 d d.(s' u - s u') / (w^dr |v - v'|)
 *
 * over the primed species and rapidity. Each pair on its own keeps the energy, raises the entropy
 * and leaves a thermal state still, whatever stands for 1 / |v - v'|. */
#include "hydro/general/diffusion.h"

/* Where two species cross in v but not in a, the integral diverges as a logarithm. It is cut off
 * where a collision changes v - v' by as much as its size, and no nearer than the change of v over
 * this share of a spacing, within which the grid cannot follow it. */
static const double NEAREST = 0.25;

/* The values of one row of T^dr, and then its sums over the others. */
typedef struct {
    vreal s, rate[WPG_AXES], u[WPG_AXES];
    vreal slope, deflection; /* |d v / d theta| times NEAREST dtheta / 2, and over w^dr */
    vreal sum[WPG_AXES], diagonal[WPG_AXES];
} entry;

_Static_assert(sizeof(entry) <= WPG_GENERAL_SCRATCH * sizeof(vreal),
               "diffusion needs more scratch arrays");

WPG_INLINE vreal vsqrt(vreal value) {
#if defined(__AVX512F__)
    return _mm512_sqrt_pd(value);
#elif defined(__AVX__)
    return _mm256_sqrt_pd(value);
#else
    return (vreal){sqrt(value[0]), sqrt(value[1])};
#endif
}

static void sum_pairs_along_x(const wpg_dressed_kernel *kernel, entry *entries) {
    const vreal *shift = kernel->values;
    for (ptrdiff_t m = 0; m < kernel->count; m++, shift++) {
        entry own = entries[m];
        for (entry *other = entries; other < entries + m; other++, shift++) {
            const vreal rate = *shift * *shift * vabs(own.rate[WPG_X] - other->rate[WPG_X]);
            const vreal moved = rate * (other->s * own.u[WPG_X] - own.s * other->u[WPG_X]);
            own.sum[WPG_X] += moved;
            other->sum[WPG_X] -= moved;
            own.diagonal[WPG_X] = vfma(rate, other->s, own.diagonal[WPG_X]);
            other->diagonal[WPG_X] = vfma(rate, own.s, other->diagonal[WPG_X]);
        }
        entries[m] = own;
    }
}

static void sum_pairs_in_plane(const wpg_dressed_kernel *kernel, vreal least, entry *entries) {
    const vreal *shift = kernel->values;
    for (ptrdiff_t m = 0; m < kernel->count; m++, shift++) {
        entry own = entries[m];
        for (entry *other = entries; other < entries + m; other++, shift++) {
            vreal d[WPG_AXES], drive = {0};
            for (int axis = 0; axis < WPG_AXES; axis++) {
                d[axis] = own.rate[axis] - other->rate[axis];
                drive = vfma(d[axis], other->s * own.u[axis] - own.s * other->u[axis], drive);
            }
            const vreal known = vgreater(vabs(d[WPG_X]), vgreater(own.slope + other->slope, least));
            const vreal bent = vabs(d[WPG_THETA] * *shift) * (own.deflection + other->deflection);
            const vreal weight = *shift * *shift / vsqrt(vgreater(known * known, bent));
            for (int axis = 0; axis < WPG_AXES; axis++) {
                const vreal along = weight * d[axis], rate = along * d[axis];
                own.sum[axis] = vfma(along, drive, own.sum[axis]);
                other->sum[axis] = vfma(-along, drive, other->sum[axis]);
                own.diagonal[axis] = vfma(rate, other->s, own.diagonal[axis]);
                other->diagonal[axis] = vfma(rate, own.s, other->diagonal[axis]);
            }
        }
        entries[m] = own;
    }
}

/* The change of v over one spacing at row j, on the gentler side: the other may not interact. */
static vreal velocity_step(const wpg_mesh *mesh, const vreal *v, ptrdiff_t j) {
    const ptrdiff_t k = j % mesh->per_species;
    return vlesser(vabs(v[k > 0 ? j - 1 : j + 1] - v[j]),
                   vabs(v[k + 1 < mesh->per_species ? j + 1 : j - 1] - v[j]));
}

void wpg_general_diffuse(const wpg_general_state *state, const wpg_diffusion *diffusion,
                         vreal *const terms[WPG_AXES], vreal largest[WPG_AXES]) {
    const wpg_mesh *mesh = state->mesh;
    const wpg_dressed_kernel *kernel = diffusion->kernel;
    const bool in_plane = diffusion->axes == WPG_AXES;
    const double per_theta = 1 / mesh->dtheta;
    vreal *shares = diffusion->scratch, *shifted = shares + mesh->ntheta;
    entry *entries = (entry *)wpg_general_scratch(state, 0);
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        shares[j] = state->rho[j] * state->inverse[j];
    }
    wpg_general_convolve(state, terms[WPG_X], shifted);
    if (in_plane) {
        wpg_general_differences(state, shares, false, terms[WPG_THETA]);
    }
    for (ptrdiff_t m = 0; m < kernel->count; m++) {
        const ptrdiff_t j = kernel->rows[m];
        /* An undershoot must not turn the diffusion backwards. */
        entries[m] =
            (entry){.s = vgreater(state->rho[j] * (1 + diffusion->exchange * shares[j]), vsplat(0)),
                    .rate = {diffusion->rates[WPG_X][j]},
                    .u = {(terms[WPG_X][j] - shares[j] * shifted[j]) * state->inverse[j]}};
        if (in_plane) {
            const vreal step = velocity_step(mesh, diffusion->rates[WPG_X], j);
            entries[m].rate[WPG_THETA] = diffusion->rates[WPG_THETA][j];
            entries[m].u[WPG_THETA] = terms[WPG_THETA][j] * per_theta;
            entries[m].slope = NEAREST / 2 * step;
            entries[m].deflection = step * per_theta * state->inverse[j];
        }
    }
    if (in_plane) {
        sum_pairs_in_plane(kernel, diffusion->least_speed + sqrt(WPG_NOT_ZERO), entries);
    } else {
        sum_pairs_along_x(kernel, entries);
    }
    for (int axis = 0; axis < diffusion->axes; axis++) {
        memset(terms[axis], 0, (size_t)mesh->ntheta * sizeof(vreal));
        largest[axis] = vsplat(0);
        for (ptrdiff_t m = 0; m < kernel->count; m++) {
            const vreal inverse = state->inverse[kernel->rows[m]], factor = mesh->dtheta * inverse;
            terms[axis][kernel->rows[m]] = factor * entries[m].sum[axis];
            largest[axis] = vgreater(largest[axis], factor * inverse * entries[m].diagonal[axis]);
        }
    }
}
