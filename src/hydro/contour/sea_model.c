/* Chooses the quadrature of a Fermi sea from its width. A thin sea needs only two nodes, which
 * keeps a state of many seas cheap. */
#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_legendre.h>
#include <stdlib.h>

#include "hydro/contour/seas.h"

static const size_t ORDERS[WPG_SEA_RULES] = {2, 3, 4, 5, 6, 8, 12, 16, 20, 24, 32, 48, 64};

/* The tolerance for tables and results, over that for velocities. A choice. */
static const double FINER = 1e-4;

/* A rule is tried on seas that shrink by this factor, down to 0.8^120 = 2e-12 of the span. */
static const double SHRINKING = 0.8;
enum { MOST_SHRINKINGS = 120 };

static bool set_rule(wpg_sea_rule *rule, size_t order) {
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(order);
    rule->order = order;
    for (size_t j = 0; table && j < order; j++) {
        double legendre[WPG_SEA_MOST_NODES];
        gsl_integration_glfixed_point(-1, 1, j, rule->nodes + j, rule->weights + j, table);
        gsl_sf_legendre_Pl_array((int)order - 1, rule->nodes[j], legendre);
        for (size_t k = 0; k < order; k++) {
            rule->to_legendre[k * order + j] = ((double)k + 0.5) * rule->weights[j] * legendre[k];
        }
    }
    if (table) {
        gsl_integration_glfixed_table_free(table);
    }
    return table != NULL;
}

/* Gauss's rule of order n errs by r^-2n, for a singularity on the Bernstein ellipse whose semi-axes
 * add up to r (Trefethen 2013). 1^dr has its nearest ones at a Fermi point +- i hbar c. */
static void rate_for_poles(wpg_sea_accuracy *accuracy, double tolerance) {
    for (size_t r = 0; r < WPG_SEA_RULES; r++) {
        const double axis = cosh(-log(tolerance) / (2 * (double)ORDERS[r]));
        accuracy->ellipses[r] = axis;
        accuracy->widest[r] = axis / (axis * axis - 1);
    }
}

static bool integrates(const wpg_sea_model *model, const wpg_sea_rule *rule, double half,
                       double theta, double tolerance) {
    double exact[WPG_ORDER] = {0}, misfit = 0;
    wpg_convolution_weights(model->thermo, theta, -half, half, exact);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        misfit += exact[j];
    }
    for (size_t j = 0; j < rule->order; j++) {
        misfit -= half * rule->weights[j] *
                  wpg_kernel_shift(&model->kernel, theta - half * rule->nodes[j]);
    }
    return fabs(misfit) <= tolerance * wpg_cell_area(&model->kernel);
}

/* From within the sea, and from each distance at which the kernel may have a feature. */
static bool serves(const wpg_sea_model *model, const wpg_sea_rule *rule, double half, double span,
                   double tolerance) {
    const wpg_panels *pieces = &model->thermo->pieces;
    bool good = integrates(model, rule, half, half, tolerance);
    for (size_t j = 0; good && j < rule->order; j++) {
        good = integrates(model, rule, half, half * rule->nodes[j], tolerance);
    }
    for (size_t p = 1; good && p < pieces->count && pieces->edges[p] < span; p++) {
        good = pieces->edges[p] < half ||
               integrates(model, rule, half, pieces->edges[p] + half / 3, tolerance);
    }
    return good;
}

/* Only up to the order of wpg_convolution_weights, which takes over for wider seas. */
static void rate_by_trial(const wpg_sea_model *model, wpg_sea_accuracy *accuracy, double span,
                          double tolerance) {
    double half = span;
    int shrinkings = 0;
    for (size_t r = WPG_SEA_RULES; r-- > 0;) {
        if (ORDERS[r] > WPG_ORDER) {
            continue;
        }
        for (; shrinkings < MOST_SHRINKINGS &&
               !serves(model, model->rules + r, half, 2 * span, tolerance);
             shrinkings++) {
            half *= SHRINKING;
        }
        accuracy->widest[r] = half;
    }
}

/* NaN if it cannot be found. */
static double sound_of(const wpg_sea_model *model, const wpg_sea_accuracy *accuracy, double half) {
    wpg_seas seas = {0};
    const double sound = wpg_seas_dress_one(&seas, model, accuracy, half) == WPG_SEAS_DRESSED
                             ? wpg_seas_velocity(&seas, half)
                             : NAN;
    wpg_seas_release(&seas);
    return sound;
}

/* The widest end panels with which the widest sea has the same speed of sound as with the finest.
 */
static void choose_panels(const wpg_sea_model *model, wpg_sea_accuracy *accuracy, double span,
                          double tolerance) {
    const double best = sound_of(model, accuracy, span / 2), shares[] = {1.0 / 2, 1.0 / 8};
    for (size_t k = 0; k < sizeof shares / sizeof *shares; k++) {
        accuracy->end_panel = shares[k] * span;
        if (fabs(sound_of(model, accuracy, span / 2) / best - 1) < tolerance) {
            return;
        }
    }
    accuracy->end_panel = 0;
}

wpg_sea_model *wpg_sea_model_new(const wpg_kernel *kernel, double span, double tolerance,
                                 wpg_error *error) {
    wpg_sea_model *model = calloc(1, sizeof *model);
    bool done = model != NULL;
    for (size_t r = 0; done && r < WPG_SEA_RULES; r++) {
        done = set_rule(model->rules + r, ORDERS[r]);
    }
    if (!done) {
        free(model);
        wpg_fail_memory(error);
        return NULL;
    }
    model->kernel = *kernel;
    if (kernel->kind == WPG_KERNEL_LIEB_LINIGER) {
        rate_for_poles(&model->quick, tolerance);
        rate_for_poles(&model->fine, FINER * tolerance);
    } else if (!kernel->constant) {
        model->thermo = wpg_thermo_new(kernel, (wpg_statistics){0}, error); /* any would do */
        if (!model->thermo) {
            free(model);
            return NULL;
        }
        rate_by_trial(model, &model->quick, span, tolerance);
        rate_by_trial(model, &model->fine, span, FINER * tolerance);
        choose_panels(model, &model->quick, span, tolerance);
        choose_panels(model, &model->fine, span, FINER * tolerance);
    }
    return model;
}

void wpg_sea_model_free(wpg_sea_model *model) {
    if (model) {
        wpg_thermo_free(model->thermo);
        free(model);
    }
}
