/* Compiles potential.charge for each species. */
#include <stdlib.h>

#include "formula/evaluate.h"
#include "model/formula_species.h"
#include "model/general.h"
#include "model/potential_charge_layout.h"

static wpg_status add_species(wpg_potential_charge *charge, const wpg_formula_source *source,
                              const wpg_kernel *kernel, wpg_error *error) {
    wpg_species_formula room;
    wpg_formula *formula = wpg_rapidity_formula_new(
        wpg_formula_of_species(kernel, source, charge->count, &room), error);
    if (!formula) {
        return error->status;
    }
    charge->formulas[charge->count++] = formula;
    const double reach = kernel->period > 0 ? kernel->period / 2 : INFINITY;
    double value = 0;
    return wpg_formula_uses(formula, "theta")
               ? wpg_rapidity_formula_check_jumps(formula, -reach, reach, error)
               : wpg_formula_eval_finite(formula, &(double){0}, &value, error);
}

wpg_potential_charge *wpg_potential_charge_new(const wpg_formula_source *source,
                                               const wpg_kernel *kernel, wpg_error *error) {
    wpg_potential_charge *charge =
        calloc(1, sizeof *charge + kernel->species_count * sizeof(wpg_formula *));
    if (!charge) {
        wpg_fail_memory(error);
        return NULL;
    }
    for (size_t s = 0; s < kernel->species_count; s++) {
        if (add_species(charge, source, kernel, error) != WPG_OK) {
            if (kernel->numbers_species) {
                wpg_explain_species(source, s, error);
            }
            wpg_potential_charge_free(charge);
            return NULL;
        }
    }
    return charge;
}

void wpg_potential_charge_free(wpg_potential_charge *charge) {
    for (size_t s = 0; charge && s < charge->count; s++) {
        wpg_formula_free(charge->formulas[s]);
    }
    free(charge);
}

void wpg_potential_charge_values(const wpg_potential_charge *charge, const wpg_kernel *kernel,
                                 size_t s, size_t count, const double *theta, double *values,
                                 double *slopes) {
    WPG_ASSERT(s < kernel->species_count);
    if (charge) {
        wpg_section_evaluate(&(wpg_section){.formula = charge->formulas[s]}, count, theta, values,
                             slopes);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        values[i] = kernel->species[s].number;
        if (slopes) {
            slopes[i] = 0;
        }
    }
}
