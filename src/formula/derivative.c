/* Differentiates a tree by the chain rule, from its leaves to its root. */
#include <stdlib.h>

#include "formula/tree.h"
#include "support/memory.h"

/* Slopes are carried at this share of their size, which is exact. In 1/(1 + exp(20*x)) the slope of
 * the exponential would otherwise overflow before its value does. */
static const double SEED = 0x1p-64;

/* Shorthands that drop the terms that are zero. */
static int number(wpg_tree *tree, double value) { return wpg_tree_constant(tree, value); }
static int negative(wpg_tree *tree, int a) { return wpg_tree_unary(tree, WPG_OP_NEGATE, a); }
static int square(wpg_tree *tree, int a) { return wpg_tree_unary(tree, WPG_OP_SQUARE, a); }
static int root_of(wpg_tree *tree, int a) { return wpg_tree_unary(tree, WPG_OP_SQRT, a); }

static int plus(wpg_tree *tree, int a, int b) {
    return wpg_tree_is(tree, a, 0)   ? b
           : wpg_tree_is(tree, b, 0) ? a
                                     : wpg_tree_binary(tree, WPG_OP_ADD, a, b);
}

static int minus(wpg_tree *tree, int a, int b) {
    return wpg_tree_is(tree, b, 0)   ? a
           : wpg_tree_is(tree, a, 0) ? negative(tree, b)
                                     : wpg_tree_binary(tree, WPG_OP_SUBTRACT, a, b);
}

static int times(wpg_tree *tree, int a, int b) {
    return wpg_tree_is(tree, a, 0) || wpg_tree_is(tree, b, 0)
               ? number(tree, 0)
               : wpg_tree_binary(tree, WPG_OP_CHAIN, a, b);
}

static int over(wpg_tree *tree, double top, int bottom) {
    return wpg_tree_binary(tree, WPG_OP_DIVIDE, number(tree, top), bottom);
}

/* (1 - a)(1 + a), which keeps its digits near 1. */
static int one_less_square(wpg_tree *tree, int a) {
    const int one = number(tree, 1), below = minus(tree, one, a);
    return times(tree, below, plus(tree, one, a));
}

static int gaussian(wpg_tree *tree, double height, int a) {
    const int shape = wpg_tree_unary(tree, WPG_OP_EXP, negative(tree, square(tree, a)));
    return times(tree, number(tree, height), shape);
}

/* df/da for f = operation(a). */
static int outer_slope(wpg_tree *tree, wpg_operation operation, int f, int a) {
    const int one = number(tree, 1);
    switch (operation) {
    case WPG_OP_SQUARE:
        return times(tree, number(tree, 2), a);
    case WPG_OP_SQRT:
        return over(tree, 0.5, f);
    case WPG_OP_CBRT:
        return over(tree, 1.0 / 3, square(tree, f));
    case WPG_OP_EXP:
        return f;
    case WPG_OP_EXPM1:
        return wpg_tree_unary(tree, WPG_OP_EXP, a);
    case WPG_OP_LOG:
        return over(tree, 1, a);
    case WPG_OP_LOG1P:
        return over(tree, 1, plus(tree, one, a));
    case WPG_OP_LOG2:
        return over(tree, M_LOG2E, a);
    case WPG_OP_LOG10:
        return over(tree, M_LOG10E, a);
    case WPG_OP_SIN:
        return wpg_tree_unary(tree, WPG_OP_COS, a);
    case WPG_OP_COS:
        return negative(tree, wpg_tree_unary(tree, WPG_OP_SIN, a));
    case WPG_OP_TAN:
        return plus(tree, one, square(tree, f));
    case WPG_OP_ASIN:
    case WPG_OP_ACOS:
        return over(tree, operation == WPG_OP_ASIN ? 1 : -1,
                    root_of(tree, one_less_square(tree, a)));
    case WPG_OP_ATAN:
        return over(tree, 1, plus(tree, one, square(tree, a)));
    case WPG_OP_SINH:
        return wpg_tree_unary(tree, WPG_OP_COSH, a);
    case WPG_OP_COSH:
        return wpg_tree_unary(tree, WPG_OP_SINH, a);
    case WPG_OP_TANH:
        return square(tree, wpg_tree_unary(tree, WPG_OP_SECH, a));
    case WPG_OP_SECH:
        return negative(tree, times(tree, f, wpg_tree_unary(tree, WPG_OP_TANH, a)));
    case WPG_OP_ASINH:
        return wpg_tree_unary(tree, WPG_OP_SECH, f);
    case WPG_OP_ACOSH:
        return over(tree, 1, wpg_tree_unary(tree, WPG_OP_SINH, f));
    case WPG_OP_ATANH:
        return over(tree, 1, one_less_square(tree, a));
    case WPG_OP_ERF:
    case WPG_OP_ERFC:
        return gaussian(tree, operation == WPG_OP_ERF ? M_2_SQRTPI : -M_2_SQRTPI, a);
    case WPG_OP_ABS:
        return wpg_tree_unary(tree, WPG_OP_SIGN, a);
    default: /* comparisons and roundings are constant between their jumps */
        return number(tree, 0);
    }
}

