/* What the tests of hard rods share. */
#ifndef WPG_TESTS_ROD_CHECKS_H
#define WPG_TESTS_ROD_CHECKS_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "wpg/gas.h"

#include <cmocka.h>

/* NaN fails. */
#define assert_close(value, expected, tolerance)                                                   \
    do {                                                                                           \
        const double close_error = (value) - (expected);                                           \
        if (!(fabs(close_error) <= (tolerance))) {                                                 \
            fail_msg("%s is off by %g", #value, close_error);                                      \
        }                                                                                          \
    } while (0)

/* Uniform on [-1, 1), from one sequence that is the same in every run. */
double rod_random(void);

/* A gas that is not yet settled, with bare positions within width / 2 and speeds below `speed`. */
wpg_gas rod_random_gas(size_t count, double width, double speed);

/* Checks, from the definition of the map alone, that `gas` is settled and minimises the action for
 * the bare positions given by label. Returns the size of the largest cluster. */
size_t rod_assert_inverse(double a, double ring, const wpg_gas *gas, const double *bare,
                          double tolerance);

#endif
