/* The times at which formulas jump or have a kink, where a step must end. */
#ifndef WPG_MODEL_SWITCH_SEARCH_H
#define WPG_MODEL_SWITCH_SEARCH_H

#include "formula/jumps.h"
#include "wpg/function.h"

/* Starts zeroed but for `end`. Its owner frees `pairs.items`. */
typedef struct {
    double end;          /* of the times searched, from 0 */
    wpg_stretches pairs; /* as from wpg_jump_pin_down */
    wpg_interval blind;  /* as in wpg_jumps */
} wpg_switch_search;

/* `effort` is as in formula/search.h. */
wpg_status wpg_switch_search_jumps(wpg_switch_search *search, const wpg_section *of_t,
                                   double effort, wpg_error *error);

/* A kink is a jump of the rate, across which the work would be only of first order in dt. */
wpg_status wpg_switch_search_kinks(wpg_switch_search *search, const wpg_section *of_t,
                                   wpg_error *error);

/* The distinct switches that were found, in order. The caller frees them. */
wpg_status wpg_switch_search_list(const wpg_switch_search *search, wpg_switch **switches,
                                  size_t *count, wpg_error *error);

#endif
