/* What a node of a formula can do, and its value in floating point. */
#ifndef WPG_FORMULA_OPERATIONS_H
#define WPG_FORMULA_OPERATIONS_H

#include <math.h>

/* Functions of one argument, by the name that a formula uses and the function that evaluates it. */
/* clang-format off */
#define WPG_UNARY_FUNCTIONS(ROW) \
    ROW(SQRT, "sqrt", sqrt) ROW(CBRT, "cbrt", cbrt) ROW(EXP, "exp", exp) \
    ROW(EXPM1, "expm1", expm1) ROW(LOG, "log", log) ROW(LOG1P, "log1p", log1p) \
    ROW(LOG2, "log2", log2) ROW(LOG10, "log10", log10) ROW(SIN, "sin", sin) ROW(COS, "cos", cos) \
    ROW(TAN, "tan", tan) ROW(ASIN, "asin", asin) ROW(ACOS, "acos", acos) ROW(ATAN, "atan", atan) \
    ROW(SINH, "sinh", sinh) ROW(COSH, "cosh", cosh) ROW(TANH, "tanh", tanh) \
    ROW(SECH, "sech", wpg_sech) ROW(ASINH, "asinh", asinh) ROW(ACOSH, "acosh", acosh) \
    ROW(ATANH, "atanh", atanh) ROW(ERF, "erf", erf) ROW(ERFC, "erfc", erfc) ROW(ABS, "abs", fabs) \
    ROW(SIGN, "sign", wpg_sign) ROW(FLOOR, "floor", floor) ROW(CEIL, "ceil", ceil) \
    ROW(ROUND, "round", round)

/* Each operation beyond those, with its value from the operands a, b and c. CHAIN is the product in
 * a derivative, where 0 times anything is 0. MIN and MAX do not hide a NaN. */
#define WPG_OPERATORS(ROW) \
    ROW(NEGATE, -a) ROW(ADD, a + b) ROW(SUBTRACT, a - b) ROW(MULTIPLY, a * b) ROW(DIVIDE, a / b) \
    ROW(CHAIN, a == 0 || b == 0 ? 0 : a * b) ROW(SQUARE, a * a) \
    ROW(SMALL_POWER, wpg_small_power(a, (int)b)) ROW(POWER, pow(a, b)) ROW(ATAN2, atan2(a, b)) \
    ROW(MIN, a < b || isnan(a) ? a : b) ROW(MAX, a > b || isnan(a) ? a : b) \
    ROW(LESS, a < b) ROW(AT_MOST, a <= b) ROW(EQUAL, a == b) ROW(UNEQUAL, a != b) \
    ROW(CHOICE, a != 0 ? b : c)

#define WPG_OPERATION_NAME(name, ...) WPG_OP_##name,
typedef enum {
    WPG_OP_CONSTANT,
    WPG_OP_VARIABLE,
    WPG_OPERATORS(WPG_OPERATION_NAME)
    WPG_UNARY_FUNCTIONS(WPG_OPERATION_NAME)
    WPG_OP_MOD /* only a name: the parser writes it with FLOOR */
} wpg_operation;
/* clang-format on */

/* Whole powers up to this are products, and count as polynomials. A choice. */
enum { WPG_LARGEST_SMALL_POWER = 8 };

static inline double wpg_sech(double a) { return 1 / cosh(a); }
static inline double wpg_sign(double a) { return a > 0 ? 1 : a < 0 ? -1 : a; }

static inline double wpg_small_power(double a, int exponent) {
    double power = a;
    for (int k = 1; k < exponent; k++) {
        power *= a;
    }
    return power;
}

#define WPG_OPERATOR_CASE(name, value)                                                             \
    case WPG_OP_##name:                                                                            \
        return (value);
#define WPG_FUNCTION_CASE(name, word, function) WPG_OPERATOR_CASE(name, function(a))

/* For any operation with operands. */
static inline double wpg_operate(wpg_operation operation, double a, double b, double c) {
    switch (operation) {
        WPG_OPERATORS(WPG_OPERATOR_CASE)
        WPG_UNARY_FUNCTIONS(WPG_FUNCTION_CASE)
    default:
        return NAN;
    }
}

#endif
