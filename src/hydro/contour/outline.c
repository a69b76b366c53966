/* Cuts the gas at its edges and jumps into stretches, samples theta = +-K(x) on each, and joins
 * them into curves. */
#include "hydro/contour/outline.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/panels.h"
#include "support/memory.h"
#include "thermo/places.h"

/* K is read this share of the size of x inside a stretch. A profile places its jumps closer. */
static const double INSET = 4e-12;

/* The contour starts sheared by this share of its length, as free flight would shear it. That
 * gives each point of a vertical edge an x of its own, and so its own seas: those of the
 * self-similar fan into which the edge opens. It must stay above this share of the size of x. */
static const double SHEAR = 1e-9, LEAST_SHEAR = 1e-11;

/* Below these shares of K, a step is no jump, K at an end is 0, and it is taken to rise from there
 * as a square root. Choices: the first is the error of a profile, and the second some sqrt(INSET).
 */
static const double LEAST_JUMP = 1e-6, NO_END = 5e-5, SMALL_END = 1e-2;

enum { FIRST_SEGMENTS = 8, MOST_HALVINGS = 30 };

/* Where K is smooth and positive. */
typedef struct {
    double lo, hi, ends[2]; /* K at them */
    bool rises[2];          /* from about 0 */
    double shift;           /* a period, if it follows the others across the seam of a ring */
    wpg_places labels;      /* from 0 to 1 */
} stretch;

typedef struct {
    const wpg_start *start;
    wpg_contour *contour;
    const double *nodes;
    size_t node_count, count;
    double inset, allowed, fastest;
    stretch *stretches;
} tracer;

static double rapidity(const tracer *t, double x) {
    return wpg_start_is_filled(t->start, x) ? wpg_profile_fermi_rapidity(t->start->profile, x) : 0;
}

static bool is_filled(double x, void *context) { return rapidity(context, x) > 0; }

/* The ends of the region and of `remove`, the jumps, and the places where K reaches 0. */
static bool find_breaks(tracer *t, wpg_places *breaks) {
    const double *region = t->start->region, *nodes = t->nodes;
    const wpg_numbers *remove = &t->start->settings->initial.remove;
    bool done = wpg_places_add(breaks, region[0]) && wpg_places_add(breaks, region[1]);
    for (size_t k = 0; done && k < remove->count; k++) {
        const double x = wpg_wrap(t->start->geometry, remove->values[k]);
        done = wpg_places_add(breaks, fmax(region[0], fmin(x, region[1])));
    }
    double before = rapidity(t, nodes[0]);
    for (size_t k = 1; done && k < t->node_count; k++) {
        const double after = rapidity(t, nodes[k]);
        if ((before > 0) != (after > 0)) {
            done = wpg_places_add(breaks, wpg_boundary(is_filled, t, nodes[k - (before > 0)],
                                                       nodes[k - (after > 0)]));
        } else if (nodes[k] - nodes[k - 1] < t->inset &&
                   fabs(after - before) > LEAST_JUMP * t->fastest) {
            done = wpg_places_add(breaks, (nodes[k - 1] + nodes[k]) / 2);
        }
        before = after;
    }
    wpg_places_sort(breaks);
    return done;
}

/* K may touch 0 between two breaks, and in a symmetric gas it does so right in the middle. */
static double typical_rapidity(const tracer *t, double lo, double hi) {
    return fmax(rapidity(t, lo + (hi - lo) / 2), rapidity(t, lo + (hi - lo) / M_E));
}

