/* Hermite's cubic differs from a quartic by its highest coefficient times u^2 (1 - u)^2. That both
 * measures the error of a segment and corrects a new point. */
#include "hydro/contour/remesh.h"

#include <stdlib.h>

/* Two segments become one if their errors, and that of the new one, are below these shares of what
 * is allowed. With less margin the point would soon be put back. */
static const double FINE_SHARE = 1.0 / 16, COARSE_SHARE = 1.0 / 8;

/* A segment spans at most so many times the labels of its neighbour, or fewer if it is new.
 * Stencils that are more uneven magnify errors, and a ratio of 2 would stall the merging. */
static const double MOST_RATIO = 4.01, MOST_NEW_RATIO = 3.01;

/* An arc keeps this many points, so that every other one of them fills a stencil. */
enum { FEWEST = 2 * WPG_STENCIL };

/* The mean of u^2 (1 - u)^2. */
static const double MEAN_MISFIT = 1.0 / 30;

/* dx/dlabel is held below this many times its mean over the arc. A choice. */
static const double MOST_STRETCH = 8;

static double error_of(wpg_point chord, double span, const wpg_shape ends[2]) {
    double most = 0;
    for (int k = 0; k < 2; k++) {
        most = fmax(most, fabs(wpg_cross(ends[k].highest, chord)));
        most = fmax(most, span * fabs(wpg_cross(ends[k].highest, ends[k].slope)));
    }
    return MEAN_MISFIT * most * (span * span) * (span * span);
}

double wpg_segment_error(const wpg_contour *contour, const wpg_point *points,
                         const wpg_shape *shapes, size_t i) {
    return error_of(wpg_chord(points, i), contour->spans[i], shapes + i);
}

/* The mean of (1 + (slope / most)^8)^(1/8), by Gauss's rule of three nodes. The new label must be a
 * smooth function of the old one, and this leaves a small slope as it is. */
static double widening(const wpg_cubic *dx, double most) {
    static const double nodes[] = {0.1127016653792583, 0.5, 0.8872983346207417};
    static const double weights[] = {5.0 / 18, 8.0 / 18, 5.0 / 18};
    double sum = 0;
    for (int k = 0; k < 3; k++) {
        const double slope = wpg_cubic_slope(dx, nodes[k]) / most,
                     fourth = (slope * slope) * (slope * slope);
        sum += weights[k] * sqrt(sqrt(sqrt(1 + fourth * fourth)));
    }
    return sum;
}

bool wpg_contour_relabel(wpg_contour *contour, const wpg_shape *shapes) {
    bool changed = false;
    for (const wpg_arc *arc = contour->arcs; arc < contour->arcs + contour->arc_count; arc++) {
        const size_t last = arc->first + arc->count - 1;
        double length = 0, labels = 0, steepest = 0;
        for (size_t i = arc->first; i < last; i++) {
            const double change = fabs(wpg_chord(contour->points, i).x);
            length += change;
            labels += contour->spans[i];
            steepest = fmax(steepest, change / contour->spans[i]);
        }
        const double most = MOST_STRETCH * length / labels;
        for (size_t i = arc->first; steepest > most && i < last; i++) {
            const double span = contour->spans[i];
            const wpg_cubic dx =
                wpg_cubic_of(wpg_chord(contour->points, i).x, span * shapes[i].slope.x,
                             span * shapes[i + 1].slope.x);
            contour->spans[i] *= widening(&dx, most * span);
            changed = true;
        }
    }
    return changed;
}

static wpg_point middle_of(const wpg_contour *contour, const wpg_shape *shapes, size_t i) {
    const double span = contour->spans[i], bend = span / 8, rest = pow(span, 4) / 32;
    const wpg_point *p = contour->points + i;
    const wpg_shape *s = shapes + i;
    return (wpg_point){(p[0].x + p[1].x) / 2 + bend * (s[0].slope.x - s[1].slope.x) +
                           rest * (s[0].highest.x + s[1].highest.x),
                       (p[0].theta + p[1].theta) / 2 +
                           bend * (s[0].slope.theta - s[1].slope.theta) +
                           rest * (s[0].highest.theta + s[1].highest.theta)};
}

