/* A cache of a formula in one variable: piecewise polynomials, evaluated a vector at a time.
 *
 * The table covers a core range and up to 15 zones around it, each reaching twice as far as the one
 * before. Pieces are halved until they match the exact value and slope. Beyond the zones, and in
 * the slivers around kinks and singularities, the formula itself is evaluated. */
#ifndef WPG_FORMULA_TABLE_H
#define WPG_FORMULA_TABLE_H

#include <stddef.h>

#include "formula/tree.h"

enum { WPG_TABLE_REACH = 1 << 15 }; /* of the last zone, in radii of the core */

typedef struct {
    /* In its first variable, with the others 0. It must outlive the table, which has slopes only if
     * the formula has. */
    const wpg_formula *formula;
    double centre, radius; /* of the core, where most calls will fall; the radius is positive */
    double lo, hi;         /* nothing is tabulated beyond these, which may be infinite */
    double period;         /* if not 0, x is first brought into [-period/2, period/2] */
    double tolerance;      /* as a share of the change over a piece; 0 means 1e-10 */
    /* The size of the changes that matter to the caller. Errors are small beside this or beside the
     * formula there, and need not be below its rounding. 0 is safe, but makes a slower table. */
    double scale;
    bool compact; /* try a faster form for the core; only if nearly all calls fall there */
} wpg_table_spec;

/* Threads may share one. */
typedef struct wpg_table wpg_table;

/* Costly outer zones are left until a call falls in them. Fails only for lack of memory. */
wpg_table *wpg_table_new(const wpg_table_spec *spec, wpg_error *error);
void wpg_table_free(wpg_table *table);

/* The bits of a result depend on its x alone. `x` and the results may be the same array. Where the
 * formula is not finite, the value is the formula's and the slope is NaN. */
void wpg_table_values(const wpg_table *table, size_t count, const double *x, double *values);
void wpg_table_slopes(const wpg_table *table, size_t count, const double *x, double *slopes);
double wpg_table_value(const wpg_table *table, double x);
double wpg_table_slope(const wpg_table *table, double x);

#endif
