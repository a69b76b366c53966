/* A Lieb-Liniger coupling c that changes in time. */
#ifndef WPG_COUPLING_H
#define WPG_COUPLING_H

#include "wpg/formula.h"

WPG_BEGIN_PUBLIC

/* Immutable, so threads may share one. */
typedef struct wpg_coupling wpg_coupling;

/* From a formula in t, which must stay positive and finite from 0 to `t_end`. */
wpg_coupling *wpg_coupling_new(const wpg_formula_source *source, double t_end, wpg_error *error);
void wpg_coupling_free(wpg_coupling *coupling);

/* c and dc/dt. */
double wpg_coupling_at(const wpg_coupling *coupling, double t);
double wpg_coupling_rate(const wpg_coupling *coupling, double t);

WPG_END_PUBLIC

#endif
