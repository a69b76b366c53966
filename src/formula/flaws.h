/* Where a section of a formula is not finite. */
#ifndef WPG_FORMULA_FLAWS_H
#define WPG_FORMULA_FLAWS_H

#include "formula/search.h"

/* A place at or just after the first in [lo, hi] where the formula is NaN, overflows or has a pole;
 * NaN if there is none. A pole may lie between two numbers, so the value at the place may be
 * finite. A lone 0/0 that has a limit, as in sin(x)/x, is no flaw. */
wpg_status wpg_formula_first_flaw(const wpg_section *section, double lo, double hi, double *place,
                                  wpg_error *error);

/* Bad input that says what is wrong at such a place. The formula has its text. */
wpg_status wpg_formula_refuse_flaw(const wpg_section *section, double place, wpg_error *error);

#endif
