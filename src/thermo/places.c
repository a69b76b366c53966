/* Places from a formula's landmarks, and from a branch and bound for its wells (Moore 1966). */
#include "thermo/places.h"

#include <stdlib.h>

#include "numerics/panels.h"
#include "support/memory.h"

/* Where a stretch is probed. Its ends and middle are round numbers such as 0, at which a formula
 * like sin(x)/x has no value; the golden section avoids them. */
static const double INSIDE = 0.3819660112501051;

/* Landmarks need a probe of their own unless this many even ones lie between them. A choice. */
static const double EVEN_PROBES = 2;

/* Below the surface, a stretch may span this share of its depth. A choice. */
static const double DEPTH_SHARE = 0.5;

static double inside(double lo, double hi) { return lo + INSIDE * (hi - lo); }

bool wpg_places_add(wpg_places *places, double place) {
    if (places->count == places->capacity) {
        const size_t capacity = 2 * places->capacity + 64;
        if (!WPG_RESIZE(places->at, capacity)) {
            return false;
        }
        places->capacity = capacity;
    }
    places->at[places->count++] = place;
    return true;
}

bool wpg_places_add_all(wpg_places *places, size_t count, const double *more) {
    bool done = true;
    for (size_t k = 0; done && k < count; k++) {
        done = wpg_places_add(places, more[k]);
    }
    return done;
}

bool wpg_places_mix(wpg_places *places, double kick) {
    for (size_t k = kick != 0 ? places->count : 0; k-- > 0;) {
        if (!wpg_places_add(places, places->at[k] + kick)) {
            return false;
        }
        places->at[k] -= kick;
    }
    return true;
}

void wpg_places_sort(wpg_places *places) {
    if (places->count == 0) {
        return;
    }
    qsort(places->at, places->count, sizeof *places->at, wpg_compare_doubles);
    size_t kept = 1;
    for (size_t k = 1; k < places->count; k++) {
        if (places->at[k] > places->at[kept - 1]) {
            places->at[kept++] = places->at[k];
        }
    }
    places->count = kept;
}

void wpg_places_thin(wpg_places *places, size_t most) {
    if (places->count > most) {
        for (size_t k = 0; k < most; k++) {
            places->at[k] = places->at[k * places->count / most];
        }
        places->count = most;
    }
}

wpg_status wpg_places_add_landmarks(wpg_places *places, const wpg_section *section, double lo,
                                    double hi, wpg_scrutiny scrutiny, wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(section, lo, hi, scrutiny.negligible, scrutiny.effort, &marks,
                                  error));
    bool done = true;
    for (size_t k = 0; done && k + 1 < marks.count; k++) {
        const double from = marks.at[k], to = marks.at[k + 1], place = inside(from, to);
        if (to - from < EVEN_PROBES * scrutiny.spacing && place > from) {
            done = wpg_places_add(places, place);
        }
    }
    wpg_landmarks_release(&marks);
    return done ? WPG_OK : wpg_fail_memory(error);
}

typedef struct {
    const wpg_wells *wells;
    double least; /* energy so far */
} well_search;

static wpg_stretch_state judge_well(void *context, const wpg_enclosure *nodes, double lo,
                                    double hi) {
    well_search *s = context;
    const wpg_wells *wells = s->wells;
    const wpg_interval range = nodes[wells->formula->value].range;
    const double lowest = wells->sign > 0 ? range.lo : -range.hi;
    const double highest = wells->sign > 0 ? range.hi : -range.lo;
    if (!(lowest < INFINITY &&
          lowest <= fmax(s->least, wells->surface) + WPG_OUT_OF_REACH * wells->temperature)) {
        return WPG_STRETCH_DROP;
    }
    s->least =
        fmin(s->least, wells->sign * wpg_formula_eval(wells->formula, &(double){inside(lo, hi)}));
    const double step = fmax(wells->temperature / 2, DEPTH_SHARE * (wells->surface - highest));
    return wpg_width(range) <= step ? WPG_STRETCH_KEEP : WPG_STRETCH_HALVE;
}

wpg_status wpg_places_add_wells(wpg_places *places, const wpg_wells *wells, double lo, double hi,
                                wpg_error *error) {
    const wpg_section section = {.formula = wells->formula};
    const wpg_search search = {&section, judge_well, &(well_search){wells, INFINITY}, 0,
                               WPG_BRIEF_EFFORT};
    wpg_stretches found = {0};
    bool done = wpg_search_run(&search, lo, hi, &found);
    for (size_t k = 0; done && k < found.count; k++) {
        done = wpg_places_add(places, inside(found.items[k].lo, found.items[k].hi));
    }
    free(found.items);
    return done ? WPG_OK : wpg_fail_memory(error);
}