/* Whether a segment, or two `merged`, would be too long in x or beside its neighbours. */
static bool is_long(const wpg_contour *contour, const wpg_remesh *pass, size_t from, bool merged) {
    const size_t to = from + (merged ? 2 : 1);
    const double ratio = merged ? MOST_NEW_RATIO : MOST_RATIO, margin = merged ? 2 : 1;
    const double *spans = contour->spans;
    const double span = spans[from] + (merged ? spans[from + 1] : 0);
    const double before = from > 0 ? spans[from - 1] : 0, after = spans[to];
    return (before > 0 && span > ratio * before) || (after > 0 && span > ratio * after) ||
           margin * fabs(contour->points[to].x - contour->points[from].x) >
               fmin(pass->longest[from], pass->longest[to]);
}

/* The error of a segment from point i to i + 2, judged from every other point around it. The fine
 * errors do not tell it: it is 2^5 times theirs on a smooth curve, but only twice on a noisy one.
 */
static double coarse_error(const wpg_contour *contour, const wpg_arc *arc, size_t i) {
    enum { WIDTH = 2 * (WPG_STENCIL - 1) };
    const size_t last = arc->first + arc->count - 1;
    double most = 0;
    for (size_t own = 1; own <= 2; own++) {
        size_t from = i;
        while (from >= arc->first + 2 && (i - from < 2 * own || from + WIDTH > last)) {
            from -= 2;
        }
        if (from + WIDTH > last || i - from == WIDTH) {
            return INFINITY;
        }
        wpg_point points[WPG_STENCIL];
        double spans[WPG_STENCIL] = {0};
        for (size_t k = 0; k < WPG_STENCIL; k++) {
            const size_t at = from + 2 * k;
            points[k] = contour->points[at];
            spans[k] = k + 1 < WPG_STENCIL ? contour->spans[at] + contour->spans[at + 1] : 0;
        }
        const size_t k = (i - from) / 2;
        const wpg_shape shapes[] = {wpg_shape_in(points, spans, k),
                                    wpg_shape_in(points, spans, k + 1)};
        most = fmax(most, error_of(wpg_chord(points, k), spans[k], shapes));
    }
    return most;
}

static bool remesh_arc(const wpg_contour *contour, wpg_arc *arc, wpg_remesh *pass,
                       wpg_contour *next) {
    const wpg_point *points = contour->points;
    const double *spans = contour->spans;
    const size_t first = next->count, last = arc->first + arc->count - 1;
    size_t spare = arc->count > FEWEST ? arc->count - FEWEST : 0;
    bool done = true;
    for (size_t i = arc->first; done && i < last; i++) {
        const double error = wpg_segment_error(contour, points, pass->shapes, i);
        const double allowed = pass->tolerances[i];
        const double both =
            pass->may_remove && spare > 0 && i + 1 < last
                ? fmax(error, wpg_segment_error(contour, points, pass->shapes, i + 1))
                : INFINITY;
        if (error > allowed || is_long(contour, pass, i, false)) {
            done = wpg_contour_append(next, points[i], spans[i] / 2) &&
                   wpg_contour_append(next, middle_of(contour, pass->shapes, i), spans[i] / 2);
            pass->misplaced += error;
            pass->changes++;
        } else if (both < FINE_SHARE * allowed && !is_long(contour, pass, i, true) &&
                   coarse_error(contour, arc, i) < COARSE_SHARE * allowed) {
            done = wpg_contour_append(next, points[i], spans[i] + spans[i + 1]);
            pass->changes++;
            spare--;
            i++;
        } else {
            done = wpg_contour_append(next, points[i], spans[i]);
        }
    }
    arc->first = first;
    arc->count = next->count + 1 - first;
    return done && wpg_contour_append(next, points[last], 0);
}

bool wpg_contour_remesh(wpg_contour *contour, wpg_remesh *pass) {
    wpg_contour next = {
        .geometry = contour->geometry, .arc_count = contour->arc_count, .arcs = contour->arcs};
    bool done = true;
    for (size_t a = 0; done && a < contour->arc_count; a++) {
        done = remesh_arc(contour, contour->arcs + a, pass, &next);
    }
    free(contour->points);
    free(contour->spans);
    *contour = next;
    return done;
}
