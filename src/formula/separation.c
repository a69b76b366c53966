/* Separates each node from its operands' products (docs/formulas.md): sums, products, small whole
 * powers, choices, sines and cosines of sums, and shapes that move rigidly. */
#include "formula/separation.h"

#include <float.h>
#include <stdlib.h>

#include "support/memory.h"

enum { IN_X = 1 << WPG_VAR_X, IN_T = 1 << WPG_VAR_T, IN_BOTH = IN_X | IN_T };

static const wpg_products FAILED = {0};

static unsigned uses_of(const wpg_tree *tree, int node) {
    return tree->failed ? 0 : tree->nodes[node].uses;
}

static int times(wpg_tree *tree, int a, int b) {
    return wpg_tree_binary(tree, WPG_OP_MULTIPLY, a, b);
}

static wpg_products single(int of_x, int of_t) {
    return (wpg_products){1, {{of_x, of_t, WPG_NO_NODE}}};
}

/* A node that lacks x or lacks t. Constants go with t. */
static wpg_products pure(wpg_tree *tree, int node) {
    const int one = wpg_tree_constant(tree, 1);
    return uses_of(tree, node) & IN_X ? single(node, one) : single(one, node);
}

/* Adds one product, merged with another that shares a factor. */
static bool include(wpg_tree *tree, wpg_products *sum, wpg_product extra) {
    for (size_t k = 0; k < sum->count; k++) {
        wpg_product *old = &sum->product[k];
        const bool same_x = old->of_x == extra.of_x;
        if (old->displacement == extra.displacement && (same_x || old->of_t == extra.of_t)) {
            int *other = same_x ? &old->of_t : &old->of_x;
            *other = wpg_tree_binary(tree, WPG_OP_ADD, *other, same_x ? extra.of_t : extra.of_x);
            return true;
        }
    }
    if (sum->count == WPG_MAX_PRODUCTS) {
        return false;
    }
    sum->product[sum->count++] = extra;
    return true;
}

static wpg_products add(wpg_tree *tree, wpg_products left, wpg_products right) {
    bool fine = left.count > 0 && right.count > 0;
    for (size_t k = 0; fine && k < right.count; k++) {
        fine = include(tree, &left, right.product[k]);
    }
    return fine ? left : FAILED;
}

/* Constant factors of t move over to x, so that all static terms merge into one. */
static wpg_products add_static_as_one(wpg_tree *tree, wpg_products left, wpg_products right) {
    wpg_products *sides[] = {&left, &right};
    for (int side = 0; side < 2; side++) {
        for (size_t k = 0; k < sides[side]->count; k++) {
            wpg_product *term = &sides[side]->product[k];
            if (uses_of(tree, term->of_x) && !uses_of(tree, term->of_t)) {
                term->of_x = times(tree, term->of_t, term->of_x);
                term->of_t = wpg_tree_constant(tree, 1);
            }
        }
    }
    return add(tree, left, right);
}

static wpg_products multiply(wpg_tree *tree, wpg_products left, wpg_products right) {
    wpg_products sum = {0};
    for (size_t i = 0; i < left.count; i++) {
        for (size_t k = 0; k < right.count; k++) {
            const wpg_product a = left.product[i], b = right.product[k];
            const bool a_varies = uses_of(tree, a.of_x), b_varies = uses_of(tree, b.of_x);
            const wpg_product both = {times(tree, a.of_x, b.of_x), times(tree, a.of_t, b.of_t),
                                      a_varies ? a.displacement : b.displacement};
            if ((a_varies && b_varies && a.displacement != b.displacement) ||
                !include(tree, &sum, both)) {
                return FAILED;
            }
        }
    }
    return sum;
}

static wpg_products negate(wpg_tree *tree, wpg_products sum) {
    return multiply(tree, sum, pure(tree, wpg_tree_constant(tree, -1)));
}

static wpg_products invert(wpg_tree *tree, wpg_products sum) {
    if (sum.count != 1) {
        return FAILED;
    }
    const int one = wpg_tree_constant(tree, 1);
    sum.product[0].of_x = wpg_tree_binary(tree, WPG_OP_DIVIDE, one, sum.product[0].of_x);
    sum.product[0].of_t = wpg_tree_binary(tree, WPG_OP_DIVIDE, one, sum.product[0].of_t);
    return sum;
}

static wpg_products raise(wpg_tree *tree, wpg_products base, int exponent) {
    wpg_products power = base;
    for (int k = 1; k < exponent; k++) {
        power = multiply(tree, power, base);
    }
    return power;
}

