/* Cuts the contour into branches, and finds where they pass a given x. */
#include "hydro/contour/branches.h"

#include <stdlib.h>
#include <string.h>

#include "support/check.h"
#include "support/memory.h"

/* Starts a branch unless the part carries the last one on. */
static bool add_part(wpg_branches *branches, const wpg_branch_part *part, bool *is_open) {
    if (part->x[0] == part->x[1]) {
        return true;
    }
    if (!branches->parts || branches->part_count == branches->capacity) {
        const size_t capacity = 2 * branches->capacity + 1;
        if (!WPG_RESIZE(branches->parts, capacity) || !WPG_RESIZE(branches->at, capacity)) {
            return false;
        }
        branches->capacity = capacity;
    }
    const wpg_branch_part *last = branches->parts + branches->part_count - (*is_open ? 1 : 0);
    if (!*is_open || last->copy != part->copy ||
        (last->x[0] < last->x[1]) != (part->x[0] < part->x[1])) {
        branches->at[branches->count++] =
            (wpg_branch){branches->part_count, 0, part->x[0], part->x[0]};
    }
    wpg_branch *branch = branches->at + branches->count - 1;
    *(part->x[0] < part->x[1] ? &branch->hi : &branch->lo) = part->x[1];
    branch->count++;
    branches->parts[branches->part_count++] = *part;
    return *is_open = true;
}

/* Adds what lies between two places, with no fold between them, copy by copy. */
static bool add_stretch(wpg_branches *branches, wpg_branch_part part, wpg_place from, wpg_place to,
                        bool *is_open) {
    const wpg_geometry geometry = branches->geometry;
    const double way = to.copy > from.copy ? 1 : -1;
    part.x[0] = from.x;
    for (part.copy = from.copy; part.copy != to.copy; part.copy += way) {
        part.x[1] = way * wpg_copy_sign(geometry, part.copy) > 0 ? geometry.hi : geometry.lo;
        if (!add_part(branches, &part, is_open)) {
            return false;
        }
        part.x[0] = way * wpg_copy_sign(geometry, part.copy + way) > 0 ? geometry.lo : geometry.hi;
    }
    part.x[1] = to.x;
    return add_part(branches, &part, is_open);
}

/* The increasing u within (0, 1) at which the cubic turns. Returns their number. */
static size_t turns_of(const wpg_cubic *cubic, double *u) {
    const double a = 3 * cubic->c[2], b = cubic->c[1], c = cubic->c[0], square = b * b - a * c;
    if (!(square > 0)) {
        return 0;
    }
    const double q = -(b + copysign(sqrt(square), b));
    const double roots[] = {fmin(q / a, c / q), fmax(q / a, c / q)};
    size_t count = 0;
    for (size_t k = 0; k < 2; k++) {
        if (roots[k] > 0 && roots[k] < 1) {
            u[count++] = roots[k];
        }
    }
    return count;
}

static bool add_segment(wpg_branches *branches, wpg_branch_part part, const wpg_place ends[2],
                        bool *is_open) {
    double turns[2];
    const size_t count = turns_of(&part.dx, turns);
    wpg_place from = ends[0];
    for (size_t k = 0; k <= count; k++) {
        part.u[0] = k > 0 ? turns[k - 1] : 0;
        part.u[1] = k < count ? turns[k] : 1;
        const wpg_place to =
            k < count
                ? wpg_place_of(branches->geometry, part.origin.x + wpg_cubic_at(&part.dx, turns[k]))
                : ends[1];
        if (!add_stretch(branches, part, from, to, is_open)) {
            return false;
        }
        from = to;
    }
    return true;
}

static size_t cell_of(const wpg_branches *branches, double x) {
    const double share = (x - branches->range[0]) / (branches->range[1] - branches->range[0]);
    return (size_t)fmin(fmax(share * (double)branches->count, 0), (double)branches->count - 1);
}

/* A counting sort. */
static bool list_by_cell(wpg_branches *branches) {
    const size_t count = branches->count;
    if (!WPG_RESIZE(branches->starts, count + 1)) {
        return false;
    }
    size_t *starts = memset(branches->starts, 0, (count + 1) * sizeof *starts);
    for (const wpg_branch *branch = branches->at; branch < branches->at + count; branch++) {
        const size_t last = cell_of(branches, branch->hi);
        for (size_t k = cell_of(branches, branch->lo); k <= last; k++) {
            starts[k]++;
        }
    }
    for (size_t k = 0; k < count; k++) {
        starts[k + 1] += starts[k];
    }
    if (!WPG_RESIZE(branches->members, starts[count] + 1)) {
        return false;
    }
    for (size_t b = 0; b < count; b++) {
        const size_t last = cell_of(branches, branches->at[b].hi);
        for (size_t k = cell_of(branches, branches->at[b].lo); k <= last; k++) {
            branches->members[--starts[k]] = b;
        }
    }
    return true;
}

