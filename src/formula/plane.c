/* A quadtree, breadth first. */
#include "formula/plane.h"

#include <stdlib.h>

#include "formula/search.h"
#include "support/check.h"
#include "support/memory.h"

enum { QUARTERS = 4, DEEPEST = 40 }; /* deeper, the middle of a box would be lost in rounding */

static wpg_rectangle quarter(wpg_rectangle box, size_t which) {
    for (int side = 0; side < 2; side++) {
        wpg_interval *range = &box.sides[side];
        *(which >> side & 1 ? &range->lo : &range->hi) = 0.5 * range->lo + 0.5 * range->hi;
    }
    return box;
}

bool wpg_formula_finest_boxes(const wpg_formula *formula, wpg_rectangle whole, unsigned jumps_in,
                              double least, wpg_rectangles *finest) {
    WPG_ASSERT(formula->variable_count == 2);
    *finest = (wpg_rectangles){0};
    wpg_enclosure *nodes = wpg_allocate((size_t)formula->count, sizeof *nodes);
    size_t visits = WPG_BRIEF_EFFORT / (size_t)formula->count;
    wpg_rectangles parents = {1, &whole};
    bool fine = nodes != NULL;
    for (int depth = 0; fine && depth < DEEPEST && QUARTERS * parents.count <= visits; depth++) {
        visits -= QUARTERS * parents.count;
        wpg_rectangles parts = {.items =
                                    wpg_allocate(QUARTERS * parents.count, sizeof(wpg_rectangle))};
        fine = parts.items != NULL;
        for (size_t k = 0; fine && k < QUARTERS * parents.count; k++) {
            const wpg_rectangle part = quarter(parents.items[k / QUARTERS], k);
            wpg_enclose(formula, part.sides, formula->count, nodes);
            const wpg_enclosure *value = &nodes[formula->value];
            if ((value->may_jump & jumps_in) == jumps_in && value->unresolved > least) {
                parts.items[parts.count++] = part;
            }
        }
        if (parts.count == 0) {
            free(parts.items);
            break;
        }
        free(finest->items);
        parents = *finest = parts;
    }
    free(nodes);
    return fine;
}