/* sin or cos of a(x) + b(t), as in a travelling or shaken lattice. */
static wpg_products add_angles(wpg_tree *tree, bool sine, wpg_products angle) {
    int a = wpg_tree_constant(tree, 0), b = a;
    for (size_t k = 0; k < angle.count; k++) {
        const wpg_product term = angle.product[k];
        const int whole = times(tree, term.of_x, term.of_t);
        if (uses_of(tree, whole) == IN_BOTH || term.displacement != WPG_NO_NODE) {
            return FAILED;
        }
        int *part = uses_of(tree, whole) & IN_X ? &a : &b;
        *part = wpg_tree_binary(tree, WPG_OP_ADD, *part, whole);
    }
    const int sin_a = wpg_tree_unary(tree, WPG_OP_SIN, a),
              cos_a = wpg_tree_unary(tree, WPG_OP_COS, a);
    const int sin_b = wpg_tree_unary(tree, WPG_OP_SIN, b),
              cos_b = wpg_tree_unary(tree, WPG_OP_COS, b);
    return angle.count == 0
               ? FAILED
               : add(tree, single(sin_a, sine ? cos_b : wpg_tree_unary(tree, WPG_OP_NEGATE, sin_b)),
                     single(cos_a, sine ? sin_b : cos_b));
}

/* The products where the test has the given outcome, and 0 elsewhere. A product with the test would
 * not do, as a branch may be NaN where it is not taken. */
static wpg_products guarded(wpg_tree *tree, int test, bool outcome, wpg_products branch) {
    const int zero = wpg_tree_constant(tree, 0);
    const bool in_x = uses_of(tree, test) & IN_X;
    for (size_t k = 0; k < branch.count; k++) {
        wpg_product *term = &branch.product[k];
        if (uses_of(tree, test) == IN_BOTH || (in_x && term->displacement != WPG_NO_NODE)) {
            return FAILED;
        }
        int *factor = in_x ? &term->of_x : &term->of_t;
        *factor = wpg_tree_choice(tree, test, outcome ? *factor : zero, outcome ? zero : *factor);
    }
    return branch;
}

static wpg_products choose(wpg_tree *tree, int test, wpg_products yes, wpg_products no) {
    const wpg_products first = guarded(tree, test, true, yes);
    return add(tree, first, guarded(tree, test, false, no));
}

/* `sums` has the products of all earlier nodes. */
static wpg_products expand(wpg_tree *tree, wpg_node node, const wpg_products *sums) {
    const wpg_products a = sums[node.a], b = sums[node.b];
    switch (node.operation) {
    case WPG_OP_NEGATE:
        return negate(tree, a);
    case WPG_OP_ADD:
        return add_static_as_one(tree, a, b);
    case WPG_OP_SUBTRACT:
        return add_static_as_one(tree, a, negate(tree, b));
    case WPG_OP_MULTIPLY:
        return multiply(tree, a, b);
    case WPG_OP_DIVIDE:
        return multiply(tree, a, invert(tree, b));
    case WPG_OP_SQUARE:
        return raise(tree, a, 2);
    case WPG_OP_SMALL_POWER:
        return raise(tree, a, (int)tree->nodes[node.b].number);
    case WPG_OP_SIN:
    case WPG_OP_COS:
        return add_angles(tree, node.operation == WPG_OP_SIN, a);
    case WPG_OP_CHOICE:
        return choose(tree, node.a, b, sums[node.c]);
    default:
        return FAILED;
    }
}

/* A node as a shape that moves rigidly, and on the way to that as a linear form. */
typedef struct {
    enum {
        LOOSE,  /* neither */
        LINEAR, /* shape + by_t * driver, where the shape is by_x * x plus a constant */
        RIGID   /* the shape at x + (by_t / by_x) * driver */
    } kind;
    int shape, driver; /* the driver depends on t alone, and is WPG_NO_NODE where by_t is 0 */
    double by_x, by_t;
} motion;

static bool is_constant(motion m) { return m.kind == LINEAR && m.by_x == 0 && m.by_t == 0; }

static motion scaled(wpg_tree *tree, motion m, wpg_operation operation, double factor) {
    m.shape = wpg_tree_binary(tree, operation, m.shape, wpg_tree_constant(tree, factor));
    m.by_x = wpg_operate(operation, m.by_x, factor, 0);
    m.by_t = wpg_operate(operation, m.by_t, factor, 0);
    return isnormal(factor) ? m : (motion){.kind = LOOSE};
}

