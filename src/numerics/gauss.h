/* Gauss-Legendre quadrature, and barycentric interpolation through its nodes (Berrut 2004). */
#ifndef WPG_NUMERICS_GAUSS_H
#define WPG_NUMERICS_GAUSS_H

#include <stddef.h>

/* Nodes in a panel: a whole number of vectors on every target, and an order that GSL tabulates.
 * Otherwise a choice: a higher order needs fewer nodes where a function is smooth, and more at a
 * kink. */
enum { WPG_ORDER = 16 };

/* On [-1, 1]. */
typedef struct {
    double nodes[WPG_ORDER], weights[WPG_ORDER];
    double barycentric[WPG_ORDER];
    double highest[2][WPG_ORDER]; /* these rows give the two highest Legendre coefficients */
} wpg_rule;

const wpg_rule *wpg_gauss_rule(void);

/* basis[j] is the weight of node j in the value at u. */
void wpg_rule_basis(double u, double basis[WPG_ORDER]);
double wpg_rule_value(const double values[WPG_ORDER], double u);

/* The size of the highest coefficients: a cautious estimate of the error of interpolation. */
double wpg_rule_tail(const double values[WPG_ORDER]);

/* The places in [-1, 1] at which the interpolant passes `level`, in order; returns how many. Two
 * that have no node between them are missed. */
size_t wpg_rule_crossings(const double values[WPG_ORDER], double level, double u[WPG_ORDER + 1]);

static inline double wpg_rule_node(double lo, double hi, size_t j) {
    return (lo + hi) / 2 + (hi - lo) / 2 * wpg_gauss_rule()->nodes[j];
}

#endif
