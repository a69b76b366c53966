/* A Lieb-Liniger coupling c that changes in time. */
#ifndef WPG_COUPLING_H
#define WPG_COUPLING_H

#include "wpg/formula.h"
#include "wpg/function.h"

WPG_BEGIN_PUBLIC

/* Immutable, so threads may share one. */
typedef struct wpg_coupling wpg_coupling;

/* From a formula in t, which must stay positive and finite from 0 to `t_end`. */
wpg_coupling *wpg_coupling_new(const wpg_formula_source *source, double t_end, wpg_error *error);
void wpg_coupling_free(wpg_coupling *coupling);

/* c and dc/dt; beyond 0 and t_end, those at these ends. A rate that is infinite for an instant, as
 * that of sqrt(t) is, counts as 0. */
double wpg_coupling_at(const wpg_coupling *coupling, double t);
double wpg_coupling_rate(const wpg_coupling *coupling, double t);

/* The jumps and kinks of c with 0 <= before < t_end, in order. The coupling owns them. */
size_t wpg_coupling_switches(const wpg_coupling *coupling, const wpg_switch **switches);

WPG_END_PUBLIC

#endif