static motion summed(wpg_tree *tree, motion a, motion b) {
    motion sum = {LINEAR, wpg_tree_binary(tree, WPG_OP_ADD, a.shape, b.shape),
                  a.by_t != 0 ? a.driver : b.driver, a.by_x + b.by_x, a.by_t + b.by_t};
    if (a.by_t != 0 && b.by_t != 0 && a.driver != b.driver) {
        const int first = times(tree, wpg_tree_constant(tree, a.by_t), a.driver);
        sum.driver = wpg_tree_binary(tree, WPG_OP_ADD, first,
                                     times(tree, wpg_tree_constant(tree, b.by_t), b.driver));
        sum.by_t = 1;
    }
    return sum;
}

static motion linear_form(wpg_tree *tree, wpg_node node, motion a, motion b) {
    if (a.kind != LINEAR || b.kind != LINEAR) {
        return (motion){.kind = LOOSE};
    }
    switch (node.operation) {
    case WPG_OP_NEGATE:
        return scaled(tree, a, WPG_OP_MULTIPLY, -1);
    case WPG_OP_ADD:
        return summed(tree, a, b);
    case WPG_OP_SUBTRACT:
        return summed(tree, a, scaled(tree, b, WPG_OP_MULTIPLY, -1));
    case WPG_OP_MULTIPLY:
    case WPG_OP_DIVIDE:
        if (!uses_of(tree, node.b)) {
            return scaled(tree, a, node.operation, tree->nodes[node.b].number);
        }
        return !uses_of(tree, node.a) && node.operation == WPG_OP_MULTIPLY
                   ? scaled(tree, b, node.operation, tree->nodes[node.a].number)
                   : (motion){.kind = LOOSE};
    default:
        return (motion){.kind = LOOSE};
    }
}

static bool moves(motion m) { return m.kind != LOOSE && m.by_x != 0 && m.by_t != 0; }

/* Every operand that is not constant must move, and all alike to rounding. */
static motion rigid_form(wpg_tree *tree, wpg_node node, const motion *motions) {
    const motion parts[] = {motions[node.a], motions[node.b], motions[node.c]};
    motion whole = {.kind = LOOSE};
    for (int k = 0; k < 3; k++) {
        if (!is_constant(parts[k])) {
            const double pace = parts[k].by_t / parts[k].by_x;
            if (!moves(parts[k]) ||
                (whole.kind != LOOSE && (parts[k].driver != whole.driver ||
                                         fabs(pace - whole.by_t) > 4 * DBL_EPSILON * fabs(pace)))) {
                return (motion){.kind = LOOSE};
            }
            whole = (motion){RIGID, WPG_NO_NODE, parts[k].driver, 1, pace};
        }
    }
    whole.shape =
        wpg_tree_operation(tree, node.operation, parts[0].shape, parts[1].shape, parts[2].shape);
    return whole;
}

static motion motion_of(wpg_tree *tree, int k, const motion *motions) {
    const wpg_node node = tree->nodes[k];
    if (!node.uses || (node.uses == IN_X && node.operation == WPG_OP_VARIABLE)) {
        return (motion){LINEAR, k, WPG_NO_NODE, node.uses == IN_X, 0};
    }
    const motion linear = node.operation == WPG_OP_VARIABLE
                              ? (motion){.kind = LOOSE}
                              : linear_form(tree, node, motions[node.a], motions[node.b]);
    if (linear.kind == LINEAR) {
        return linear;
    }
    return node.uses == IN_T ? (motion){LINEAR, wpg_tree_constant(tree, 0), k, 0, 1}
                             : rigid_form(tree, node, motions);
}

static wpg_products moving_shape(wpg_tree *tree, motion m) {
    if (!moves(m)) {
        return FAILED;
    }
    const int displacement = times(tree, wpg_tree_constant(tree, m.by_t / m.by_x), m.driver);
    return (wpg_products){1, {{m.shape, wpg_tree_constant(tree, 1), displacement}}};
}

wpg_products wpg_separate(wpg_tree *tree, int root) {
    wpg_products *sums = wpg_allocate((size_t)root + 1, sizeof *sums);
    motion *motions = wpg_allocate((size_t)root + 1, sizeof *motions);
    tree->failed = tree->failed || !sums || !motions;
    for (int k = 0; k <= root && !tree->failed; k++) {
        const wpg_node node = tree->nodes[k];
        motions[k] = motion_of(tree, k, motions);
        sums[k] = node.uses == IN_BOTH ? expand(tree, node, sums) : pure(tree, k);
        sums[k] = sums[k].count > 0 ? sums[k] : moving_shape(tree, motions[k]);
    }
    const wpg_products sum = tree->failed ? FAILED : sums[root];
    free(motions);
    free(sums);
    return sum;
}
