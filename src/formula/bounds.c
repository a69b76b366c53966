/* Carries intervals through a tree, and with them what is unresolved and what is rounded off: each
 * node passes on its operands' shares, times its own steepness (docs/formulas.md). */
#include "formula/bounds.h"

#include <float.h>
#include <stdlib.h>

/* Values differ beyond so many bounds on their rounding. A choice, which allows for places that are
 * a few roundings apart. */
enum { ROUNDINGS = 32 };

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
    return (wpg_enclosure){
        wpg_hull(yes->range, no->range), INFINITY, fmax(yes->rounding, no->rounding),
        test->may_jump | yes->may_jump | no->may_jump, yes->may_be_nan || no->may_be_nan};
}

/* A few operations make a number of NaN. */
static void allow_for_nan(const wpg_node *node, const wpg_enclosure *a, const wpg_enclosure *b,
                          wpg_enclosure *result) {
    const wpg_operation operation = node->operation;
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
        result->may_jump = node->uses;
    }
}

static wpg_enclosure operated(const wpg_node *node, const wpg_enclosure *a,
                              const wpg_enclosure *b) {
    wpg_enclosure result = leaf((wpg_interval){NAN, NAN}, 0);
    if (!wpg_is_empty(a->range) && !wpg_is_empty(b->range)) {
        const wpg_image image = wpg_image_of(node->operation, a->range, b->range);
        /* min and max may ignore one operand. */
        const unsigned inherited =
            (image.by_a != 0 ? a->may_jump : 0) | (image.by_b != 0 ? b->may_jump : 0);
        result = (wpg_enclosure){
            image.range,
            image.unresolved
                ? INFINITY
                : passed_on(image.by_a, a->unresolved) + passed_on(image.by_b, b->unresolved),
            passed_on(image.by_a, a->rounding) + passed_on(image.by_b, b->rounding) +
                DBL_EPSILON * wpg_largest_size(image.range) + DBL_MIN,
            image.jumps ? node->uses : inherited, image.fails || wpg_is_empty(image.range)};
        if (image.jumps && isinf(image.by_a)) { /* singular, even if its operands are exact */
            result.rounding = INFINITY;
        }
    } else {
        result.rounding = a->rounding + b->rounding;
    }
    if (a->may_be_nan || b->may_be_nan) {
        allow_for_nan(node, a, b, &result);
    }
    return result;
}

/* Most nodes are sums and constant multiples of finite operands, which this does several times
 * faster. False if the node is not one. */
static bool enclose_linear(const wpg_node *nodes, const wpg_node *node, const wpg_enclosure *a,
                           const wpg_enclosure *b, wpg_enclosure *result) {
    const wpg_operation operation = node->operation;
    const bool product = operation == WPG_OP_MULTIPLY || operation == WPG_OP_CHAIN;
    double one = 0, other = 0, by_a = 1, by_b = 1;
    if (operation == WPG_OP_ADD) {
        one = a->range.lo + b->range.lo;
        other = a->range.hi + b->range.hi;
    } else if (operation == WPG_OP_SUBTRACT) {
        one = a->range.lo - b->range.hi;
        other = a->range.hi - b->range.lo;
    } else if (product && !(nodes[node->a].uses && nodes[node->b].uses)) {
        one = a->range.lo * b->range.lo;
        other = a->range.hi * b->range.hi;
        by_a = fabs(b->range.lo); /* the constant has no shares, so the other factor is idle */
        by_b = fabs(a->range.lo);
    } else {
        return false;
    }
    result->range = (wpg_interval){one < other ? one : other, one < other ? other : one};
    result->unresolved = by_a * a->unresolved + by_b * b->unresolved;
    result->rounding = by_a * a->rounding + by_b * b->rounding +
                       DBL_EPSILON * wpg_largest_size(result->range) + DBL_MIN;
    result->may_jump = a->may_jump | b->may_jump;
    result->may_be_nan = a->may_be_nan || b->may_be_nan;
    return isfinite(one - other + result->rounding) && !result->may_be_nan;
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
            const wpg_enclosure *a = &nodes[node->a], *b = &nodes[node->b];
            if (!enclose_linear(formula->nodes, node, a, b, own)) {
                *own = node->operation == WPG_OP_CHOICE ? chosen(a, b, &nodes[node->c])
                                                        : operated(node, a, b);
            }
            const double width = wpg_width(own->range);
            own->unresolved = own->unresolved < width ? own->unresolved : width;
            own->may_jump = width > 0 ? own->may_jump : 0;
        }
    }
}

static void box_along(const wpg_section *section, double lo, double hi,
                      wpg_interval box[WPG_MAX_VARIABLES]) {
    for (int k = 0; k < WPG_MAX_VARIABLES; k++) {
        box[k] = (wpg_interval){section->held[k], section->held[k]};
    }
    box[section->along] = (wpg_interval){lo, hi};
}

void wpg_enclose_section(const wpg_section *section, double lo, double hi, int count,
                         wpg_enclosure *nodes) {
    wpg_interval box[WPG_MAX_VARIABLES];
    box_along(section, lo, hi, box);
    wpg_enclose(section->formula, box, count, nodes);
}

wpg_enclosure wpg_formula_enclosure(const wpg_formula *formula, const wpg_interval *box) {
    wpg_enclosure *nodes = calloc((size_t)formula->value + 1, sizeof *nodes);
    wpg_enclosure value = {{-INFINITY, INFINITY}, INFINITY, INFINITY, ~0U, true};
    if (nodes) {
        wpg_enclose(formula, box, formula->value + 1, nodes);
        value = nodes[formula->value];
    }
    free(nodes);
    return value;
}

wpg_interval wpg_formula_bounds(const wpg_formula *formula, const wpg_interval *box) {
    return wpg_formula_enclosure(formula, box).range;
}

wpg_enclosure wpg_section_enclosure(const wpg_section *section, double lo, double hi) {
    wpg_interval box[WPG_MAX_VARIABLES];
    box_along(section, lo, hi, box);
    return wpg_formula_enclosure(section->formula, box);
}

/* At a branch point the bound is infinite, and says nothing. */
static double rounding_at(const wpg_section *section, double place) {
    const double rounding = wpg_section_enclosure(section, place, place).rounding;
    return isfinite(rounding) ? rounding : 0;
}

bool wpg_section_differs(const wpg_section *section, double one, double other, double least) {
    const double change = fabs(wpg_section_at(section, one) - wpg_section_at(section, other));
    return change > least &&
           change > least + ROUNDINGS * (rounding_at(section, one) + rounding_at(section, other));
}
