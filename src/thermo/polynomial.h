/* The polynomials in two variables that tables of states are made of. */
#ifndef WPG_THERMO_POLYNOMIAL_H
#define WPG_THERMO_POLYNOMIAL_H

#include "numerics/chebyshev.h"
#include "numerics/panels.h"

/* Of each polynomial in each variable, which runs over [-1, 1]. A row fills a cache line and the
 * widest vector. Otherwise a choice, of the cost of a look-up against the number of patches. */
enum { WPG_TERMS = 8 };
_Static_assert(WPG_TERMS == 8, "the polynomials below are written out");

typedef struct {
    double terms[WPG_TERMS][WPG_TERMS]; /* by power of theta, then of x */
} wpg_polynomial;

typedef struct {
    double x, theta;
} wpg_misfit;

/* Through values at the nodes, by theta and then x. Returns estimates of the error along each. */
wpg_misfit wpg_polynomial_fit(const wpg_chebyshev *basis, const double *values,
                              wpg_polynomial *polynomial);

static inline double wpg_series_at(const double c[WPG_TERMS], double u) {
    const double u2 = u * u;
    return (c[0] + c[1] * u) + u2 * (c[2] + c[3] * u) +
           u2 * u2 * ((c[4] + c[5] * u) + u2 * (c[6] + c[7] * u));
}

static inline double wpg_polynomial_at(const wpg_polynomial *p, double u, double v) {
    const double v2 = v * v;
    double in_x[WPG_TERMS];
#pragma omp simd
    for (int i = 0; i < WPG_TERMS; i++) {
        in_x[i] = (p->terms[0][i] + p->terms[1][i] * v) +
                  v2 * (p->terms[2][i] + p->terms[3][i] * v) +
                  v2 * v2 *
                      ((p->terms[4][i] + p->terms[5][i] * v) +
                       v2 * (p->terms[6][i] + p->terms[7][i] * v));
    }
    return wpg_series_at(in_x, u);
}

/* The panel that holds x, and the place in it, kept within [-1, 1]. */
static inline size_t wpg_panels_locate(const wpg_panels *panels, double x, double *place) {
    const size_t p = wpg_panels_find(panels, x);
    const double lo = panels->edges[p], hi = panels->edges[p + 1];
    const double u = (2 * x - lo - hi) / (hi - lo);
    *place = u > -1 ? (u < 1 ? u : 1) : -1;
    return p;
}

#endif
