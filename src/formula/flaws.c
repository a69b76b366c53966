/* Bounds corner the places where a formula may fail; its values on the way to each say whether it
 * does. */
#include "formula/flaws.h"

#include <stdlib.h>
#include <string.h>

#include "support/spelling.h"

/* The narrowest stretch, as a share of the range's larger end. A choice, which leaves twelve bits
 * of the distance to a pole. */
static const double FINEST = 0x1p-40;

/* A flaw is approached in steps of this ratio, from up to STEPS steps away. Choices. */
static const double RATIO = 8;
enum { STEPS = 8 };

/* The very edge of a region that fails would be printed as a number just outside it, so a place
 * this part of the range further on is given instead. */
enum { INSIDE = 1000 };

static wpg_stretch_state judge(void *context, const wpg_enclosure *nodes, double lo, double hi) {
    (void)lo, (void)hi;
    const wpg_enclosure *value = &nodes[((const wpg_section *)context)->formula->value];
    return wpg_is_surely_finite(value)                                         ? WPG_STRETCH_DROP
           : wpg_is_empty(value->range) || isinf(wpg_least_size(value->range)) ? WPG_STRETCH_KEEP
                                                                               : WPG_STRETCH_HALVE;
}

/* The values stop closing in on a limit, as even a logarithm's do, or they fail. Those that are
 * lost in their rounding, close to a 0/0, are passed over. */
static bool diverges(const wpg_section *section, double place, double step, wpg_interval range) {
    for (int k = 0; k < STEPS; k++) {
        const double near = place + step * pow(RATIO, k), middle = place + step * pow(RATIO, k + 1);
        const double far = place + step * pow(RATIO, k + 2);
        if (far < range.lo || far > range.hi) {
            return k > 0;
        }
        const wpg_enclosure closest = wpg_section_enclosure(section, near, near);
        if (!wpg_is_surely_finite(&closest)) {
            if (k + 1 == STEPS || !isinf(closest.rounding)) {
                return true;
            }
            continue;
        }
        const double earlier = fabs(wpg_section_at(section, middle) - wpg_section_at(section, far));
        return wpg_section_differs(section, near, middle, 0.75 * earlier);
    }
    return false;
}

/* A place in the stretch at which the formula fails, or NaN. */
static double flaw_in(const wpg_section *section, wpg_stretch stretch, wpg_interval range,
                      double finest) {
    const double middle = 0.5 * stretch.lo + 0.5 * stretch.hi;
    const double places[] = {stretch.lo < 0 && stretch.hi > 0 ? 0 : middle, stretch.lo, stretch.hi};
    double place = stretch.state == WPG_STRETCH_FINEST ? middle : NAN;
    bool fails = false;
    for (int k = 0; k < 3 && !fails; k++) {
        fails = !isfinite(wpg_section_at(section, places[k]));
        place = fails ? places[k] : place;
    }
    if (isnan(place) ||
        wpg_width(range) < 2 * finest * pow(RATIO, 3)) { /* no room to approach it */
        return fails ? place : NAN;
    }
    return diverges(section, place, 2 * finest, range) ||
                   diverges(section, place, -2 * finest, range)
               ? place
               : NAN;
}

wpg_status wpg_formula_first_flaw(const wpg_section *section, double lo, double hi, double *place,
                                  wpg_error *error) {
    const wpg_search search = {section, judge, (void *)section, FINEST * fmax(fabs(lo), fabs(hi)),
                               0.25 * WPG_FULL_EFFORT};
    wpg_stretches doubtful = {0};
    const bool fine = wpg_search_run(&search, lo, hi, &doubtful);
    *place = NAN;
    for (size_t k = 0; fine && k < doubtful.count && isnan(*place); k++) {
        *place = flaw_in(section, doubtful.items[k], (wpg_interval){lo, hi}, search.finest);
    }
    free(doubtful.items);
    const double inside = fmin(*place + (hi - lo) / INSIDE, hi);
    if (!isnan(*place) && !isfinite(wpg_section_at(section, inside))) {
        *place = inside;
    }
    return fine ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_formula_refuse_flaw(const wpg_section *section, double place, wpg_error *error) {
    const wpg_formula *formula = section->formula;
    double variables[WPG_MAX_VARIABLES], value = 0;
    memcpy(variables, section->held, sizeof variables);
    variables[section->along] = place;
    WPG_TRY(wpg_formula_eval_finite(formula, variables, &value, error));
    return wpg_fail_input(
        error, formula->key,
        "\"%s\" is not finite near %s = %g; look for a division by zero or log(0)",
        wpg_show(formula->text).text, formula->variables[section->along], place);
}
