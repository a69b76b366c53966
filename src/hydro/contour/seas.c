/* Dressing on a union of intervals, by Nystrom's method with product integration (Atkinson 1997).
 */
#include "hydro/contour/seas.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "support/memory.h"

/* Without a closed form, a wide sea gets panels that grow by this factor from either end. The
 * smallest is this share of the sea or more. Choices, of time against the accuracy for a kernel
 * that is narrow or has a cusp. */
static const double GROWTH = 4, SMALLEST_PANEL = 1.0 / 32;
enum { MOST_PANELS = 5 }; /* of one sea, which follows from those */

/* The recurrence of Q_k magnifies rounding as much as Q_k falls, so it ends at sqrt(2^-52). */
static const double LEAST_TERM = 1.5e-8;

/* Two Fermi points that differ by this share of their size are one, but for rounding. */
static const double SAME = 1e-13;

/* A rough model of the work: of a node, of an entry of the matrix, and of the cube of its size. */
static const double NODE_WORK = 60, ENTRY_WORK = 5, FORMULA_WORK = 40, CUBE_WORK = 0.05;

static bool reserve(wpg_seas *seas, size_t size) {
    if (size <= seas->capacity) {
        return true;
    }
    const size_t capacity = size + size / 2, rows = seas->model->kernel.constant ? 0 : capacity;
    enum { VECTORS = 5 };
    if (!WPG_RESIZE(seas->nodes, capacity * (VECTORS + rows)) ||
        !WPG_RESIZE(seas->pivots, capacity)) {
        return false;
    }
    seas->capacity = capacity;
    seas->weights = seas->nodes + capacity;
    seas->one = seas->weights + capacity;
    seas->momentum = seas->one + capacity;
    seas->row = seas->momentum + capacity;
    seas->matrix = seas->row + capacity;
    return true;
}

static void add_panel(wpg_seas *seas, double lo, double hi, size_t rule, bool plain) {
    seas->panels[seas->panel_count++] = (wpg_sea_panel){lo, hi, rule, seas->size, plain};
    seas->size += seas->model->rules[rule].order;
}

static void add_sea(wpg_seas *seas, double lo, double hi) {
    const wpg_sea_model *model = seas->model;
    const double *widest = seas->accuracy->widest;
    const double half = (hi - lo) / 2 / (model->thermo ? 1 : model->kernel.width);
    const size_t highest = model->thermo ? WPG_ORDER : WPG_SEA_MOST_NODES;
    size_t rule = seas->accuracy == &model->fine; /* a fourth moment needs three nodes */
    while (!model->kernel.constant && model->rules[rule].order < highest && half > widest[rule]) {
        rule++;
    }
    if (!model->thermo || half <= widest[rule]) {
        add_panel(seas, lo, hi, rule, model->thermo != NULL);
        return;
    }
    double size = fmax(seas->accuracy->end_panel, SMALLEST_PANEL * (hi - lo)), ends[MOST_PANELS];
    size_t levels = 0;
    for (; 3 * size < hi - lo; size *= GROWTH) {
        add_panel(seas, lo, lo + size, rule, false);
        ends[levels++] = hi;
        lo += size;
        hi -= size;
    }
    add_panel(seas, lo, hi, rule, false);
    for (; levels > 0; hi = ends[--levels]) {
        add_panel(seas, hi, ends[levels - 1], rule, false);
    }
}

/* Passes over seas and gaps of no width. */
static bool lay_out(wpg_seas *seas) {
    const double *edges = seas->edges.at;
    const size_t count = seas->edges.count;
    seas->panel_count = seas->size = 0;
    seas->centre = count ? (edges[0] + edges[count - 1]) / 2 : 0;
    if (!WPG_RESIZE(seas->panels, MOST_PANELS * (count / 2) + 1)) {
        return false;
    }
    for (size_t k = 0; k + 1 < count; k += 2) {
        const double lo = edges[k] - seas->centre;
        while (k + 3 < count && edges[k + 2] - edges[k + 1] <= SAME * fabs(edges[k + 1])) {
            k += 2;
        }
        if (edges[k + 1] - seas->centre > lo) {
            add_sea(seas, lo, edges[k + 1] - seas->centre);
        }
    }
    if (!reserve(seas, seas->size)) {
        return false;
    }
    const double per_area = 1 / wpg_cell_area(&seas->model->kernel);
    for (const wpg_sea_panel *p = seas->panels; p < seas->panels + seas->panel_count; p++) {
        const wpg_sea_rule *rule = seas->model->rules + p->rule;
        const double half = (p->hi - p->lo) / 2;
        for (size_t j = 0; j < rule->order; j++) {
            seas->nodes[p->first + j] = (p->lo + p->hi) / 2 + half * rule->nodes[j];
            seas->weights[p->first + j] = half * rule->weights[j] * per_area;
        }
    }
    return true;
}

