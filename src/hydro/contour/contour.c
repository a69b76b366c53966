/* The contour's points, their images and their interpolation. */
#include "hydro/contour/contour.h"

#include <stdlib.h>

#include "support/check.h"
#include "support/memory.h"

bool wpg_contour_append(wpg_contour *contour, wpg_point point, double span) {
    if (contour->count == contour->capacity) {
        const size_t capacity = 2 * contour->capacity + WPG_STENCIL;
        if (!WPG_RESIZE(contour->points, capacity) || !WPG_RESIZE(contour->spans, capacity)) {
            return false;
        }
        contour->capacity = capacity;
    }
    contour->points[contour->count] = point;
    contour->spans[contour->count++] = span;
    return true;
}

void wpg_contour_release(wpg_contour *contour) {
    free(contour->points);
    free(contour->spans);
    free(contour->arcs);
    *contour = (wpg_contour){.geometry = contour->geometry};
}

wpg_place wpg_place_of(wpg_geometry geometry, double x) {
    if (!(x < geometry.lo || x > geometry.hi)) {
        return (wpg_place){x, 0};
    }
    if (!wpg_is_bounded(geometry)) {
        return x < geometry.lo ? (wpg_place){2 * geometry.lo - x, -1}
                               : (wpg_place){2 * geometry.hi - x, 1};
    }
    const double length = geometry.hi - geometry.lo, copy = floor((x - geometry.lo) / length);
    const double inside = (x - geometry.lo) - copy * length;
    x = wpg_copy_sign(geometry, copy) > 0 ? geometry.lo + inside : geometry.hi - inside;
    return (wpg_place){fmax(geometry.lo, fmin(x, geometry.hi)), copy};
}

double wpg_place_unfold(wpg_geometry geometry, wpg_place place) {
    if (place.copy == 0) {
        return place.x;
    }
    if (!wpg_is_bounded(geometry)) {
        return 2 * (place.copy < 0 ? geometry.lo : geometry.hi) - place.x;
    }
    const double start = geometry.lo + place.copy * (geometry.hi - geometry.lo);
    return start + (wpg_copy_sign(geometry, place.copy) > 0 ? place.x - geometry.lo
                                                            : geometry.hi - place.x);
}

void wpg_contour_join(const wpg_contour *contour, wpg_point *points, wpg_place *places) {
    for (size_t i = 0; i < contour->count; i++) {
        places[i] = wpg_place_of(contour->geometry, points[i].x);
    }
    for (const wpg_arc *arc = contour->arcs; arc < contour->arcs + contour->arc_count; arc++) {
        const size_t last = arc->first + arc->count - 1, next = contour->arcs[arc->next].first;
        const double sign = arc->mirrored ? -1 : 1;
        places[last] = (wpg_place){places[next].x, arc->offset + sign * places[next].copy};
        points[last].theta = sign * points[next].theta;
        points[last].x =
            arc->offset ? wpg_place_unfold(contour->geometry, places[last]) : points[next].x;
    }
}

/* By Newton's divided differences. */
wpg_shape wpg_shape_in(const wpg_point *points, const double *spans, size_t own) {
    double labels[WPG_STENCIL] = {0};
    wpg_point terms[WPG_STENCIL] = {points[0]};
    for (size_t k = 1; k < WPG_STENCIL; k++) {
        labels[k] = labels[k - 1] + spans[k - 1];
        terms[k] = points[k];
    }
    for (size_t order = 1; order < WPG_STENCIL; order++) {
        for (size_t k = WPG_STENCIL - 1; k >= order; k--) {
            const double inverse = 1 / (labels[k] - labels[k - order]);
            terms[k] = (wpg_point){(terms[k].x - terms[k - 1].x) * inverse,
                                   (terms[k].theta - terms[k - 1].theta) * inverse};
        }
    }
    wpg_shape shape = {.highest = terms[WPG_STENCIL - 1]};
    double product = 1, slope = 0;
    for (size_t k = 1; k < WPG_STENCIL; k++) {
        slope = slope * (labels[own] - labels[k - 1]) + product;
        product *= labels[own] - labels[k - 1];
        shape.slope.x += slope * terms[k].x;
        shape.slope.theta += slope * terms[k].theta;
    }
    return shape;
}

void wpg_contour_shape(const wpg_contour *contour, const wpg_point *points, wpg_shape *shapes) {
    for (const wpg_arc *arc = contour->arcs; arc < contour->arcs + contour->arc_count; arc++) {
        WPG_ASSERT(arc->count >= WPG_STENCIL);
        for (size_t k = 0, from = arc->first; k < arc->count; k++) {
            from += k > WPG_STENCIL / 2 && k + WPG_STENCIL / 2 < arc->count;
            shapes[arc->first + k] =
                wpg_shape_in(points + from, contour->spans + from, arc->first + k - from);
        }
    }
}

/* Newton's method, kept within a bracket. */
double wpg_cubic_root(const wpg_cubic *cubic, double value, double from, double to) {
    enum { MOST_ITERATIONS = 60 };
    const double close = 1e-7; /* a step this small leaves an error of its square */
    const double first = wpg_cubic_at(cubic, from) - value, last = wpg_cubic_at(cubic, to) - value;
    if (first == 0 || last == 0 || (first < 0) == (last < 0)) {
        return fabs(first) <= fabs(last) ? from : to;
    }
    double u = from + (to - from) * first / (first - last);
    for (int k = 0; k < MOST_ITERATIONS; k++) {
        const double misfit = wpg_cubic_at(cubic, u) - value;
        const double step = misfit / wpg_cubic_slope(cubic, u);
        if (fabs(step) < close) {
            return u - step;
        }
        *((misfit < 0) == (first < 0) ? &from : &to) = u;
        u = (u - step - from) * (u - step - to) < 0 ? u - step : (from + to) / 2;
    }
    return u;
}
