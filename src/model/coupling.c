/* The coupling c(t), as a formula with its exact derivative. */
#include "wpg/coupling.h"

#include <stdlib.h>

#include "formula/evaluate.h"

struct wpg_coupling {
    wpg_formula *c; /* with its slope */
};

wpg_coupling *wpg_coupling_new(const wpg_formula_source *source, double t_end, wpg_error *error) {
    (void)t_end;
    wpg_formula *formula = wpg_formula_new(source, (const char *const[]){"t", NULL}, error);
    if (!formula) {
        return NULL;
    }
    wpg_coupling *coupling = calloc(1, sizeof *coupling);
    if (coupling) {
        coupling->c = wpg_formula_part(formula, formula->value, 0);
    }
    wpg_formula_free(formula);
    if (!coupling || !coupling->c) {
        wpg_coupling_free(coupling);
        wpg_fail_memory(error);
        return NULL;
    }
    return coupling;
}

void wpg_coupling_free(wpg_coupling *coupling) {
    if (coupling) {
        wpg_formula_free(coupling->c);
        free(coupling);
    }
}

double wpg_coupling_at(const wpg_coupling *coupling, double t) {
    return wpg_formula_eval(coupling->c, &t);
}

double wpg_coupling_rate(const wpg_coupling *coupling, double t) {
    double rate = 0;
    wpg_section_evaluate(&(wpg_section){.formula = coupling->c}, 1, &t, NULL, &rate);
    return rate;
}
