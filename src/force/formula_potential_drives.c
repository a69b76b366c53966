/* How a formula potential depends on t: its drives, and the switches at their jumps and kinks. */
#include <stdlib.h>

#include "force/formula_potential.h"
#include "model/switch_search.h"
#include "support/memory.h"
#include "support/sizes.h"

/* Where V is watched if its factors do not show all. A choice. */
enum { WATCHED_PLACES = 9 };

/* The smallest boxes lie where a feature has fallen to the least height sought. That is put this
 * many times above what counts, so that it still counts at their middles. */
static const double FLANK = 30;

static bool add_drive(wpg_potential_formula *V, const wpg_formula *formula, double x) {
    if (!formula || !WPG_RESIZE(V->drives, V->drive_count + 1)) {
        return false;
    }
    V->drives[V->drive_count++] = (wpg_section){formula, WPG_VAR_T, {x}};
    return true;
}

static bool add_factor(wpg_potential_formula *V, const wpg_formula *formula, int root) {
    if (!formula || formula->nodes[root].uses != 1U << WPG_VAR_T) {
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
        if (node->uses >> WPG_VAR_X & 1 && node->operation != WPG_OP_VARIABLE) {
            meets_x[node->a] = meets_x[node->b] = meets_x[node->c] = true;
        }
        fine = !meets_x[k] || add_factor(V, formula, k);
    }
    free(meets_x);
    return fine;
}

/* Something both narrow and brief would escape any fixed places. */
static bool watch_finest_features(wpg_potential_formula *V) {
    wpg_rectangles boxes;
    bool fine =
        wpg_formula_finest_boxes(V->formula, wpg_potential_formula_plane(V, WPG_CLOSE_REACH), 0,
                                 FLANK * WPG_LEAST_FEATURE * wpg_domain_energy(V->domain), &boxes);
    for (size_t k = 0; fine && k < smaller(boxes.count, WATCHED_PLACES); k++) {
        const size_t chosen =
            boxes.count > WATCHED_PLACES ? (size_t)(wpg_even_share(k) * (double)boxes.count) : k;
        const wpg_interval x = boxes.items[chosen].sides[WPG_VAR_X];
        fine = add_drive(V, V->formula, 0.5 * x.lo + 0.5 * x.hi);
    }
    free(boxes.items);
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
    return fine && (V->term_count > 0 || watch_finest_features(V));
}

static wpg_status keep_switches(wpg_potential_formula *V, const wpg_switch_search *search,
                                wpg_error *error) {
    for (size_t k = 0; k < search->pairs.count; k++) {
        const wpg_stretch pair = search->pairs.items[k];
        if (pair.lo == pair.hi) {
            double value = 0;
            WPG_TRY(wpg_formula_eval_finite(
                V->formula, (const double[]){wpg_sample_place(V->domain, 0), pair.lo}, &value,
                error));
        }
    }
    wpg_note_blind_stretch(V->caveat, "potential.V", "t", search->blind);
    return wpg_switch_search_list(search, &V->switches, &V->switch_count, error);
}

/* Whether checkpoints of format 1 hold rapidities of the time reached, rather than half a kick
 * ahead: they do if a switch passes this test, which is part of the format and changes only the
 * rounding. */
static bool closes_legs(const wpg_potential_formula *V, const wpg_section *drive) {
    enum { SAMPLES = 256 };
    double height = 0;
    for (int k = 0; k < SAMPLES; k++) {
        height =
            fmax(height, fabs(wpg_section_at(drive, V->domain->t_end * (k + 0.3819) / SAMPLES)));
    }
    for (size_t k = 0; k < V->switch_count; k++) {
        const double before = wpg_section_at(drive, V->switches[k].before);
        const double after = wpg_section_at(drive, V->switches[k].after);
        if (fabs(after - before) > 1e-6 * (fmin(height, 1) + fmin(fabs(before), fabs(after)))) {
            return true;
        }
    }
    return false;
}

/* The factors have all the jumps, unless V does not separate and has a test or a pole with x in it.
 */
static bool factors_have_all_jumps(const wpg_potential_formula *V) {
    const wpg_interval everywhere[] = {{-INFINITY, INFINITY}, {0, V->domain->t_end}};
    return V->term_count > 0 ||
           !(wpg_formula_enclosure(V->formula, everywhere).may_jump >> WPG_VAR_X & 1);
}

wpg_status wpg_potential_formula_find_drives(wpg_potential_formula *V, wpg_error *error) {
    if (V->is_static || !(V->domain->t_end > 0)) {
        return WPG_OK;
    }
    wpg_status status = list_drives(V) ? WPG_OK : wpg_fail_memory(error);
    wpg_switch_search search = {.end = V->domain->t_end};
    const size_t searched = factors_have_all_jumps(V) ? V->factor_count : V->drive_count;
    for (size_t k = 0; status == WPG_OK && k < searched; k++) {
        const bool is_factor = k < V->factor_count;
        status = wpg_switch_search_jumps(
            &search, &V->drives[k], is_factor ? WPG_FULL_EFFORT : WPG_FULL_EFFORT / WATCHED_PLACES,
            error);
        if (status == WPG_OK && is_factor) {
            status = wpg_switch_search_kinks(&search, &V->drives[k], error);
        }
    }
    status = status == WPG_OK ? keep_switches(V, &search, error) : status;
    free(search.pairs.items);
    for (size_t k = 0; k < V->drive_count; k++) {
        V->closes_legs |=
            (k < V->factor_count) == (V->term_count > 0) && closes_legs(V, &V->drives[k]);
    }
    return status;
}

void wpg_potential_formula_release_drives(wpg_potential_formula *V) {
    for (size_t k = 0; k < V->factor_count; k++) {
        wpg_formula_free((wpg_formula *)V->drives[k].formula);
    }
    free(V->drives);
    free(V->switches);
}