/* Breaks that all but touch count as one. */
static bool find_stretches(tracer *t, const wpg_places *breaks) {
    t->stretches = wpg_allocate(breaks->count, sizeof *t->stretches);
    double lo = breaks->at[0], inner = lo;
    for (size_t k = 1; t->stretches && k < breaks->count; k++) {
        const double outer = breaks->at[k];
        if (outer - inner > 4 * t->inset) {
            size_t last = k;
            while (last + 1 < breaks->count &&
                   breaks->at[last + 1] - breaks->at[last] <= 4 * t->inset) {
                last++;
            }
            const double hi = breaks->at[last];
            const double ends[] = {rapidity(t, inner + t->inset), rapidity(t, outer - t->inset)};
            const double middle = typical_rapidity(t, inner, outer);
            if (middle > 0) {
                t->stretches[t->count++] = (stretch){
                    .lo = lo,
                    .hi = hi,
                    .ends = {ends[0] < NO_END * middle ? 0 : ends[0],
                             ends[1] < NO_END * middle ? 0 : ends[1]},
                    .rises = {ends[0] < SMALL_END * middle, ends[1] < SMALL_END * middle}};
            }
            lo = hi;
        }
        inner = outer;
    }
    return t->stretches != NULL;
}

/* The label is an angle where K rises as a square root, and x is a cosine of it. */
static double share_at(const stretch *s, double label) {
    if (s->rises[0] == s->rises[1]) {
        return s->rises[0] ? pow(sin(M_PI_2 * label), 2) : label;
    }
    return s->rises[0] ? 1 - cos(M_PI_2 * label) : sin(M_PI_2 * label);
}

static double label_at(const stretch *s, double x) {
    const double share = fmin(fmax((x - s->lo) / (s->hi - s->lo), 0), 1);
    if (s->rises[0] == s->rises[1]) {
        return s->rises[0] ? M_2_PI * asin(sqrt(share)) : share;
    }
    return M_2_PI * (s->rises[0] ? acos(1 - share) : asin(share));
}

static wpg_point point_at(const tracer *t, const stretch *s, double label) {
    const double x = label < 1 ? s->lo + (s->hi - s->lo) * share_at(s, label) : s->hi;
    const int end = x - s->lo < s->hi - x ? 0 : 1;
    const bool at_end = fabs(x - (end ? s->hi : s->lo)) <= 4 * t->inset;
    return (wpg_point){x, at_end ? s->ends[end] : rapidity(t, x)};
}

/* Whether the cubic through four even labels misses K in the middle or at a node of the profile. */
static bool is_coarse(const tracer *t, const stretch *s, double from, double to) {
    wpg_point p[4];
    for (int k = 0; k < 4; k++) {
        p[k] = point_at(t, s, k < 3 ? from + (to - from) * k / 3 : to);
    }
    size_t node = wpg_interval_of(t->nodes, t->node_count, p[0].x) + 1;
    for (double label = (from + to) / 2;; label = label_at(s, t->nodes[node++])) {
        const double u = 3 * (label - from) / (to - from);
        const double cubic = (u - 2) * (u - 1) * (u * p[3].theta - (u - 3) * p[0].theta) / 6 +
                             u * (u - 3) * ((u - 2) * p[1].theta - (u - 1) * p[2].theta) / 2;
        if (fabs(cubic - point_at(t, s, label).theta) * (p[3].x - p[0].x) > t->allowed) {
            return true;
        }
        if (node >= t->node_count || t->nodes[node] >= p[3].x) {
            return false;
        }
    }
}

/* A kink may lie right at an end of the segment, so the stretches around those are tried too. */
static bool subdivide(const tracer *t, stretch *s, double from, double to, int halvings) {
    const double half = (to - from) / 2;
    if (halvings < MOST_HALVINGS &&
        (is_coarse(t, s, from, to) || (from > 0 && is_coarse(t, s, from - half, from + half)) ||
         (to < 1 && is_coarse(t, s, to - half, to + half)))) {
        return subdivide(t, s, from, (from + to) / 2, halvings + 1) &&
               subdivide(t, s, (from + to) / 2, to, halvings + 1);
    }
    return wpg_places_add(&s->labels, to);
}

