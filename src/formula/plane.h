/* Branch and bound over the plane of a formula's first two variables (Moore 1966). */
#ifndef WPG_FORMULA_PLANE_H
#define WPG_FORMULA_PLANE_H

#include "formula/bounds.h"

typedef struct {
    wpg_interval sides[2];
} wpg_rectangle;

typedef struct {
    size_t count;
    wpg_rectangle *items;
} wpg_rectangles;

/* Quarters the boxes in which more than `least` is unresolved, and which may jump in each variable
 * of the mask `jumps_in`, for as long as there are any and a brief effort lasts. Gives the last and
 * smallest of them, which lie on the finest features. The caller frees the items. False if memory
 * ran out. */
bool wpg_formula_finest_boxes(const wpg_formula *formula, wpg_rectangle whole, unsigned jumps_in,
                              double least, wpg_rectangles *finest);

#endif
