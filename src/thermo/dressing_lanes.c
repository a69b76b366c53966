/* The effective velocity (Castro-Alvaredo 2016; Bertini 2016) by conjugate residuals (Saad 2003),
 * and the dressed kernel by Sherman-Morrison updates (Golub 2013).
 *
 * Either could do the other's job, and the LU of dressing.c both. Each says below why it stays;
 * `make bench ONLY=alternatives` compares them, and docs/performance.md has the figures. */
#include "thermo/dressing_lanes.h"

#include <math.h>

/* Of v_eff, relative to the fastest bare speed. A choice: each further digit costs iterations, and
 * the error of a grid is far larger. */
static const double TOLERANCE = 3e-7;

/* In exact arithmetic, n rapidities with rho > 0 need at most n iterations. This ends a solve that
 * has stalled; a choice, well above the usual n of a hundred or so. */
enum { MAX_ITERATIONS = 1000 };

/* A lane that holds less than this many times the negligible rho is solved less accurately, in
 * proportion, so that it does not hold up the others. A choice. */
static const double THIN_LANE = 1e6;

/* A squared norm below this counts as zero: dividing by it could overflow. */
static const double LEAST_NORM = 1e-250;

/* Rapidities added to a^dr on each side of those that take part, so that it lasts while their range
 * moves. A choice: a wider margin is outgrown less often, but makes each update dearer. */
enum { MARGIN = 3 };

/* Updates applied in one pass over the triangle. More would save memory traffic, but each needs a
 * register and a scratch array. */
enum { RANK = 4 };

/* The scratch arrays of conjugate residuals. An image is the result of applying the operator. */
enum { WEIGHTED, RESIDUAL, RESIDUAL_IMAGE, DIRECTION, DIRECTION_IMAGE, VELOCITY_ARRAYS };

_Static_assert((int)VELOCITY_ARRAYS <= WPG_DRESSING_SCRATCH && (int)RANK <= WPG_DRESSING_SCRATCH,
               "the solvers need more scratch arrays");

static bool is_valid(const wpg_lane_states *states) {
    return states->first >= 0 && states->first < states->end && states->end <= states->count;
}

void wpg_lanes_convolve(const wpg_lane_states *states, const vreal *g, vreal *result) {
    WPG_ASSERT(is_valid(states) && g != result);
    const ptrdiff_t first = states->first, end = states->end;
    if (!states->weights) {
        vreal sum = {0};
        for (ptrdiff_t j = first; j < end; j++) {
            sum += g[j];
        }
        for (ptrdiff_t j = first; j < end; j++) {
            result[j] = states->shift * states->dtheta * sum;
        }
        return;
    }
    for (ptrdiff_t j = first; j < end; j += WPG_DRESSING_BLOCK) {
        vreal sums[WPG_DRESSING_BLOCK] = {{0}};
        for (ptrdiff_t k = first; k < end; k++) {
            /* Hiding the address stops the compiler from passing the weights on from register to
             * register, which is far slower than loading them again. */
            const double *weights = states->weights + (j - k);
            __asm__("" : "+r"(weights));
            for (int b = 0; b < WPG_DRESSING_BLOCK; b++) {
                sums[b] = vfma(vsplat(weights[b]), g[k], sums[b]);
            }
        }
        for (int b = 0; b < WPG_DRESSING_BLOCK; b++) {
            result[j + b] = sums[b];
        }
    }
}

bool wpg_lanes_dress_one(const wpg_lane_states *states) {
    wpg_lanes_convolve(states, states->rho, states->one_dressed);
    vint wrong = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        states->one_dressed[j] += 1;
        wrong |= ~(states->one_dressed[j] > 0);
    }
    return !vany(wrong);
}

/* result = a * (rho g). */
static void convolve_weighted(const wpg_lane_states *states, const vreal *g, vreal *result) {
    vreal *weighted = wpg_lanes_scratch(states, WEIGHTED);
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        weighted[j] = states->rho[j] * g[j];
    }
    wpg_lanes_convolve(states, weighted, result);
}

