/* The turning points of a formula, by branch and bound on the sign of its slope (Moore 1966). The
 * line is searched in ranges that widen from 0, so that no length is special. */
#include <float.h>
#include <stdlib.h>

#include "thermo/places.h"

/* The ratio of the ends of a range, and the share of it below which a stretch is not halved. */
static const double WIDENING = 16, FINEST = 0x1p-52;

/* An oscillation, or a difference that cancels, spoils all the ranges that follow. Once DOUBTFUL of
 * one is left in doubt, the search gives up sooner by the factor HASTE, except in the last ranges,
 * within the ratio LAST of the end. Choices. */
static const double DOUBTFUL = 0.01, HASTE = 512, LAST = 256;

static wpg_stretch_state judge(void *context, const wpg_enclosure *nodes, double lo, double hi) {
    (void)lo, (void)hi;
    const wpg_formula *formula = context;
    const wpg_enclosure *value = &nodes[formula->value], *slope = &nodes[formula->slope];
    const bool level = wpg_width(value->range) <= 4 * DBL_EPSILON * wpg_least_size(value->range);
    const bool monotonic =
        !value->may_jump && !slope->may_be_nan && (slope->range.lo >= 0 || slope->range.hi <= 0);
    return wpg_is_empty(value->range) || (!value->may_be_nan && (level || monotonic))
               ? WPG_STRETCH_KEEP
               : WPG_STRETCH_HALVE;
}

static bool lies_between(double before, double value, double after) {
    return (before < value && value < after) || (before > value && value > after) ||
           (before == value && value == after) || (isnan(before) && isnan(value) && isnan(after));
}

/* Keeps the ends of the list and its turning points. */
static bool add_turns_among(wpg_places *places, const wpg_formula *formula, wpg_places *all) {
    wpg_places_sort(all);
    double before = 0, value = wpg_formula_eval(formula, all->at);
    bool done = true;
    for (size_t k = 0; done && k + 1 < all->count; k++) {
        const double after = wpg_formula_eval(formula, all->at + k + 1);
        done = (k > 0 && lies_between(before, value, after)) || wpg_places_add(places, all->at[k]);
        before = value;
        value = after;
    }
    return done && wpg_places_add(places, all->at[all->count - 1]);
}

typedef struct {
    const wpg_formula *formula;
    wpg_formula *sloped;
    double effort;
    bool spoilt;
} turn_search;

static wpg_status search_range(turn_search *s, wpg_places *places, double lo, double hi,
                               wpg_error *error) {
    const wpg_search search = {&(wpg_section){.formula = s->sloped}, judge, s->sloped,
                               FINEST * fmax(fabs(lo), fabs(hi)) / WIDENING, s->effort};
    wpg_stretches found = {0};
    wpg_places all = {0};
    bool done = wpg_search_run(&search, lo, hi, &found) && wpg_places_add(&all, hi);
    double doubt = 0;
    for (size_t k = 0; done && k < found.count; k++) {
        done = wpg_places_add(&all, found.items[k].lo);
        doubt +=
            found.items[k].state == WPG_STRETCH_HALVE ? found.items[k].hi - found.items[k].lo : 0;
    }
    if (done && doubt > 0) { /* landmarks still show the narrow features */
        done = wpg_places_add_landmarks(&all, &(wpg_section){.formula = s->formula}, lo, hi,
                                        (wpg_scrutiny){INFINITY, 0, s->effort}, error) == WPG_OK;
        s->spoilt |= doubt > DOUBTFUL * (hi - lo);
    }
    done = done && add_turns_among(places, s->formula, &all);
    free(found.items);
    free(all.at);
    return done ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_places_add_turns(wpg_places *places, const wpg_formula *formula, double lo,
                                double hi, wpg_error *error) {
    turn_search s = {formula, wpg_formula_part(formula, formula->value, 0), 0, false};
    wpg_status status = s.sloped ? WPG_OK : wpg_fail_memory(error);
    for (int side = -1; side <= 1; side += 2) {
        s.spoilt = false;
        double inner = 0, outer = 1 / WPG_FARTHEST_PLACE;
        while (status == WPG_OK && outer <= WPG_FARTHEST_PLACE) {
            const double from = fmax(lo, side > 0 ? inner : -outer);
            const double to = fmin(hi, side > 0 ? outer : -inner);
            s.effort = WPG_BRIEF_EFFORT /
                       (s.spoilt && LAST * outer < side * (side > 0 ? hi : lo) ? HASTE : 1);
            status = from < to ? search_range(&s, places, from, to, error) : WPG_OK;
            inner = outer;
            outer *= WIDENING;
        }
    }
    wpg_formula_free(s.sloped);
    wpg_places_sort(places);
    return status;
}
