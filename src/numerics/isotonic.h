/* Isotonic regression by pooling adjacent violators (Ayer 1955; Best 1990). */
#ifndef WPG_NUMERICS_ISOTONIC_H
#define WPG_NUMERICS_ISOTONIC_H

#include <stdbool.h>

#include "support/sizes.h"
#include "support/vector.h"

/* A sequence that is cut into blocks, each with one level. A block goes by its first element. */
typedef struct {
    size_t (*after)(const void *blocks, size_t head);  /* where this block ends */
    size_t (*before)(const void *blocks, size_t end);  /* where the block that ends here begins */
    bool (*descends)(const void *blocks, size_t head); /* the block before has the higher level */
    void (*merge)(void *blocks, size_t from, size_t middle, size_t to);
} wpg_block_rules;

/* Merges neighbours within `all` that descend, looking at both ends of each block of `span` and of
 * each that it makes. Returns the part in which any merged; that is {all.to, all.from} if none did.
 * It is inlined, and so are constant rules. */
WPG_INLINE wpg_span wpg_pool_adjacent_violators(void *blocks, wpg_block_rules rules, wpg_span all,
                                                wpg_span span) {
    wpg_span changed = {all.to, all.from};
    for (size_t middle = span.from; middle <= span.to && middle < all.to;) {
        const size_t to = rules.after(blocks, middle);
        if (middle > all.from && rules.descends(blocks, middle)) {
            const size_t from = rules.before(blocks, middle);
            rules.merge(blocks, from, middle, to);
            changed = (wpg_span){smaller(from, changed.from), to};
            span.to = larger(to, span.to);
            middle = from;
        } else {
            middle = to;
        }
    }
    return changed;
}

/* Replaces `count` values, `stride` apart, by the nearest ones that never descend, in O(count). The
 * members of a block get the same bits. `scratch` has the same shape. */
void wpg_isotonic_regression(size_t count, size_t stride, double *values, double *scratch);

#endif