/* A constant kernel has rank one, and v_eff a closed form (Boldrighini 1983). */
static void solve_constant(const wpg_lane_states *states, const double *bare, vreal *velocity) {
    vreal bare_current = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        bare_current += bare[j] * states->rho[j];
    }
    const vreal inverse = 1 / states->one_dressed[states->first];
    const vreal drag = states->shift * states->dtheta * bare_current;
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        velocity[j] = (bare[j] + drag) * inverse;
    }
}

/* The inner product in which the equation for v_eff is symmetric. */
static vreal product(const wpg_lane_states *states, const vreal *a, const vreal *b) {
    vreal sum = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        sum = vfma(vabs(states->rho[j]) * states->one_dressed[j] * a[j], b[j], sum);
    }
    return sum;
}

static vreal quotient(vreal above, vreal below) {
    return vselect(below > LEAST_NORM, above / below, vsplat(0));
}

/* Solves 1^dr v = v_bare + a * (rho v), in a form that still descends where rho dips below zero. It
 * stays beside the direct solvers because a time step supplies a good guess: a few iterations of
 * O(n^2) then do, where they need O(n^3). */
bool wpg_lanes_solve_velocity(const wpg_lane_states *states, const wpg_velocity_spec *spec,
                              vreal *velocity) {
    WPG_ASSERT(is_valid(states));
    const double *bare = spec->bare;
    if (!states->weights) {
        solve_constant(states, bare, velocity);
        return true;
    }
    const ptrdiff_t first = states->first, end = states->end;
    vreal *v = velocity, *residual = wpg_lanes_scratch(states, RESIDUAL);
    vreal *image = wpg_lanes_scratch(states, RESIDUAL_IMAGE);
    vreal *direction = wpg_lanes_scratch(states, DIRECTION);
    vreal *direction_image = wpg_lanes_scratch(states, DIRECTION_IMAGE);
    vreal allowed = vsplat(THIN_LANE * spec->negligible), norm = {0};
    convolve_weighted(states, v, residual);
    for (ptrdiff_t j = first; j < end; j++) {
        residual[j] = (bare[j] + residual[j]) / states->one_dressed[j] - v[j];
        direction[j] = direction_image[j] = vsplat(0);
        /* An error in v can be 1^dr times its residual. */
        allowed += vabs(states->rho[j]) / states->one_dressed[j];
    }
    allowed *= pow(TOLERANCE * spec->fastest, 2);
    int iteration = 0;
    for (; iteration < MAX_ITERATIONS && vany(product(states, residual, residual) > allowed);
         iteration++) {
        convolve_weighted(states, residual, image);
        for (ptrdiff_t j = first; j < end; j++) {
            image[j] = residual[j] - image[j] / states->one_dressed[j];
        }
        const vreal overlap = quotient(product(states, image, direction_image), norm);
        for (ptrdiff_t j = first; j < end; j++) {
            direction[j] = residual[j] - overlap * direction[j];
            direction_image[j] = image[j] - overlap * direction_image[j];
        }
        norm = product(states, direction_image, direction_image);
        const vreal length = quotient(product(states, residual, direction_image), norm);
        for (ptrdiff_t j = first; j < end; j++) {
            v[j] += length * direction[j];
            residual[j] -= length * direction_image[j];
        }
    }
    /* This settles the rapidities that are too empty to count in the product. */
    for (ptrdiff_t j = first; j < end; j++) {
        v[j] += residual[j];
    }
    return iteration < MAX_ITERATIONS;
}

bool wpg_lanes_shifts_are_stale(const wpg_lane_states *states, double lag,
                                const wpg_dressed_shifts *dressed) {
    if (states->first < dressed->first || states->end > dressed->end) {
        return true;
    }
    vint changed = {0};
    for (ptrdiff_t j = states->first; j < states->end; j++) {
        const vreal then = dressed->one_dressed[j];
        changed |= (then > 0) & (vabs(states->one_dressed[j] - then) > lag * then);
    }
    return vany(changed);
}

