/* A spacing shows V at a place if the cubic through the four nearest points, at their worst, finds
 * it there. The places are the potential's landmarks, so no feature is too narrow to be tried. The
 * constants are choices. */
#include "hydro/plan/features.h"

#include <stdlib.h>

#include "force/potentials.h"
#include "support/memory.h"

/* The cubic may miss by a slight energy, or by this share of the change of V over
 * WINDOW spacings on each side. A kink misses by 0.375 / WINDOW on any grid, and passes. */
static const double MISFIT = 0.03;
enum { WINDOW = 16 };

/* A feature gets this many times the points that just show it. The gas turns round in a small part
 * of a wall, which gets more: with half as many its energy drifts by 1e-2 a bounce. */
static const double POINTS_FOR_LOW = 2, POINTS_FOR_WALL = 4;

/* A wall rises by at least this share of the energy span. */
static const double WALL = 0.5;

/* A mesh misses a need if it is this many times too coarse. */
static const double TOO_COARSE = 2;

/* Spacings are tried in steps of this factor, down to 0.85^170 = 1e-12 of the first. */
static const double NARROWING = 0.85;
enum { MAX_NARROWINGS = 170 };

/* A lattice fits at any spacing near a multiple of twice its period, or if it is weak beside the
 * slope of a trap. So V is also probed at PROBES places within PROBED spacings on each side, with
 * at most FINER times the spacing. What is smooth then misses by MISFIT FINER^4 at most, which is
 * below RIPPLE, and a lone peak or kink does not spoil most probes on both sides. */
static const double FINER = 0.25, RIPPLE = 2 * WPG_SLIGHT_ENERGY;
enum { PROBES = 9, PROBED = 4 };

/* Even places, for what is smooth but curved; and halvings to find where the gas turns. */
enum { EVEN_PLACES = 127, HALVINGS = 40 };

wpg_status wpg_needs_append(wpg_needs *needs, wpg_need need, wpg_error *error) {
    if (needs->count == needs->capacity) {
        if (!WPG_RESIZE(needs->at, 2 * needs->capacity + 1)) {
            return wpg_fail_memory(error);
        }
        needs->capacity = 2 * needs->capacity + 1;
    }
    needs->at[needs->count++] = need;
    return WPG_OK;
}

typedef struct {
    const wpg_potential *potential;
    wpg_extent extent;
    double energy_span, spacing;
    wpg_needs *needs;
    wpg_error *error;
} search;

static double value_at(const search *s, double x) {
    double value = 0;
    wpg_potential_values(s->potential, s->extent.t, 1, &x, &value);
    return value;
}

/* V means nothing behind a reflecting wall, so it is continued there with its slope. */
static void values_around(const search *s, size_t count, const double *places, double *values) {
    const wpg_geometry geometry = wpg_domain_geometry(&s->potential->domain);
    wpg_potential_values(s->potential, s->extent.t, count, places, values);
    for (size_t k = 0; k < count; k++) {
        double image = places[k];
        if (wpg_mirror_inside(geometry, &image) < 0) {
            values[k] = 2 * value_at(s, wpg_within_walls(geometry, places[k])) -
                        value_at(s, wpg_within_walls(geometry, image));
        }
    }
}

/* The change of V around x, as far as the gas feels it, over the energy span. */
static double height_of(const search *s, double x, double value, double spacing) {
    enum { COUNT = 12 };
    double places[COUNT], values[COUNT], lowest = value, highest = value;
    for (int k = 0; k < COUNT; k++) {
        places[k] = x + ldexp(k % 2 ? WINDOW : -WINDOW, -(k / 2)) * spacing;
    }
    values_around(s, COUNT, places, values);
    for (int k = 0; k < COUNT; k++) {
        lowest = fmin(lowest, values[k]);
        highest = isnan(values[k]) ? INFINITY : fmax(highest, values[k]);
    }
    return fmin((highest - lowest) / s->energy_span, 1);
}

/* Over the energy span; NaN if V is not finite at a point. */
static double misfit_of(const search *s, double x, double value, double spacing) {
    const double places[] = {x - 1.5 * spacing, x - spacing / 2, x + spacing / 2,
                             x + 1.5 * spacing};
    double v[4];
    values_around(s, 4, places, v);
    return fabs(9 * ((v[1] - value) + (v[2] - value)) - (v[0] - value) - (v[3] - value)) /
           (16 * s->energy_span);
}

