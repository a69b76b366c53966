/* The coupling c(t), as a formula with its exact derivative. Bounds on it (Moore 1966) show that it
 * stays positive, however briefly it might not. */
#include <stdlib.h>

#include "formula/flaws.h"
#include "model/coupling_layout.h"
#include "model/switch_search.h"

/* Stands in for a time at which c reads 0/0, as sin(t)/t does. The share of the run is the square
 * root of the rounding, which a 0/0 magnifies. */
static const double INSTANT = 0x1p-26;

static wpg_stretch_state judge(void *formula, const wpg_enclosure *nodes, double lo, double hi) {
    (void)lo, (void)hi;
    const wpg_interval c = nodes[((const wpg_formula *)formula)->value].range;
    return c.hi < WPG_LEAST_COUPLING || c.lo > WPG_MOST_COUPLING   ? WPG_STRETCH_KEEP
           : c.lo < WPG_LEAST_COUPLING || c.hi > WPG_MOST_COUPLING ? WPG_STRETCH_HALVE
                                                                   : WPG_STRETCH_DROP;
}

/* A zero may lie between two numbers, as that of sin(t)^2 does; c is then lost in its rounding. So
 * it is next to a 0/0, but there the rounding is as large as c elsewhere. */
static bool is_out_of_range(const wpg_section *c, double t, double t_end) {
    const double value = wpg_section_at(c, t), rounding = wpg_section_enclosure(c, t, t).rounding;
    const double nearby = wpg_section_at(c, t + (t < 0.5 * t_end ? 1e-4 : -1e-4) * t_end);
    if (value > WPG_MOST_COUPLING && isfinite(value)) {
        return true;
    }
    return value < fmax(WPG_LEAST_COUPLING, rounding) && !(nearby > 0 && rounding > 0.01 * nearby);
}

/* The first time at which c is out of range, or NaN. */
static wpg_status find_zero(const wpg_section *c, double t_end, double *t, wpg_error *error) {
    const wpg_search search = {c, judge, (void *)c->formula, 0x1p-60 * t_end,
                               0.25 * WPG_FULL_EFFORT};
    wpg_stretches doubtful = {0};
    const bool fine = wpg_search_run(&search, 0, t_end, &doubtful);
    *t = NAN;
    for (size_t k = 0; fine && k < doubtful.count && isnan(*t); k++) {
        const wpg_stretch at = doubtful.items[k];
        *t = at.state == WPG_STRETCH_KEEP || is_out_of_range(c, at.lo, t_end) ? at.lo
             : is_out_of_range(c, at.hi, t_end)                               ? at.hi
                                                                              : NAN;
    }
    free(doubtful.items);
    return fine ? WPG_OK : wpg_fail_memory(error);
}

static wpg_status check_values(const wpg_formula *formula, double t_end, wpg_error *error) {
    const wpg_section c = {.formula = formula};
    double flaw = NAN, zero = NAN;
    WPG_TRY(wpg_formula_first_flaw(&c, 0, t_end, &flaw, error));
    WPG_TRY(find_zero(&c, t_end, &zero, error));
    /* c may pass through a pole to negative values. */
    if (!isnan(flaw) && !(zero < flaw - 2e-3 * t_end)) {
        return wpg_formula_refuse_flaw(&c, flaw, error);
    }
    if (isnan(zero)) {
        return WPG_OK;
    }
    const bool large = wpg_section_at(&c, zero) > 1;
    return wpg_fail_input(error, formula->key,
                          "the coupling c reaches %g at t = %g, but must stay %s; change the "
                          "formula, or end the run before that time",
                          large ? WPG_MOST_COUPLING : 0, zero, large ? "below that" : "positive");
}

static wpg_status find_switches(wpg_coupling *coupling, const wpg_formula *formula,
                                wpg_error *error) {
    const wpg_section c = {.formula = formula};
    wpg_switch_search search = {.end = coupling->t_end};
    wpg_status status = wpg_switch_search_jumps(&search, &c, WPG_FULL_EFFORT, error);
    status = status == WPG_OK ? wpg_switch_search_kinks(&search, &c, error) : status;
    if (status == WPG_OK) {
        status =
            wpg_switch_search_list(&search, &coupling->switches, &coupling->switch_count, error);
    }
    coupling->blind = search.blind;
    free(search.pairs.items);
    return status;
}

static wpg_status set_up(wpg_coupling *coupling, const wpg_formula *formula, wpg_error *error) {
    wpg_tree tree = {0};
    wpg_tree_copy(&tree, formula);
    coupling->c = wpg_tree_extract(&tree, formula->value, 0, 1);
    coupling->logarithm =
        wpg_tree_extract(&tree, wpg_tree_unary(&tree, WPG_OP_LOG, formula->value), WPG_NO_SLOPE, 1);
    wpg_tree_release(&tree);
    if (!coupling->c || !coupling->logarithm) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(check_values(formula, coupling->t_end, error));
    return coupling->t_end > 0 ? find_switches(coupling, formula, error) : WPG_OK;
}

wpg_coupling *wpg_coupling_new(const wpg_formula_source *source, double t_end, wpg_error *error) {
    wpg_formula *formula = wpg_formula_new(source, (const char *const[]){"t", NULL}, error);
    if (!formula) {
        return NULL;
    }
    wpg_coupling *coupling = calloc(1, sizeof *coupling);
    if (coupling) {
        coupling->t_end = t_end;
    }
    if ((coupling ? set_up(coupling, formula, error) : wpg_fail_memory(error)) != WPG_OK) {
        wpg_coupling_free(coupling);
        coupling = NULL;
    }
    wpg_formula_free(formula);
    return coupling;
}

void wpg_coupling_free(wpg_coupling *coupling) {
    if (coupling) {
        wpg_formula_free(coupling->c);
        wpg_formula_free(coupling->logarithm);
        free(coupling->switches);
        free(coupling);
    }
}

double wpg_coupling_at(const wpg_coupling *coupling, double t) {
    /* Rounding can put the end of the last step a little beyond the times that were checked. */
    t = fmin(fmax(t, 0), coupling->t_end);
    const double c = wpg_formula_eval(coupling->c, &t);
    return isnan(c) ? wpg_formula_eval(coupling->c, &(double){t + INSTANT * coupling->t_end}) : c;
}

double wpg_coupling_rate(const wpg_coupling *coupling, double t) {
    double rate = 0;
    t = fmin(fmax(t, 0), coupling->t_end);
    wpg_section_evaluate(&(wpg_section){.formula = coupling->c}, 1, &t, NULL, &rate);
    return isfinite(rate) ? rate : 0;
}

size_t wpg_coupling_switches(const wpg_coupling *coupling, const wpg_switch **switches) {
    *switches = coupling->switches;
    return coupling->switch_count;
}
