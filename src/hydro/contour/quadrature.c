/* Integrals over x. A sea opens at a fold as the square root of the distance, so between two folds
 * the variable is an angle, as for Chebyshev's nodes, in which the integrand is smooth. */
#include <stdlib.h>

#include "hydro/contour/branches.h"

/* Gauss-Legendre rules on [-1, 1]. */
typedef struct {
    int count;
    double nodes[6], weights[6];
} gauss_rule;
static const gauss_rule LONG = {6,
                                {-0.9324695142031521, -0.6612093864662645, -0.2386191860831969,
                                 0.2386191860831969, 0.6612093864662645, 0.9324695142031521},
                                {0.1713244923791704, 0.3607615730481386, 0.4679139345726910,
                                 0.4679139345726910, 0.3607615730481386, 0.1713244923791704}};
static const gauss_rule SHORT = {
    3, {-0.7745966692414834, 0, 0.7745966692414834}, {5.0 / 9, 8.0 / 9, 5.0 / 9}};

/* Where bins have cut more panels than the contour itself, by this factor, one of a smaller angle
 * than this takes the short rule. Choices: fine bins would otherwise cost more than the steps. */
static const double SMALL_ANGLE = 0.02;
enum { MANY_BINS = 2 };

/* A choice: where a segment crosses more bins of theta, only so many of their edges get a cut. */
enum { MOST_CUTS = 64 };

/* The edges of the bins between two values are those from `first` to before `end`. */
static void edges_between(const wpg_bins *bins, double lo, double hi, size_t *first, size_t *end) {
    const double width = wpg_bins_width(bins), edges = (double)bins->count + 1;
    *first = (size_t)fmin(fmax(ceil((lo - bins->min) / width), 0), edges);
    *end = (size_t)fmin(fmax(floor((hi - bins->min) / width) + 1, 0), edges);
}

bool wpg_quadrature_cut_x(wpg_quadrature *rule, const wpg_branches *branches,
                          const wpg_bins *bins) {
    size_t edge = 0, end = 0;
    if (bins->count > 0) {
        edges_between(bins, branches->range[0], branches->range[1], &edge, &end);
    }
    bool done = true;
    for (; done && edge < end; edge++) {
        done = wpg_places_add(&rule->cuts, wpg_bins_edge(bins, edge));
    }
    return done;
}

static bool cut_part(wpg_quadrature *rule, const wpg_branches *branches,
                     const wpg_branch_part *part, double theta) {
    const double rise = wpg_copy_sign(branches->geometry, part->copy) * theta - part->origin.theta;
    const double u = wpg_cubic_root(&part->dtheta, rise, part->u[0], part->u[1]);
    const double x = part->origin.x + wpg_cubic_at(&part->dx, u);
    return wpg_places_add(&rule->cuts, wpg_place_of(branches->geometry, x).x);
}

bool wpg_quadrature_cut_theta(wpg_quadrature *rule, const wpg_branches *branches,
                              const wpg_bins *bins) {
    bool done = true;
    for (size_t p = 0; bins->count > 0 && p < branches->part_count; p++) {
        const wpg_branch_part *part = branches->parts + p;
        const double one = wpg_branch_part_theta(branches, part, part->u[0]);
        const double other = wpg_branch_part_theta(branches, part, part->u[1]);
        size_t edge, end;
        edges_between(bins, fmin(one, other), fmax(one, other), &edge, &end);
        for (const size_t stride = (end - edge) / MOST_CUTS + 1; done && edge < end;
             edge += stride) {
            done = cut_part(rule, branches, part, wpg_bins_edge(bins, edge));
        }
    }
    return done;
}

bool wpg_quadrature_cut_rapidity(wpg_quadrature *rule, const wpg_branches *branches, double theta) {
    bool done = true;
    for (size_t p = 0; done && p < branches->part_count; p++) {
        const wpg_branch_part *part = branches->parts + p;
        if ((wpg_branch_part_theta(branches, part, part->u[0]) < theta) !=
            (wpg_branch_part_theta(branches, part, part->u[1]) < theta)) {
            done = cut_part(rule, branches, part, theta);
        }
    }
    return done;
}

/* x = lo + (hi - lo) sin^2(angle). */
static bool add_panel(wpg_quadrature *rule, double lo, double hi, double from, double to) {
    const double half = (to - from) / 2;
    const gauss_rule *gauss = rule->is_crowded && to - from < SMALL_ANGLE ? &SHORT : &LONG;
    for (int j = 0; j < gauss->count; j++) {
        const double angle = from + half * (1 + gauss->nodes[j]);
        const double sine = sin(angle);
        if (!wpg_places_add(&rule->x, lo + (hi - lo) * sine * sine) ||
            !wpg_places_add(&rule->weights,
                            2 * (hi - lo) * sine * cos(angle) * half * gauss->weights[j])) {
            return false;
        }
    }
    return true;
}

static bool mark(wpg_quadrature *rule, const wpg_branches *branches, size_t stride) {
    bool done = true;
    for (const wpg_branch *branch = branches->at; done && branch < branches->at + branches->count;
         branch++) {
        done = wpg_places_add(&rule->folds, branch->lo) && wpg_places_add(&rule->folds, branch->hi);
        const size_t panels = (branch->count + stride - 1) / stride;
        for (size_t k = 1; done && k < panels; k++) {
            const size_t part = branch->first + k * branch->count / panels;
            done = wpg_places_add(&rule->cuts, branches->parts[part].x[0]);
        }
    }
    wpg_places_sort(&rule->folds);
    wpg_places_sort(&rule->cuts);
    return done;
}

bool wpg_quadrature_set(wpg_quadrature *rule, const wpg_branches *branches, size_t stride,
                        bool may_thin) {
    rule->x.count = rule->weights.count = rule->folds.count = 0;
    rule->is_crowded = may_thin && rule->cuts.count * stride > MANY_BINS * branches->part_count;
    bool done = mark(rule, branches, stride);
    const double *cuts = rule->cuts.at;
    for (size_t f = 1, c = 0; done && f < rule->folds.count; f++) {
        const double lo = rule->folds.at[f - 1], hi = rule->folds.at[f];
        double from = 0;
        for (; done && c < rule->cuts.count && cuts[c] < hi; c++) {
            if (cuts[c] > lo) {
                const double to = atan2(sqrt(cuts[c] - lo), sqrt(hi - cuts[c]));
                done = !(to > from) || add_panel(rule, lo, hi, from, to);
                from = fmax(from, to);
            }
        }
        done = done && add_panel(rule, lo, hi, from, M_PI / 2);
    }
    rule->cuts.count = 0;
    return done;
}

void wpg_quadrature_release(wpg_quadrature *rule) {
    free(rule->x.at);
    free(rule->weights.at);
    free(rule->cuts.at);
    free(rule->folds.at);
    *rule = (wpg_quadrature){0};
}
