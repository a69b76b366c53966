/* Brackets the wells from interval bounds, and then finds the bottom and the ends of their reach to
 * rounding, so that the result depends on neither the units nor the origin. */
#include "sample/metropolis/landscape.h"

#include <float.h>
#include <stdlib.h>

#include "numerics/search.h"
#include "support/memory.h"

static const char *const KEY = "initial.potential";

/* The line is searched up to here, as far as any other length may reach. A gas that gets within the
 * factor OUTSKIRTS of that is not confined. */
static const double FARTHEST = 1e100, OUTSKIRTS = 1024;

enum { PER_OCTAVE = 2 }; /* a choice: enough to start the descent */

enum { DESCENT_STEPS = 100 }; /* each keeps 2/3 of the interval, so these leave 2e-18 of it */

/* An interval hides a well if V somewhere in it differs from its middle by this many times T. A
 * choice; one well that fills the grid stays within a third of it. */
static const double HIDDEN_DEPTH = 0.1;

static double value_at(const wpg_landscape *land, double x) {
    return wpg_formula_eval(land->formula, &x);
}

static bool is_within_reach(const wpg_landscape *land, double value) {
    return value <= land->least + WPG_OUT_OF_REACH * land->temperature;
}

static wpg_status sample_wells(wpg_landscape *land, wpg_error *error) {
    const wpg_wells wells = {land->formula, 1, land->temperature, -INFINITY};
    WPG_TRY(wpg_places_add_wells(&land->places, &wells, land->lo, land->hi, error));
    wpg_places_sort(&land->places);
    if (!WPG_RESIZE(land->values, land->places.count + 1)) {
        return wpg_fail_memory(error);
    }
    land->least = INFINITY;
    for (size_t k = 0; k < land->places.count; k++) {
        land->values[k] = value_at(land, land->places.at[k]);
        land->least = fmin(land->least, land->values[k]);
    }
    return WPG_OK;
}

/* About 0, or about a wall. */
static bool add_octaves(wpg_landscape *land) {
    const wpg_geometry space = land->geometry;
    const double origin = isfinite(space.lo) ? space.lo : isfinite(space.hi) ? space.hi : 0;

    const int last = (int)(PER_OCTAVE * log2(FARTHEST));
    bool done = true;
    for (int k = -last; done && k < last; k++) {
        const double x = exp2((k + 0.5) / PER_OCTAVE);
        done = (origin - x < land->lo || wpg_places_add(&land->places, origin - x)) &&
               (origin + x > land->hi || wpg_places_add(&land->places, origin + x));
    }
    return done;
}

/* A ternary search between the neighbours of the lowest place. */
static double bottom(const wpg_landscape *land) {
    size_t k = 0;
    while (land->values[k] != land->least) {
        k++;
    }
    double lo = land->places.at[k - (k > 0)],
           hi = land->places.at[k + (k + 1 < land->places.count)];
    for (int step = 0; step < DESCENT_STEPS; step++) {
        const double third = (hi - lo) / 3;
        if (value_at(land, lo + third) > value_at(land, hi - third)) {
            lo += third;
        } else {
            hi -= third;
        }
    }
    return fmin(land->least, value_at(land, lo));
}

static bool can_reach(double x, void *land) { return is_within_reach(land, value_at(land, x)); }

/* Where the reach ends, from a place within it, in the direction of `step`. */
static double end_of_reach(wpg_landscape *land, double inside, double step) {
    const double end = step < 0 ? land->geometry.lo : land->geometry.hi;
    double outside = inside + step;

    while (fabs(outside) < FARTHEST && (end - outside) / step > 0 && can_reach(outside, land)) {
        inside = outside;
        step *= 2;
        outside += step;
    }
    outside = step < 0 ? fmax(outside, end) : fmin(outside, end);
    return wpg_boundary(can_reach, land, inside, outside);
}

