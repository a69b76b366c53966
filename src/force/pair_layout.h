/* What the sums over pairs need to know of a pair potential. */
#ifndef WPG_FORCE_PAIR_LAYOUT_H
#define WPG_FORCE_PAIR_LAYOUT_H

#include "force/domain.h"
#include "formula/table.h"
#include "model/geometry.h"
#include "wpg/pair.h"

struct wpg_pair {
    wpg_pair_kind kind;
    double strength, range;
    wpg_formula *formula;         /* with its slope */
    wpg_table *table;             /* of the formula; without one, the sums take U to be dipolar */
    double contact;               /* U(0), which may be infinite */
    double extent;                /* the largest distance at the start, where U is finite */
    char caveat[WPG_CAVEAT_SIZE]; /* what its user should read, or "" */
};

/* U at `count` distances, which it replaces. */
void wpg_pair_values(const wpg_pair *pair, size_t count, double *r);

#endif
