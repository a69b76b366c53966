/* A lattice on a long ring needs a table of one cell only. */
#ifndef WPG_FORMULA_PERIOD_H
#define WPG_FORMULA_PERIOD_H

#include "formula/tree.h"

/* A period ring/m of a formula in its first variable, with m as large as the tree shows; `ring`
 * itself if there is none. */
double wpg_shortest_period(const wpg_formula *formula, double ring);

#endif
