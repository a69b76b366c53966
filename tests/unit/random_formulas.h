/* Seeded random formulas in x and t, each with an evaluation that shares no code with the product.
 */
#ifndef WPG_TESTS_RANDOM_FORMULAS_H
#define WPG_TESTS_RANDOM_FORMULAS_H

#include "wpg/formula.h"

enum { RANDOM_TEXT_SIZE = WPG_MAX_FORMULA_LENGTH + 1 };

typedef struct {
    long double value, by_x, by_t;
    long double largest; /* of any number on the way, and of its derivatives */
    long double margin;  /* the least distance of an argument from a jump, kink or singularity */
} dual;

/* Writes the formula that `seed` stands for, and evaluates it with dual numbers. */
dual random_formula(unsigned seed, int depth, double x, double t, char text[RANDOM_TEXT_SIZE]);

/* Over x and t. Fails the test if the text is refused. */
wpg_formula *compile_in_x_and_t(const char *text);

#endif
