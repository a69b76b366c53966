/* What a wpg_potential_charge holds, for searches of its features. */
#ifndef WPG_MODEL_POTENTIAL_CHARGE_LAYOUT_H
#define WPG_MODEL_POTENTIAL_CHARGE_LAYOUT_H

#include "wpg/potential_charge.h"

struct wpg_potential_charge {
    size_t count;
    wpg_formula *formulas[]; /* one for each species, with its slope */
};

#endif
