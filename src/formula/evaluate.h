/* A formula along one of its variables, and its exact values there. */
#ifndef WPG_FORMULA_EVALUATE_H
#define WPG_FORMULA_EVALUATE_H

#include "formula/tree.h"

typedef struct {
    const wpg_formula *formula;
    int along;                      /* the index of the variable that varies */
    double held[WPG_MAX_VARIABLES]; /* the values of the others */
} wpg_section;

double wpg_section_at(const wpg_section *section, double place);

/* Many places at once, faster and with the same bits. Either result may be NULL, or be `places`.
 * Slopes are of a formula that was extracted with one, and are NaN where the value is not finite.
 */
void wpg_section_evaluate(const wpg_section *section, size_t count, const double *places,
                          double *values, double *slopes);

#endif
