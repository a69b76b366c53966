/* How a formula potential depends on t: its drives, and the switches at their jumps and kinks. */
#include <stdlib.h>

#include "force/formula_potential.h"
#include "formula/jumps.h"
#include "support/memory.h"

/* Where V is watched if its factors do not show all. A choice. */
enum { WATCHED_PLACES = 9 };

/* A jump below this share of a drive's range is a tail that was cut off. A choice. */
static const double LEAST_SWITCH = 1e-9;

/* With a jump above this share of a drive's range, every leg closes. Checkpoints of format 1 rely
 * on that. */
static const double CLOSING_SWITCH = 1e-6;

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

/* Gives the largest jump as a share of the range. */
static wpg_status add_jumps_of(wpg_potential_formula *V, const wpg_section *drive, double effort,
                               wpg_stretches *pairs, double *largest, wpg_error *error) {
    const double end = V->domain->t_end,
                 width = wpg_width(wpg_section_enclosure(drive, 0, end).range);
    const double range = isfinite(width) ? width : 0;
    wpg_jumps jumps = {0};
    wpg_status status =
        wpg_formula_jumps(drive, 0, end, LEAST_SWITCH * range, effort, &jumps, error);
    *largest = 0;
    for (size_t k = 0; status == WPG_OK && k < jumps.across.count; k++) {
        const wpg_stretch across = jumps.across.items[k];
        *largest =
            fmax(*largest,
                 fabs(wpg_section_at(drive, across.hi) - wpg_section_at(drive, across.lo)) / range);
        status = wpg_jump_pin_down(drive, across, pairs) ? WPG_OK : wpg_fail_memory(error);
    }
    wpg_note_blind_stretch(V->caveat, "potential.V", "t", jumps.blind);
    free(jumps.across.items);
    return status;
}

/* A kink is a jump of the rate, across which the work would be only of first order in dt. */
static wpg_status add_kinks_of(wpg_potential_formula *V, const wpg_formula *factor,
                               wpg_stretches *pairs, wpg_error *error) {
    wpg_formula *both = wpg_formula_part(factor, factor->value, WPG_T);
    wpg_formula *rate = both ? wpg_formula_part(both, both->slope, WPG_NO_SLOPE) : NULL;
    double largest = 0;
    const wpg_status status = rate ? add_jumps_of(V, &(wpg_section){rate, .along = WPG_T},
                                                  WPG_FULL_EFFORT, pairs, &largest, error)
                                   : wpg_fail_memory(error);
    wpg_formula_free(rate);
    wpg_formula_free(both);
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
        V->switches[count++] = (wpg_switch){pair.lo, pair.hi};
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
        const bool is_factor = k < V->factor_count;
        double largest = 0;
        status = add_jumps_of(V, &V->drives[k],
                              is_factor ? WPG_FULL_EFFORT : WPG_FULL_EFFORT / WATCHED_PLACES,
                              &pairs, &largest, error);
        V->jumps_in_t |= largest > CLOSING_SWITCH && (V->term_count > 0 || !is_factor);
        if (status == WPG_OK && is_factor) {
            status = add_kinks_of(V, V->drives[k].formula, &pairs, error);
        }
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