/* Lieb-Liniger's kernel is the imaginary part of a pole, at z = x + iy on the scale of the panel.
 * So its integral with the Legendre polynomial P_k is -2 Im Q_k(z) / pi, by Neumann's formula. */
static void weigh_pole(const wpg_sea_rule *rule, double x, double y, double *weights) {
    const double near = (fabs(x) - 1) * (fabs(x) - 1) + y * y, far = near + 4 * fabs(x);
    const double axis = (sqrt(near) + sqrt(far)) / 2;
    const double decay = 1 / (axis + sqrt(fmax(axis * axis - 1, 0)));
    double re = copysign(log1p(4 * fabs(x) / near) / 4, x);
    double im = -atan2(2 * y, x * x + y * y - 1) / 2;
    double re_before = 1, im_before = 0, size = 1; /* of k Q_(k-1) */
    const size_t order = rule->order;
    memset(weights, 0, order * sizeof *weights);
    for (size_t k = 0; k < order && size > LEAST_TERM; k++) {
        const double moment = -M_2_PI * im, *to_legendre = rule->to_legendre + k * order;
        for (size_t j = 0; j < order; j++) {
            weights[j] += moment * to_legendre[j];
        }
        const double next = (double)k + 1, odd = 2 * next - 1, inverse = 1 / next;
        const double re_next = (odd * (x * re - y * im) - re_before) * inverse;
        const double im_next = (odd * (x * im + y * re) - im_before) * inverse;
        re_before = next * re;
        im_before = next * im;
        re = re_next;
        im = im_next;
        size *= decay;
    }
}

/* The weights of the nodes in K g at `theta`, which is measured from the centre. */
static void weigh(const wpg_seas *seas, double theta, double *row) {
    const wpg_sea_model *model = seas->model;
    wpg_kernel_shifts(&model->kernel, theta, seas->size, seas->nodes, row);
    for (size_t j = 0; j < seas->size; j++) {
        row[j] *= seas->weights[j];
    }
    for (size_t k = 0; !model->kernel.constant && k < seas->panel_count; k++) {
        const wpg_sea_panel *p = seas->panels + k;
        double *weights = row + p->first;
        if (!model->thermo) {
            const double half = (p->hi - p->lo) / 2, off = theta - (p->lo + p->hi) / 2;
            const double axis = seas->accuracy->ellipses[p->rule] * half, y = model->kernel.width;
            const double major = axis * axis, minor = major - half * half;
            if (off * off * minor + y * y * major < major * minor) {
                weigh_pole(model->rules + p->rule, off / half, y / half, weights);
            }
        } else if (!p->plain) {
            memset(weights, 0, WPG_ORDER * sizeof *weights);
            wpg_convolution_weights(model->thermo, theta, p->lo, p->hi, weights);
            for (size_t j = 0; j < WPG_ORDER; j++) {
                weights[j] /= wpg_cell_area(&model->kernel);
            }
        }
    }
}

/* K has rank one. */
static bool dress_rods(wpg_seas *seas) {
    const double a = seas->model->kernel.a;
    const double one = 1 / (1 - a * wpg_weighted_sum(seas->size, seas->weights, NULL));
    const double shift = a * one * wpg_dot(seas->size, seas->weights, seas->nodes);
    for (size_t i = 0; i < seas->size; i++) {
        seas->one[i] = one;
        seas->momentum[i] = seas->nodes[i] + shift;
    }
    return true;
}

static bool dress_by_matrix(wpg_seas *seas) {
    const size_t size = seas->size;
    /* The system is (K - 1) g^dr = -g. */
    for (size_t i = 0; i < size; i++) {
        weigh(seas, seas->nodes[i], seas->matrix + i * size);
        seas->matrix[i * size + i] -= 1;
        seas->one[i] = -1;
        seas->momentum[i] = -seas->nodes[i];
    }
    const double entry = seas->model->thermo ? FORMULA_WORK : ENTRY_WORK;
    seas->work += (uint64_t)((double)(size * size) * (entry + CUBE_WORK * (double)size));
    if (!wpg_lu_factor(size, seas->matrix, seas->pivots)) {
        return false;
    }
    wpg_lu_solve(size, seas->matrix, seas->pivots, seas->one);
    wpg_lu_solve(size, seas->matrix, seas->pivots, seas->momentum);
    return true;
}

