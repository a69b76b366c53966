/* The Fermi contour: the curves in (x, theta) that bound the filled states (Doyon 2017b).
 *
 * A point moves on without wrapping or reflecting, through copies of the ring or mirror images of
 * the box, in which theta is reversed too. So curves stay smooth at a wall. */
#ifndef WPG_HYDRO_CONTOUR_CONTOUR_H
#define WPG_HYDRO_CONTOUR_CONTOUR_H

#include "model/geometry.h"

typedef struct {
    double x, theta;
} wpg_point;

/* A place in the real space, and the copy of that space, a whole number, in which a point lies. */
typedef struct {
    double x, copy;
} wpg_place;

/* The points from one corner to the next. The last is an image of the first of arc `next`: if that
 * lies in copy k, it lies in copy `offset` + k, or `offset` - k if `mirrored`. */
typedef struct {
    size_t first, count, next;
    int offset;
    bool mirrored;
} wpg_arc;

/* Points in a stencil, and so the fewest in an arc. */
enum { WPG_STENCIL = 5 };

/* Zeroed but for `geometry`, it is empty. Points keep their labels as they move, and an arc is
 * interpolated in the label, which needs no measure of length in phase space. */
typedef struct {
    wpg_geometry geometry;
    size_t count, capacity, arc_count;
    wpg_point *points;
    double *spans; /* of the label, from each point to the next; 0 at the end of an arc */
    wpg_arc *arcs;
} wpg_contour;

/* False when memory runs out. */
bool wpg_contour_append(wpg_contour *contour, wpg_point point, double span);
void wpg_contour_release(wpg_contour *contour);

wpg_place wpg_place_of(wpg_geometry geometry, double x);
double wpg_place_unfold(wpg_geometry geometry, wpg_place place);

/* -1 in a mirror image, or else 1. */
static inline double wpg_copy_sign(wpg_geometry geometry, double copy) {
    return copy != 0 && !wpg_is_ring(geometry) && fmod(copy, 2) != 0 ? -1 : 1;
}

/* Finds the place of each of `points`, which stand in for the contour's own, and makes the arcs
 * meet exactly. */
void wpg_contour_join(const wpg_contour *contour, wpg_point *points, wpg_place *places);

/* Of the quartic through the nearest points: its slope in the label and its highest coefficient. */
typedef struct {
    wpg_point slope, highest;
} wpg_shape;

/* At point `own` of one stencil, and at every point. */
wpg_shape wpg_shape_in(const wpg_point *points, const double *spans, size_t own);
void wpg_contour_shape(const wpg_contour *contour, const wpg_point *points, wpg_shape *shapes);

/* u (c[0] + u (c[1] + u c[2])): the change of a coordinate along a segment, for u in [0, 1]. */
typedef struct {
    double c[3];
} wpg_cubic;

/* Hermite's, from the whole change and the slopes at the ends. */
static inline wpg_cubic wpg_cubic_of(double change, double before, double after) {
    return (wpg_cubic){{before, 3 * change - 2 * before - after, before + after - 2 * change}};
}

static inline double wpg_cubic_at(const wpg_cubic *cubic, double u) {
    return u * (cubic->c[0] + u * (cubic->c[1] + u * cubic->c[2]));
}

static inline double wpg_cubic_slope(const wpg_cubic *cubic, double u) {
    return cubic->c[0] + u * (2 * cubic->c[1] + 3 * u * cubic->c[2]);
}

/* The u between `from` and `to` at which it has this value, or the nearer of the two. */
double wpg_cubic_root(const wpg_cubic *cubic, double value, double from, double to);

/* The signed area of the parallelogram. */
static inline double wpg_cross(wpg_point a, wpg_point b) { return a.x * b.theta - a.theta * b.x; }

static inline wpg_point wpg_chord(const wpg_point *points, size_t i) {
    return (wpg_point){points[i + 1].x - points[i].x, points[i + 1].theta - points[i].theta};
}

#endif