/* Halves segments until none is over twice as long as a neighbour. */
static bool sample(const tracer *t, stretch *s) {
    wpg_places *labels = &s->labels;
    bool done = wpg_places_add(labels, 0);
    for (int k = 0; done && k < FIRST_SEGMENTS; k++) {
        done = subdivide(t, s, (double)k / FIRST_SEGMENTS, (k + 1.0) / FIRST_SEGMENTS, 0);
    }
    for (size_t count = 0; done && count < labels->count; wpg_places_sort(labels)) {
        count = labels->count;
        for (size_t k = 1; done && k + 1 < count; k++) {
            const double here = labels->at[k], before = labels->at[k - 1],
                         after = labels->at[k + 1];
            if (here - before > 2 * (after - here)) {
                done = wpg_places_add(labels, (before + here) / 2);
            } else if (after - here > 2 * (here - before)) {
                done = wpg_places_add(labels, (here + after) / 2);
            }
        }
    }
    return done;
}

/* It leads to the next arc to be added. */
static bool begin_arc(wpg_contour *contour, size_t count) {
    if (!WPG_RESIZE(contour->arcs, contour->arc_count + 1)) {
        return false;
    }
    contour->arcs[contour->arc_count] =
        (wpg_arc){.first = contour->count, .count = count, .next = contour->arc_count + 1};
    contour->arc_count++;
    return true;
}

static bool add_edge(const tracer *t, double x, double from, double to) {
    if (fabs(to - from) <= LEAST_JUMP * t->fastest) {
        return true;
    }
    bool done = begin_arc(t->contour, FIRST_SEGMENTS + 1);
    for (int k = 0; done && k <= FIRST_SEGMENTS; k++) {
        done =
            wpg_contour_append(t->contour, (wpg_point){x, from + (to - from) * k / FIRST_SEGMENTS},
                               k < FIRST_SEGMENTS);
    }
    return done;
}

/* theta = K rightwards over `count` stretches that touch if `sign` is 1, or -K leftwards if -1. */
static bool add_side(const tracer *t, const stretch *run, size_t count, int sign) {
    bool done = true;
    for (size_t k = 0; done && k < count; k++) {
        const stretch *s = run + (sign > 0 ? k : count - 1 - k);
        const size_t points = s->labels.count;
        const double *labels = s->labels.at + (sign > 0 ? 0 : points - 1);
        if (k > 0) {
            done = add_edge(t, (sign > 0 ? s->lo : s->hi) + s->shift,
                            sign * s[-sign].ends[sign > 0], sign * s->ends[sign < 0]);
        }
        done = done && begin_arc(t->contour, points);
        for (size_t j = 0; done && j < points; j++, labels += j < points ? sign : 0) {
            const wpg_point point = point_at(t, s, *labels);
            done =
                wpg_contour_append(t->contour, (wpg_point){point.x + s->shift, sign * point.theta},
                                   j + 1 < points ? fabs(labels[sign] - *labels) : 0);
        }
    }
    return done;
}

static void close_curve(wpg_contour *contour, size_t first_arc, int offset, bool mirrored) {
    wpg_arc *last = contour->arcs + contour->arc_count - 1;
    *last = (wpg_arc){last->first, last->count, first_arc, offset, mirrored};
}

/* A gas that fills a ring has two curves, which wind round it. */
static bool add_windings(const tracer *t, const stretch *run, size_t count) {
    const stretch *last = run + count - 1;
    bool done = true;
    for (int sign = 1; done && sign >= -1; sign -= 2) {
        const size_t first_arc = t->contour->arc_count;
        done = add_side(t, run, count, sign) &&
               (sign > 0 ? add_edge(t, last->hi, last->ends[1], run->ends[0])
                         : add_edge(t, run->lo, -run->ends[0], -last->ends[1]));
        if (done) {
            close_curve(t->contour, first_arc, sign, false);
        }
    }
    return done;
}

/* At a wall the curve has no edge, and goes on as the mirror image of the other side. */
static bool add_curve(const tracer *t, const stretch *run, size_t count) {
    const wpg_geometry geometry = t->contour->geometry;
    const stretch *last = run + count - 1;
    const bool walled = wpg_has_walls(geometry), left = walled && run->lo <= geometry.lo + t->inset,
               right = walled && last->hi >= geometry.hi - t->inset;
    const size_t first_arc = t->contour->arc_count;
    if (!add_side(t, run, count, 1) ||
        !(right || add_edge(t, last->hi + last->shift, last->ends[1], -last->ends[1]))) {
        return false;
    }
    if (right) {
        close_curve(t->contour, t->contour->arc_count, 1, true);
    }
    if (!add_side(t, run, count, -1) ||
        !(left || add_edge(t, run->lo, -run->ends[0], run->ends[0]))) {
        return false;
    }
    close_curve(t->contour, first_arc, left ? -1 : 0, left);
    return true;
}