bool wpg_branches_find(wpg_branches *branches, const wpg_contour *contour, const wpg_point *points,
                       const wpg_place *places, const wpg_shape *shapes) {
    branches->geometry = contour->geometry;
    branches->count = branches->part_count = 0;
    bool is_open = false;
    for (size_t i = 0; i < contour->count; i++) {
        const double span = contour->spans[i];
        if (span == 0) {
            is_open = false;
            continue;
        }
        const wpg_point chord = wpg_chord(points, i), a = shapes[i].slope, b = shapes[i + 1].slope;
        const wpg_branch_part part = {
            .origin = points[i],
            .dx = wpg_cubic_of(chord.x, span * a.x, span * b.x),
            .dtheta = wpg_cubic_of(chord.theta, span * a.theta, span * b.theta)};
        if (!add_segment(branches, part, places + i, &is_open)) {
            return false;
        }
    }
    branches->range[0] = INFINITY;
    branches->range[1] = -INFINITY;
    for (size_t b = 0; b < branches->count; b++) {
        branches->range[0] = fmin(branches->range[0], branches->at[b].lo);
        branches->range[1] = fmax(branches->range[1], branches->at[b].hi);
    }
    return list_by_cell(branches);
}

void wpg_branches_release(wpg_branches *branches) {
    free(branches->at);
    free(branches->parts);
    free(branches->starts);
    free(branches->members);
    *branches = (wpg_branches){0};
}

static double theta_on(const wpg_branches *branches, const wpg_branch *branch, double x) {
    const wpg_branch_part *part = branches->parts + branch->first;
    const double way = part->x[0] < part->x[1] ? 1 : -1;
    for (size_t count = branch->count; count > 1; count -= count / 2) {
        part += way * part[count / 2].x[0] <= way * x ? count / 2 : 0;
    }
    const double unfolded = wpg_place_unfold(branches->geometry, (wpg_place){x, part->copy});
    const double u = wpg_cubic_root(&part->dx, unfolded - part->origin.x, part->u[0], part->u[1]);
    return wpg_branch_part_theta(branches, part, u);
}

void wpg_branches_theta_range(const wpg_branches *branches, double range[2]) {
    const double spare = 1.0 / 16; /* far more than a segment bulges beyond its ends */
    double lo = INFINITY, hi = -INFINITY;
    for (size_t p = 0; p < branches->part_count; p++) {
        for (int end = 0; end < 2; end++) {
            const double theta =
                wpg_branch_part_theta(branches, branches->parts + p, branches->parts[p].u[end]);
            lo = fmin(lo, theta);
            hi = fmax(hi, theta);
        }
    }
    range[0] = lo - spare * (hi - lo);
    range[1] = hi + spare * (hi - lo);
}

/* A branch holds its lower end and not its upper one, so the count is even at every x. Pairing the
 * points in order gives a valid state even where errors have made two branches cross. */
bool wpg_branches_cross(const wpg_branches *branches, double x, wpg_places *fermi_points) {
    fermi_points->count = 0;
    if (branches->count == 0) {
        return true;
    }
    x = x < branches->geometry.hi ? x : nextafter(branches->geometry.hi, -INFINITY);
    const size_t cell = cell_of(branches, x);
    for (size_t m = branches->starts[cell]; m < branches->starts[cell + 1]; m++) {
        const wpg_branch *branch = branches->at + branches->members[m];
        if (x < branch->lo || x >= branch->hi) {
            continue;
        }
        const double theta = theta_on(branches, branch, x);
        if (!wpg_places_add(fermi_points, theta)) {
            return false;
        }
        size_t k = fermi_points->count - 1;
        for (; k > 0 && fermi_points->at[k - 1] > theta; k--) {
            fermi_points->at[k] = fermi_points->at[k - 1];
        }
        fermi_points->at[k] = theta;
    }
    WPG_ASSERT(fermi_points->count % 2 == 0);
    return true;
}
