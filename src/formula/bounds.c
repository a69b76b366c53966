/* Carries intervals through a tree, and with them what is unresolved and what is rounded off: each
 * node passes on its operands' shares, times its own steepness (docs/formulas.md). */
#include "formula/bounds.h"

#include <float.h>
#include <stdlib.h>

static double passed_on(double steepness, double share) {
    return steepness == 0 || share == 0 ? 0 : isnan(steepness) ? INFINITY : steepness * share;
}

static wpg_enclosure leaf(wpg_interval range, double rounding) {
    return (wpg_enclosure){range, .rounding = rounding * wpg_largest_size(range),
                           .may_be_nan = isnan(range.lo)};
}

/* A test is always a comparison, so it is 0 or 1. */
static wpg_enclosure chosen(const wpg_enclosure *test, const wpg_enclosure *yes,
                            const wpg_enclosure *no) {
    if (test->range.lo == test->range.hi) {
        return test->range.lo != 0 ? *yes : *no;
    }
    return (wpg_enclosure){wpg_hull(yes->range, no->range), INFINITY,
                           fmax(yes->rounding, no->rounding), true,
                           yes->may_be_nan || no->may_be_nan};
}

/* A few operations make a number of NaN. */
static void allow_for_nan(wpg_operation operation, const wpg_enclosure *a, const wpg_enclosure *b,
                          wpg_enclosure *result) {
    double number = NAN;
    if (operation >= WPG_OP_LESS && operation <= WPG_OP_UNEQUAL) {
        number = operation == WPG_OP_UNEQUAL;
    } else if (operation == WPG_OP_CHAIN || operation == WPG_OP_POWER) {
        const bool zero_b = b->range.lo <= 0 && b->range.hi >= 0;
        const double fixed = operation == WPG_OP_POWER; /* 0 times it, or 1 to its power */
        number = zero_b || (a->range.lo <= fixed && a->range.hi >= fixed) ? fixed : NAN;
    }
    result->may_be_nan = operation < WPG_OP_LESS || operation > WPG_OP_UNEQUAL;
    if (!isnan(number)) {
        result->range = wpg_hull(result->range, (wpg_interval){number, number});
        result->unresolved = INFINITY;
        result->may_jump = true;
    }
}

static wpg_enclosure operated(wpg_operation operation, const wpg_enclosure *a,
                              const wpg_enclosure *b) {
    wpg_enclosure result = leaf((wpg_interval){NAN, NAN}, 0);
    if (!wpg_is_empty(a->range) && !wpg_is_empty(b->range)) {
        const wpg_image image = wpg_image_of(operation, a->range, b->range);
        /* min and max may ignore one operand. */
        const bool inherits = (a->may_jump && image.by_a != 0) || (b->may_jump && image.by_b != 0);
        result = (wpg_enclosure){
            image.range,
            image.unresolved
                ? INFINITY
                : passed_on(image.by_a, a->unresolved) + passed_on(image.by_b, b->unresolved),
            passed_on(image.by_a, a->rounding) + passed_on(image.by_b, b->rounding) +
                DBL_EPSILON * wpg_largest_size(image.range) + DBL_TRUE_MIN,
            image.jumps || inherits, image.fails || wpg_is_empty(image.range)};
        if (image.jumps && isinf(image.by_a)) { /* singular, even if its operands are exact */
            result.rounding = INFINITY;
        }
    } else {
        result.rounding = a->rounding + b->rounding;
    }
    if (a->may_be_nan || b->may_be_nan) {
        allow_for_nan(operation, a, b, &result);
    }
    return result;
}

void wpg_enclose(const wpg_formula *formula, const wpg_interval *box, int count,
                 wpg_enclosure *nodes) {
    for (int k = 0; k < count; k++) {
        const wpg_node *node = &formula->nodes[k];
        wpg_enclosure *own = &nodes[k];
        if (node->operation == WPG_OP_CONSTANT) {
            *own = leaf((wpg_interval){node->number, node->number}, 0);
        } else if (node->operation == WPG_OP_VARIABLE) {
            *own = leaf(box[(int)node->number], DBL_EPSILON);
        } else {
            *own = node->operation == WPG_OP_CHOICE
                       ? chosen(&nodes[node->a], &nodes[node->b], &nodes[node->c])
                       : operated(node->operation, &nodes[node->a], &nodes[node->b]);
            const double width = wpg_width(own->range);
            own->unresolved = own->unresolved < width ? own->unresolved : width;
            own->may_jump = own->may_jump && width > 0;
        }
    }
}

void wpg_enclose_section(const wpg_section *section, double lo, double hi, int count,
                         wpg_enclosure *nodes) {
    wpg_interval box[WPG_MAX_VARIABLES];
    for (int k = 0; k < WPG_MAX_VARIABLES; k++) {
        box[k] = (wpg_interval){section->held[k], section->held[k]};
    }
    box[section->along] = (wpg_interval){lo, hi};
    wpg_enclose(section->formula, box, count, nodes);
}

wpg_interval wpg_formula_bounds(const wpg_formula *formula, const wpg_interval *box) {
    wpg_enclosure *nodes = calloc((size_t)formula->value + 1, sizeof *nodes);
    wpg_interval range = {-INFINITY, INFINITY};
    if (nodes) {
        wpg_enclose(formula, box, formula->value + 1, nodes);
        range = nodes[formula->value].range;
    }
    free(nodes);
    return range;
}