/* On the side of x that the sign of `step` gives. The fractional parts of the powers of e fall in
 * step with no period. */
static bool has_ripples(const search *s, double x, double step) {
    int rough = 0, smooth = 0;
    double power = 1;
    for (int k = 0; 2 * rough < PROBES && 2 * smooth < PROBES; k++) {
        power *= M_E;
        const double share = power - floor(power), place = x + PROBED * step * (k + share) / PROBES;
        double value = 0;
        values_around(s, 1, &place, &value);
        const double misfit = misfit_of(s, place, value, FINER * step * (1 + share) / 2);
        *(misfit > RIPPLE ? &rough : &smooth) += 1;
    }
    return rough > smooth;
}

static bool is_in_lattice(const search *s, double x, double spacing) {
    return has_ripples(s, x, -spacing) && has_ripples(s, x, spacing);
}

static wpg_status examine(const search *s, double x, double value) {
    double spacing = POINTS_FOR_WALL * s->spacing, height = 0;
    int narrowings = 0;
    for (; narrowings < MAX_NARROWINGS; narrowings++) {
        const double misfit = misfit_of(s, x, value, spacing);
        if (narrowings == 0 && misfit <= WPG_SLIGHT_ENERGY && !is_in_lattice(s, x, spacing)) {
            break;
        }
        height = height_of(s, x, value, spacing);
        if (misfit <= fmax(WPG_SLIGHT_ENERGY, MISFIT * height) && !is_in_lattice(s, x, spacing)) {
            break;
        }
        spacing *= NARROWING;
    }
    const bool wall = height >= WALL;
    spacing /= wall ? POINTS_FOR_WALL : POINTS_FOR_LOW;
    return narrowings > 0 && spacing < s->spacing
               ? wpg_needs_append(s->needs, (wpg_need){x, s->extent.t, spacing, wall}, s->error)
               : WPG_OK;
}

/* Between a place that the gas can reach and one that it cannot. */
static wpg_status examine_turn(const search *s, double inside, double outside) {
    for (int k = 0; k < HALVINGS; k++) {
        const double middle = inside + (outside - inside) / 2;
        *(value_at(s, middle) <= s->extent.top ? &inside : &outside) = middle;
    }
    return examine(s, inside, value_at(s, inside));
}

wpg_status wpg_features_find(wpg_needs *needs, const wpg_potential *potential, wpg_extent extent,
                             double energy_span, double spacing, wpg_error *error) {
    if (!(extent.lo < extent.hi)) {
        return WPG_OK;
    }
    const search s = {potential, extent, energy_span, spacing, needs, error};
    wpg_numbers marks = {0};
    wpg_status status =
        wpg_potential_landmarks_in_x(potential, extent.t, extent.lo, extent.hi, &marks, error);
    double last = extent.lo;
    bool was_inside = false;
    for (size_t even = 0, mark = 0; status == WPG_OK && even <= EVEN_PLACES;) {
        const double next = extent.lo + (extent.hi - extent.lo) * (double)even / EVEN_PLACES;
        const bool marked = mark < marks.count && marks.values[mark] < next;
        const double x = marked ? marks.values[mark] : next, value = value_at(&s, x);
        const bool inside = value <= extent.top;
        if (x > last && inside != was_inside) {
            status = examine_turn(&s, inside ? x : last, inside ? last : x);
        }
        status = status == WPG_OK && inside ? examine(&s, x, value) : status;
        *(marked ? &mark : &even) += 1;
        last = x;
        was_inside = inside;
    }
    free(marks.values);
    return status;
}

const wpg_need *wpg_features_missed(const wpg_needs *needs, const wpg_mesh *mesh) {
    const wpg_need *finest = NULL;
    for (const wpg_need *need = needs->at; need && need < needs->at + needs->count; need++) {
        if ((!finest || need->spacing < finest->spacing) &&
            wpg_mesh_spacing(mesh, need->x) > TOO_COARSE * need->spacing) {
            finest = need;
        }
    }
    return finest;
}
