#include "numerics/gauss.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_legendre.h>
#include <math.h>
#include <pthread.h>

#include "numerics/dense.h"

/* Avoids a division by zero exactly on a node, which then takes all the weight. It is lost in the
 * rounding of any other difference, and its inverse is far from overflow. */
static const double ON_NODE = 1e-100;

static wpg_rule rule;

static void make_rule(void) {
    /* GSL holds this order as a static table, so the call cannot fail. */
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(WPG_ORDER);
    for (int j = 0; j < WPG_ORDER; j++) {
        gsl_integration_glfixed_point(-1, 1, j, &rule.nodes[j], &rule.weights[j], table);
        const double u = rule.nodes[j], weight = rule.weights[j];
        rule.barycentric[j] = (j % 2 ? -1 : 1) * sqrt((1 - u * u) * weight);
        for (int k = 0; k < 2; k++) {
            const int degree = WPG_ORDER - 1 - k;
            rule.highest[k][j] = (degree + 0.5) * weight * gsl_sf_legendre_Pl(degree, u);
        }
    }
    gsl_integration_glfixed_table_free(table);
}

const wpg_rule *wpg_gauss_rule(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_rule);
    return &rule;
}

void wpg_rule_basis(double u, double basis[WPG_ORDER]) {
    const wpg_rule *gauss = wpg_gauss_rule();
    for (int j = 0; j < WPG_ORDER; j++) {
        basis[j] = gauss->barycentric[j] / (u - gauss->nodes[j] + ON_NODE);
    }
    double sum = 0;
    for (int j = 0; j < WPG_ORDER; j++) {
        sum += basis[j];
    }
    const double inverse = 1 / sum;
    for (int j = 0; j < WPG_ORDER; j++) {
        basis[j] *= inverse;
    }
}

double wpg_rule_value(const double values[WPG_ORDER], double u) {
    double basis[WPG_ORDER];
    wpg_rule_basis(u, basis);
    return wpg_dot(WPG_ORDER, basis, values);
}

double wpg_rule_tail(const double values[WPG_ORDER]) {
    const wpg_rule *gauss = wpg_gauss_rule();
    return fabs(wpg_dot(WPG_ORDER, gauss->highest[0], values)) +
           fabs(wpg_dot(WPG_ORDER, gauss->highest[1], values));
}

size_t wpg_rule_crossings(const double values[WPG_ORDER], double level, double u[WPG_ORDER + 1]) {
    enum { BISECTIONS = 30 }; /* a kink that is misplaced by 1e-10 costs the square of that */
    const wpg_rule *gauss = wpg_gauss_rule();
    size_t count = 0;
    bool was_above = wpg_rule_value(values, -1) > level;
    for (size_t j = 0; j <= WPG_ORDER; j++) {
        const bool above = (j < WPG_ORDER ? values[j] : wpg_rule_value(values, 1)) > level;
        if (above != was_above) {
            double lo = j > 0 ? gauss->nodes[j - 1] : -1, hi = j < WPG_ORDER ? gauss->nodes[j] : 1;
            for (int k = 0; k < BISECTIONS; k++) {
                const double middle = (lo + hi) / 2;
                *((wpg_rule_value(values, middle) > level) == above ? &hi : &lo) = middle;
            }
            u[count++] = (lo + hi) / 2;
        }
        was_above = above;
    }
    return count;
}