static size_t run_length(const stretch *run, size_t most) {
    size_t count = 1;
    while (count < most &&
           (run[count - 1].hi == run[count].lo || run[count - 1].shift != run[count].shift)) {
        count++;
    }
    return count;
}

static bool add_curves(tracer *t) {
    const wpg_geometry geometry = t->contour->geometry;
    stretch *all = t->stretches;
    if (wpg_is_ring(geometry) && all->lo == geometry.lo && all[t->count - 1].hi == geometry.hi) {
        const size_t leading = run_length(all, t->count);
        if (leading == t->count) {
            return add_windings(t, all, t->count);
        }
        for (size_t k = 0; k < leading; k++) {
            stretch moved = all[0];
            moved.shift = geometry.period;
            memmove(all, all + 1, (t->count - 1) * sizeof *all);
            all[t->count - 1] = moved;
        }
    }
    bool done = true;
    for (size_t k = 0, count; done && k < t->count; k += count) {
        count = run_length(all + k, t->count - k);
        done = add_curve(t, all + k, count);
    }
    return done;
}

static wpg_outline survey(const tracer *t) {
    wpg_outline outline = {.range = {t->stretches[0].lo, t->stretches[t->count - 1].hi}};
    for (size_t k = 1; k < t->node_count; k++) {
        const double middle = rapidity(t, (t->nodes[k - 1] + t->nodes[k]) / 2);
        outline.area += 2 * middle * (t->nodes[k] - t->nodes[k - 1]);
        outline.fastest = fmax(outline.fastest, middle);
    }
    /* What `remove` leaves may lie between two nodes. */
    for (const stretch *s = t->stretches; s < t->stretches + t->count; s++) {
        const double middle = typical_rapidity(t, s->lo, s->hi);
        outline.area = outline.area > 0 ? outline.area : 2 * middle * (s->hi - s->lo);
        outline.fastest = fmax(outline.fastest, middle);
    }
    return outline;
}

static bool trace(tracer *t, double tolerance, wpg_outline *outline) {
    *outline = survey(t);
    t->allowed = tolerance * outline->area;
    t->fastest = outline->fastest;
    bool done = true;
    for (size_t k = 0; done && k < t->count; k++) {
        done = sample(t, t->stretches + k);
    }
    done = done && add_curves(t);
    const double *range = outline->range;
    const double shear =
        fmax(SHEAR * (range[1] - range[0]), LEAST_SHEAR * (fabs(range[0]) + fabs(range[1])));
    for (size_t i = 0; done && i < t->contour->count; i++) {
        t->contour->points[i].x += shear * t->contour->points[i].theta / t->fastest;
    }
    return done;
}

wpg_status wpg_outline_trace(wpg_contour *contour, const wpg_start *start, double tolerance,
                             wpg_outline *outline, wpg_error *error) {
    tracer t = {.start = start,
                .contour = contour,
                .inset = INSET * (fabs(start->region[0]) + fabs(start->region[1]))};
    t.node_count = wpg_profile_nodes(start->profile, &t.nodes);
    double range[2];
    wpg_profile_theta_range(start->profile, range);
    t.fastest = range[1];
    wpg_places breaks = {0};
    const bool done = find_breaks(&t, &breaks) && find_stretches(&t, &breaks) &&
                      (t.count == 0 || trace(&t, tolerance, outline));
    free(breaks.at);
    for (size_t k = 0; k < t.count; k++) {
        free(t.stretches[k].labels.at);
    }
    free(t.stretches);
    if (done && t.count == 0) {
        return wpg_fail_input(error, "initial",
                              "the gas is too narrow for the rounding of x; move it nearer to 0");
    }
    return done ? WPG_OK : wpg_fail_memory(error);
}
