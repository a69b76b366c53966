/* A real function of one variable, with its data. */
#ifndef WPG_FUNCTION_H
#define WPG_FUNCTION_H

#include "wpg/linkage.h"

WPG_BEGIN_PUBLIC

typedef struct {
    double (*at)(double x, void *context);
    void *context;
} wpg_function;

/* A sudden change of a function of time, or of its rate, between two neighbouring floating-point
 * times. */
typedef struct {
    double before, after;
} wpg_switch;

WPG_END_PUBLIC

#endif