static int power_slope(wpg_tree *tree, int f, int a, int b, int da, int db) {
    const int lower = wpg_tree_binary(tree, WPG_OP_POWER, a, minus(tree, b, number(tree, 1)));
    const int by_base = times(tree, lower, times(tree, b, da));
    return plus(tree, by_base,
                times(tree, times(tree, f, wpg_tree_unary(tree, WPG_OP_LOG, a)), db));
}

/* (b da - a db) / (a^2 + b^2) */
static int angle_slope(wpg_tree *tree, int a, int b, int da, int db) {
    const int first = times(tree, b, da), turn = minus(tree, first, times(tree, a, db));
    const int a2 = square(tree, a);
    return times(tree, turn, over(tree, 1, plus(tree, a2, square(tree, b))));
}

/* `slopes` has those of all earlier nodes. */
static int slope_of(wpg_tree *tree, int f, const int *slopes) {
    const wpg_node node = tree->nodes[f];
    const int a = node.a, b = node.b, da = slopes[a], db = slopes[b];
    switch (node.operation) {
    case WPG_OP_VARIABLE:
        return number(tree, SEED);
    case WPG_OP_NEGATE:
        return minus(tree, number(tree, 0), da);
    case WPG_OP_ADD:
        return plus(tree, da, db);
    case WPG_OP_SUBTRACT:
        return minus(tree, da, db);
    case WPG_OP_MULTIPLY:
    case WPG_OP_CHAIN: {
        const int first = times(tree, da, b);
        return plus(tree, first, times(tree, a, db));
    }
    case WPG_OP_DIVIDE: { /* (da - f db) / b, which stays finite where b overflows */
        const int top = minus(tree, da, times(tree, f, db));
        return times(tree, top, over(tree, 1, b));
    }
    case WPG_OP_SMALL_POWER:
    case WPG_OP_POWER:
        return power_slope(tree, f, a, b, da, db);
    case WPG_OP_ATAN2:
        return angle_slope(tree, a, b, da, db);
    case WPG_OP_MIN:
        return wpg_tree_choice(tree, wpg_tree_binary(tree, WPG_OP_LESS, a, b), da, db);
    case WPG_OP_MAX:
        return wpg_tree_choice(tree, wpg_tree_binary(tree, WPG_OP_LESS, b, a), da, db);
    case WPG_OP_CHOICE:
        return wpg_tree_choice(tree, a, db, slopes[node.c]);
    default:
        return times(tree, outer_slope(tree, node.operation, f, a), da);
    }
}

int wpg_tree_derivative(wpg_tree *tree, int root, int variable) {
    int *slopes = tree->failed ? NULL : wpg_allocate((size_t)root + 1, sizeof *slopes);
    tree->failed = !slopes;
    for (int k = 0; !tree->failed && k <= root; k++) {
        slopes[k] =
            tree->nodes[k].uses >> variable & 1 ? slope_of(tree, k, slopes) : number(tree, 0);
    }
    const int slope =
        tree->failed ? WPG_NO_NODE : times(tree, number(tree, 1 / SEED), slopes[root]);
    free(slopes);
    return slope;
}