wpg_seas_result wpg_seas_dress(wpg_seas *seas, const wpg_sea_model *model,
                               const wpg_sea_accuracy *accuracy) {
    seas->model = model;
    seas->accuracy = accuracy;
    if (!lay_out(seas)) {
        return WPG_SEAS_NO_MEMORY;
    }
    seas->work += (uint64_t)(NODE_WORK * (double)seas->size);
    bool stable = model->kernel.constant ? dress_rods(seas) : dress_by_matrix(seas);
    for (size_t i = 0; stable && i < seas->size; i++) {
        stable = seas->one[i] > 0 && isfinite(seas->one[i]);
    }
    return stable ? WPG_SEAS_DRESSED : WPG_SEAS_UNSTABLE;
}

wpg_seas_result wpg_seas_dress_one(wpg_seas *seas, const wpg_sea_model *model,
                                   const wpg_sea_accuracy *accuracy, double half) {
    seas->edges.count = 0;
    return wpg_places_add(&seas->edges, -half) && wpg_places_add(&seas->edges, half)
               ? wpg_seas_dress(seas, model, accuracy)
               : WPG_SEAS_NO_MEMORY;
}

void wpg_seas_release(wpg_seas *seas) {
    free(seas->edges.at);
    free(seas->panels);
    free(seas->nodes);
    free(seas->pivots);
    *seas = (wpg_seas){0};
}

double wpg_seas_velocity(wpg_seas *seas, double theta) {
    if (seas->size == 0) {
        return theta;
    }
    theta -= seas->centre;
    weigh(seas, theta, seas->row);
    const double one = 1 + wpg_dot(seas->size, seas->row, seas->one);
    const double momentum = theta + wpg_dot(seas->size, seas->row, seas->momentum);
    return one > 0 ? seas->centre + momentum / one : NAN;
}

void wpg_seas_moments(const wpg_seas *seas, double origin, size_t count, double *moments) {
    memset(moments, 0, count * sizeof *moments);
    for (size_t i = 0; i < seas->size; i++) {
        double term = seas->weights[i] * seas->one[i];
        for (size_t p = 0; p < count; p++) {
            moments[p] += term;
            term *= seas->nodes[i] + (seas->centre - origin);
        }
    }
}

/* The integral of rho (theta - v) vanishes, so theta may be measured from anywhere. */
double wpg_seas_interaction(const wpg_seas *seas) {
    double sum = 0;
    for (size_t i = 0; i < seas->size; i++) {
        const double theta = seas->nodes[i];
        sum += seas->weights[i] * theta * (theta * seas->one[i] - seas->momentum[i]);
    }
    return sum;
}

/* The Legendre series of a panel's 1^dr, with the factors that its integral needs at every edge. */
typedef struct {
    size_t order;
    double terms[WPG_SEA_MOST_NODES];  /* coefficient k over 2k + 1 */
    double ratios[WPG_SEA_MOST_NODES]; /* k / (k + 1) */
} legendre_series;

/* From -1 to u. That of P_k is (P_(k+1) - P_(k-1)) / (2k + 1). */
static double series_integral(const legendre_series *series, double u) {
    double before = 1, here = u, sum = series->terms[0] * (u + 1);
    for (size_t k = 1; k < series->order; k++) {
        const double after = (1 + series->ratios[k]) * u * here - series->ratios[k] * before;
        sum += series->terms[k] * (after - before);
        before = here;
        here = after;
    }
    return sum;
}

void wpg_seas_bin(const wpg_seas *seas, const wpg_bins *bins, double weight, double *sums) {
    for (size_t k = 0; k < seas->panel_count; k++) {
        const wpg_sea_panel *p = seas->panels + k;
        const wpg_sea_rule *rule = seas->model->rules + p->rule;
        const double lo = seas->centre + p->lo, half = (p->hi - p->lo) / 2;
        const double factor = weight * half / wpg_cell_area(&seas->model->kernel);
        legendre_series series = {.order = rule->order};
        for (size_t m = 0; m < rule->order; m++) {
            series.terms[m] =
                wpg_dot(rule->order, rule->to_legendre + m * rule->order, seas->one + p->first) /
                (2 * (double)m + 1);
            series.ratios[m] = (double)m / ((double)m + 1);
        }
        const double below = floor((lo - bins->min) / wpg_bins_width(bins));
        const size_t first = (size_t)fmin(fmax(below - 1, 0), (double)bins->count);
        double u = -1, last = 0;
        for (size_t edge = first; edge <= bins->count && u < 1; edge++) {
            u = fmin(fmax((wpg_bins_edge(bins, edge) - lo) / half - 1, -1), 1);
            const double integral = fmax(series_integral(&series, u), last);
            if (edge > first) {
                sums[edge - 1] += factor * (integral - last);
            }
            last = integral;
        }
    }
}
