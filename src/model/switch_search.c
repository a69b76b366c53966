/* Pins each jump of a formula, or of its rate, between two neighbouring times. */
#include "model/switch_search.h"

#include <stdlib.h>

#include "numerics/panels.h"
#include "support/memory.h"

wpg_status wpg_switch_search_jumps(wpg_switch_search *search, const wpg_section *of_t,
                                   double effort, wpg_error *error) {
    wpg_jumps jumps = {0};
    wpg_status status = wpg_formula_jumps(of_t, 0, search->end, effort, &jumps, error);
    for (size_t k = 0; status == WPG_OK && k < jumps.across.count; k++) {
        status = wpg_jump_pin_down(of_t, jumps.across.items[k], &search->pairs)
                     ? WPG_OK
                     : wpg_fail_memory(error);
    }
    search->blind = wpg_width(search->blind) > 0 ? search->blind : jumps.blind;
    free(jumps.across.items);
    return status;
}

wpg_status wpg_switch_search_kinks(wpg_switch_search *search, const wpg_section *of_t,
                                   wpg_error *error) {
    wpg_formula *both = wpg_formula_part(of_t->formula, of_t->formula->value, of_t->along);
    wpg_formula *rate = both ? wpg_formula_part(both, both->slope, WPG_NO_SLOPE) : NULL;
    const wpg_section section = {rate, .along = of_t->along};
    const wpg_status status =
        rate ? wpg_switch_search_jumps(search, &section, WPG_FULL_EFFORT, error)
             : wpg_fail_memory(error);
    wpg_formula_free(rate);
    wpg_formula_free(both);
    return status;
}

static int by_time(const void *one, const void *other) {
    return wpg_compare_doubles(&((const wpg_switch *)one)->before,
                               &((const wpg_switch *)other)->before);
}

wpg_status wpg_switch_search_list(const wpg_switch_search *search, wpg_switch **switches,
                                  size_t *count, wpg_error *error) {
    wpg_switch *list = *switches = wpg_allocate(search->pairs.count + 1, sizeof *list);
    *count = 0;
    if (!list) {
        return wpg_fail_memory(error);
    }
    size_t found = 0;
    for (size_t k = 0; k < search->pairs.count; k++) {
        const wpg_stretch pair = search->pairs.items[k];
        list[found] = (wpg_switch){pair.lo, pair.hi};
        found += pair.lo != pair.hi;
    }
    qsort(list, found, sizeof *list, by_time);
    for (size_t k = 0; k < found; k++) {
        if (k == 0 || list[k].before != list[*count - 1].before) {
            list[(*count)++] = list[k];
        }
    }
    return WPG_OK;
}