static wpg_status bracket(wpg_landscape *land, wpg_error *error) {
    if (land->least == INFINITY) {
        return wpg_fail_input(error, KEY, "the potential is not finite; give one that is");
    }
    land->least = bottom(land);
    const double *at = land->places.at;
    size_t first = 0, last = land->places.count - 1;
    while (first < last && !is_within_reach(land, land->values[first])) {
        first++;
    }
    while (last > first && !is_within_reach(land, land->values[last])) {
        last--;
    }
    const double step = DBL_EPSILON * fmax(fmax(fabs(at[first]), fabs(at[last])), DBL_MIN);
    land->lo = end_of_reach(land, at[first], -step);
    land->hi = end_of_reach(land, at[last], step);
    if (fmax(-land->lo, land->hi) > FARTHEST / OUTSKIRTS) {
        return wpg_fail_input(error, KEY,
                              "the potential does not confine the gas towards x = %sinfinity; give "
                              "one that rises on both sides, such as \"x^2/2\", or use a ring",
                              -land->lo > FARTHEST / OUTSKIRTS ? "-" : "+");
    }
    if (!isfinite(land->least)) {
        return wpg_fail_input(
            error, KEY, "the potential is not finite near x = %g; remove the pole", at[first]);
    }
    const double edge = isnan(value_at(land, land->lo)) ? land->lo : land->hi;
    double value;
    return isnan(value_at(land, edge))
               ? wpg_formula_eval_finite(land->formula, &edge, &value, error)
               : WPG_OK;
}

wpg_status wpg_landscape_explore(wpg_landscape *land, wpg_geometry geometry, wpg_error *error) {
    land->geometry = geometry;
    land->lo = fmax(geometry.lo, -FARTHEST);
    land->hi = fmin(geometry.hi, FARTHEST);
    if (!land->formula) {
        return wpg_is_bounded(geometry) ? WPG_OK
                                        : wpg_fail_input(error, KEY,
                                                         "missing; give one that confines the gas, "
                                                         "such as \"x^2/2\", or use a ring");
    }
    if (wpg_is_bounded(geometry)) {
        return sample_wells(land, error);
    }
    /* Terms that nearly cancel have bounds too loose for the whole line. The octaves then find the
     * cloud, and the second round what it hides. */
    WPG_TRY(add_octaves(land) ? WPG_OK : wpg_fail_memory(error));
    for (int round = 0; round < 2; round++) {
        WPG_TRY(sample_wells(land, error));
        WPG_TRY(bracket(land, error));
    }
    return WPG_OK;
}

void wpg_landscape_release(wpg_landscape *land) {
    wpg_formula_free(land->formula);
    free(land->places.at);
    free(land->values);
}

/* The places from `first` to before `end` lie in an interval with this middle. */
static bool hides_a_well(const wpg_landscape *land, size_t first, size_t end, double middle) {
    const double level = end > first ? value_at(land, middle) : 0;
    for (size_t k = first; k < end; k++) {
        if (fabs(land->values[k] - level) > HIDDEN_DEPTH * land->temperature &&
            is_within_reach(land, land->values[k])) {
            return true;
        }
    }
    return false;
}

/* Cuts at every `stride`-th place. False if that takes too many intervals. */
static bool lay_edges(wpg_terrain *terrain, const wpg_landscape *land, double margin,
                      size_t stride) {
    const double lo = fmax(land->lo - margin, land->geometry.lo);
    const double step = (fmin(land->hi + margin, land->geometry.hi) - lo) / WPG_EVEN_INTERVALS;
    const wpg_places *places = &land->places;
    terrain->count = 0;
    terrain->edges[0] = lo;
    for (size_t i = 0, next = 0; i < WPG_EVEN_INTERVALS; i++) {
        const double end = lo + step * (double)(i + 1);
        const size_t first = next;
        while (next < places->count && places->at[next] < end) {
            next++;
        }
        const bool cut = hides_a_well(land, first, next, end - step / 2);
        for (size_t k = cut ? first : next; k < next + stride; k += stride) {
            const double edge = k < next ? places->at[k] : end;
            if (edge > terrain->edges[terrain->count]) {
                if (terrain->count == WPG_MOST_INTERVALS) {
                    return false;
                }
                terrain->edges[++terrain->count] = edge;
            }
        }
    }
    return true;
}

wpg_status wpg_terrain_map(wpg_terrain *terrain, const wpg_landscape *land, double margin,
                           wpg_error *error) {
    size_t stride = 1;
    while (!lay_edges(terrain, land, margin, stride)) {
        stride *= 2;
    }
    double least = INFINITY;
    for (size_t i = 0; i < terrain->count; i++) {
        const double x = (terrain->edges[i] + terrain->edges[i + 1]) / 2;
        terrain->height[i] = 0;
        if (land->formula) {
            WPG_TRY(wpg_formula_eval_finite(land->formula, &x, terrain->height + i, error));
        }
        least = fmin(least, terrain->height[i]);
    }
    for (size_t i = 0; i < terrain->count; i++) {
        terrain->height[i] = (terrain->height[i] - least) / land->temperature;
    }
    return WPG_OK;
}
