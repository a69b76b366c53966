/* How a formula potential depends on t: its drives, and the switches among their jumps. */
#include <stdlib.h>

#include "force/formula_potential.h"
#include "formula/jumps.h"
#include "formula/landmarks.h"
#include "support/memory.h"

/* Where V is watched if its factors do not show all. A choice. */
enum { WATCHED_PLACES = 9 };

/* A jump below this share of a drive's range is a tail that was cut off. A choice. */
static const double LEAST_SWITCH = 1e-9;

/* So many jumps of a factor are looked for in V with all care; further ones are taken to show in
 * it. A choice, which bounds the time: a needless switch only ends a step early. */
enum { MOST_DOUBTED = 64 };

static bool add_drive(wpg_potential_formula *V, const wpg_formula *formula, double x) {
    if (!formula || !WPG_RESIZE(V->drives, V->drive_count + 1)) {
        return false;
    }
    V->drives[V->drive_count++] = (wpg_section){formula, WPG_T, {x}};
    return true;
}

static bool add_factor(wpg_potential_formula *V, const wpg_formula *formula, int root) {
    if (!formula || formula->nodes[root].uses != 1U << WPG_T) {
        return true;
    }
    wpg_formula *factor = wpg_formula_part(formula, root, WPG_NO_SLOPE);
    const bool added = add_drive(V, factor, 0);
    V->factor_count += added;
    if (!added) {
        wpg_formula_free(factor);
    }
    return added;
}

/* The largest subtrees that depend on t alone. */
static bool add_factors_of_tree(wpg_potential_formula *V) {
    const wpg_formula *formula = V->formula;
    bool *meets_x = wpg_allocate((size_t)formula->count, sizeof *meets_x), fine = meets_x;
    for (int k = formula->value; fine && k >= 0; k--) {
        const wpg_node *node = &formula->nodes[k];
        if (node->uses >> WPG_X & 1 && node->operation != WPG_OP_VARIABLE) {
            meets_x[node->a] = meets_x[node->b] = meets_x[node->c] = true;
        }
        fine = !meets_x[k] || add_factor(V, formula, k);
    }
    free(meets_x);
    return fine;
}

static bool list_drives(wpg_potential_formula *V) {
    bool fine = V->term_count > 0 || add_factors_of_tree(V), factors_show_all = V->term_count > 0;
    for (size_t k = 0; fine && k < V->term_count; k++) {
        const wpg_formula *of_t = V->terms[k].of_t, *displacement = V->terms[k].displacement;
        fine = add_factor(V, of_t, of_t->value) &&
               add_factor(V, displacement, displacement ? displacement->value : 0);
        factors_show_all = factors_show_all && !displacement;
    }
    for (size_t k = 0; fine && !factors_show_all && k < WATCHED_PLACES; k++) {
        fine = add_drive(V, V->formula, wpg_sample_place(V->domain, k));
    }
    return fine;
}

/* Whether V changes anywhere from `pair.lo` to `pair.hi`, if need be at the landmarks of both. */
static wpg_status shows_in_V(const wpg_potential_formula *V, wpg_stretch pair, bool *shows,
                             wpg_error *error) {
    const double centre = wpg_domain_centre(V->domain),
                 reach = ldexp(wpg_domain_radius(V->domain), 15);
    for (int side = 0; side < 2 && !*shows; side++) {
        const wpg_section in_x = {V->formula, WPG_X, {0, side ? pair.hi : pair.lo}};
        wpg_landmarks marks;
        WPG_TRY(wpg_formula_landmarks(&in_x, fmax(centre - reach, V->geometry.lo),
                                      fmin(centre + reach, V->geometry.hi), 0,
                                      (double)WPG_BRIEF_EFFORT / MOST_DOUBTED, &marks, error));
        for (size_t k = 0; k < WATCHED_PLACES + marks.count && !*shows; k++) {
            const double x =
                k < WATCHED_PLACES ? wpg_sample_place(V->domain, k) : marks.at[k - WATCHED_PLACES];
            *shows = !marks.complete || wpg_section_differs(&(wpg_section){V->formula, WPG_T, {x}},
                                                            pair.lo, pair.hi, 0);
        }
        wpg_landmarks_release(&marks);
    }
    return WPG_OK;
}

static wpg_status add_jumps_of(wpg_potential_formula *V, const wpg_section *drive, double effort,
                               wpg_stretches *pairs, wpg_error *error) {
    const double end = V->domain->t_end,
                 range = wpg_width(wpg_section_enclosure(drive, 0, end).range);
    wpg_jumps jumps = {0};
    wpg_status status = wpg_formula_jumps(drive, 0, end, isfinite(range) ? LEAST_SWITCH * range : 0,
                                          effort, &jumps, error);
    for (size_t k = 0; status == WPG_OK && k < jumps.across.count; k++) {
        status = wpg_jump_pin_down(drive, jumps.across.items[k], pairs) ? WPG_OK
                                                                        : wpg_fail_memory(error);
    }
    wpg_note_blind_stretch(V->caveat, "potential.V", "t", jumps.blind);
    free(jumps.across.items);
    return status;
}

static int by_time(const void *one, const void *other) {
    const double a = ((const wpg_switch *)one)->before, b = ((const wpg_switch *)other)->before;
    return (a > b) - (a < b);
}

static wpg_status keep_switches(wpg_potential_formula *V, const wpg_stretches *pairs,
                                wpg_error *error) {
    if (!WPG_RESIZE(V->switches, pairs->count + 1)) {
        return wpg_fail_memory(error);
    }
    size_t count = 0;
    for (size_t k = 0; k < pairs->count; k++) {
        const wpg_stretch pair = pairs->items[k];
        if (pair.lo == pair.hi) {
            double value = 0;
            WPG_TRY(wpg_formula_eval_finite(
                V->formula, (const double[]){wpg_sample_place(V->domain, 0), pair.lo}, &value,
                error));
            continue;
        }
        bool shows = V->term_count > 0 || k >= MOST_DOUBTED;
        WPG_TRY(shows_in_V(V, pair, &shows, error));
        if (shows) {
            V->switches[count++] = (wpg_switch){pair.lo, pair.hi};
        }
    }
    qsort(V->switches, count, sizeof *V->switches, by_time);
    for (size_t k = 0; k < count; k++) {
        if (k == 0 || V->switches[k].before != V->switches[V->switch_count - 1].before) {
            V->switches[V->switch_count++] = V->switches[k];
        }
    }
    return WPG_OK;
}

wpg_status wpg_potential_formula_find_drives(wpg_potential_formula *V, wpg_error *error) {
    if (V->is_static || !(V->domain->t_end > 0)) {
        return WPG_OK;
    }
    wpg_status status = list_drives(V) ? WPG_OK : wpg_fail_memory(error);
    wpg_stretches pairs = {0};
    /* The factors of a V that separates have all its jumps. */
    const size_t searched = V->term_count > 0 ? V->factor_count : V->drive_count;
    for (size_t k = 0; status == WPG_OK && k < searched; k++) {
        const double effort =
            k < V->factor_count ? WPG_FULL_EFFORT : WPG_FULL_EFFORT / WATCHED_PLACES;
        status = add_jumps_of(V, &V->drives[k], effort, &pairs, error);
    }
    status = status == WPG_OK ? keep_switches(V, &pairs, error) : status;
    free(pairs.items);
    return status;
}

void wpg_potential_formula_release_drives(wpg_potential_formula *V) {
    for (size_t k = 0; k < V->factor_count; k++) {
        wpg_formula_free((wpg_formula *)V->drives[k].formula);
    }
    free(V->drives);
    free(V->switches);
}
