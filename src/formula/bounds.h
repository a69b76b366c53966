/* What a formula can do within a box of its variables, by interval arithmetic. */
#ifndef WPG_FORMULA_BOUNDS_H
#define WPG_FORMULA_BOUNDS_H

#include "formula/evaluate.h"
#include "formula/interval.h"

/* Holds every value, other than NaN, that the formula takes in the box, which has an interval for
 * each variable. It may be too wide where a variable appears twice, and less so in a smaller box.
 * The box's ends may be infinite. */
wpg_interval wpg_formula_bounds(const wpg_formula *formula, const wpg_interval *box);

typedef struct {
    wpg_interval range;
    /* A bound on the part that a few samples may miss. It is 0 if no function in the tree has an
     * argument that moves further than the scale on which that function changes. */
    double unresolved;
    double rounding; /* a bound on the error of evaluation, with that of the variables */
    /* The variables, a bit each, of any comparison or rounding that may change, and of any
     * singularity that may be met. */
    unsigned may_jump;
    bool may_be_nan;
} wpg_enclosure;

static inline bool wpg_is_surely_finite(const wpg_enclosure *enclosure) {
    return !enclosure->may_be_nan && isfinite(enclosure->range.lo) && isfinite(enclosure->range.hi);
}

/* Fills in the enclosures of the first `count` nodes. */
void wpg_enclose(const wpg_formula *formula, const wpg_interval *box, int count,
                 wpg_enclosure *nodes);

/* The same from lo to hi along a section. */
void wpg_enclose_section(const wpg_section *section, double lo, double hi, int count,
                         wpg_enclosure *nodes);

/* The enclosure of the value alone. It rules out nothing if memory ran out. */
wpg_enclosure wpg_formula_enclosure(const wpg_formula *formula, const wpg_interval *box);
wpg_enclosure wpg_section_enclosure(const wpg_section *section, double lo, double hi);

/* Whether the values at two places differ by more than `least` and their rounding. */
bool wpg_section_differs(const wpg_section *section, double one, double other, double least);

#endif
