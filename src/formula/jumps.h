/* Where a section of a formula jumps. */
#ifndef WPG_FORMULA_JUMPS_H
#define WPG_FORMULA_JUMPS_H

#include "formula/search.h"

/* Zero it before use, and free `across.items` after. */
typedef struct {
    wpg_stretches across; /* a narrow stretch across each jump */
    wpg_interval blind;   /* the first stretch that could not be searched through; else 0 to 0 */
} wpg_jumps;

/* Adds the jumps above the rounding in [lo, hi], in order. Two that are within 2^-45 of the larger
 * end of the range count as one. An overflow is no jump. */
wpg_status wpg_formula_jumps(const wpg_section *section, double lo, double hi, double effort,
                             wpg_jumps *jumps, wpg_error *error);

/* The same in ranges that widen from the radius around the
 * centre. lo and hi may be infinite. It stops where a lattice makes the work too great; only the
 * first range then counts as blind. */
wpg_status wpg_formula_jumps_outwards(const wpg_section *section, double centre, double radius,
                                      double lo, double hi, wpg_jumps *jumps, wpg_error *error);

/* Whether the change across the stretch is above the rounding, and far more than that just beside
 * it, within `range`. */
bool wpg_jumps_across(const wpg_section *section, wpg_stretch stretch, wpg_interval range);

/* Adds the pairs of neighbouring numbers between which the jump across `stretch` takes place: more
 * than one if it passes through a middle value, as sign does. A place where the formula is not
 * finite is added as a pair of equal numbers. */
bool wpg_jump_pin_down(const wpg_section *section, wpg_stretch stretch, wpg_stretches *pairs);

#endif