typedef struct {
    int count;
    vreal gains[RANK];
    vreal *columns[RANK];
} updates;

/* Adds the sum of gain * column * column^T to the triangle, in one pass over it. */
static void apply_updates(updates *pending, ptrdiff_t size, vreal *shifts) {
    for (int p = pending->count; p < RANK; p++) {
        pending->gains[p] = vsplat(0);
        memset(pending->columns[p], 0, (size_t)size * sizeof(vreal));
    }
    for (ptrdiff_t j = 0; j < size; j++) {
        vreal factors[RANK], *row = shifts + wpg_triangle(j);
        for (int p = 0; p < RANK; p++) {
            factors[p] = pending->gains[p] * pending->columns[p][j];
        }
        for (ptrdiff_t k = 0; k <= j; k++) {
            vreal value = row[k];
            for (int p = 0; p < RANK; p++) {
                value = vfma(factors[p], pending->columns[p][k], value);
            }
            row[k] = value;
        }
    }
    pending->count = 0;
}

/* Filling rapidity k, by `filling` = n dtheta / 2 pi hbar, changes a^dr by a matrix of rank one. */
static void queue_update(updates *pending, ptrdiff_t size, const vreal *shifts, ptrdiff_t k,
                         vreal filling) {
    WPG_ASSERT(pending->count < RANK && k >= 0 && k < size);
    vreal *own = pending->columns[pending->count];
    for (ptrdiff_t j = 0; j < size; j++) {
        own[j] = shifts[j < k ? wpg_triangle(k) + j : wpg_triangle(j) + k];
        for (int p = 0; p < pending->count; p++) {
            own[j] += pending->gains[p] * pending->columns[p][k] * pending->columns[p][j];
        }
    }
    pending->gains[pending->count++] = filling / (1 - filling * own[k]);
}

/* Starts from the bare kernel and fills one rapidity at a time. It stays beside LU with n solves
 * because it keeps to one triangle and, having no pivots, does the same in every lane. */
void wpg_lanes_dress_shifts(const wpg_lane_states *states, double lag,
                            wpg_dressed_shifts *dressed) {
    WPG_ASSERT(is_valid(states) && states->weights);
    const double dtheta = states->dtheta;
    const ptrdiff_t ntheta = states->count;
    dressed->first = states->first > MARGIN ? states->first - MARGIN : 0;
    dressed->end = states->end + MARGIN < ntheta ? states->end + MARGIN : ntheta;
    const ptrdiff_t size = dressed->end - dressed->first;
    double largest = 0;
    for (ptrdiff_t j = 0; j < size; j++) {
        largest = fmax(largest, fabs(states->weights[j]));
        dressed->one_dressed[dressed->first + j] = vsplat(0);
        for (ptrdiff_t k = 0; k <= j; k++) {
            dressed->shifts[wpg_triangle(j) + k] = vsplat(states->weights[j - k] * (1 / dtheta));
        }
    }
    updates pending = {0};
    for (int p = 0; p < RANK; p++) {
        pending.columns[p] = wpg_lanes_scratch(states, p);
    }
    for (ptrdiff_t k = states->first; k < states->end; k++) {
        const vreal share = states->rho[k] / states->one_dressed[k];
        dressed->one_dressed[k] = states->one_dressed[k];
        if (vany(vabs(states->rho[k]) * largest > WPG_SLIGHT_SHARE * lag)) {
            queue_update(&pending, size, dressed->shifts, k - dressed->first, share * dtheta);
        }
        if (pending.count == RANK || (pending.count > 0 && k + 1 == states->end)) {
            apply_updates(&pending, size, dressed->shifts);
        }
    }
}
