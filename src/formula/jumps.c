/* Bounds corner each comparison, rounding and singularity; the values on either side then say
 * whether the formula as a whole jumps there. */
#include "formula/jumps.h"

#include <stdlib.h>

/* The narrowest stretch, as a share of the range's larger end: sixteen roundings. */
static const double FINEST = 0x1p-48;

/* A jump is this many times the change over an equal stretch beside it. A choice, well above the 3
 * of a pole. */
static const double CONTRAST = 100;

/* Close to a 0/0, as in x/abs(x), the bound on the rounding is as large as the jump. It is a
 * thousandth of that at so many widths away. */
static const double STEP_BACK = 1024;

/* Where a test touches zero without crossing it, stretches stay in doubt but hide nothing. They are
 * taken for that if they form few groups, and a small share of the range in all. Choices. */
enum { FEW_GROUPS = 256 };
static const double SHORT_SHARE = 1e-3;

/* Each range reaches this many times as far as the last, up to the bound, whose square is finite.
 */
static const double WIDENING = 16, FARTHEST = 1e150;

static wpg_stretch_state judge(void *context, const wpg_enclosure *nodes, double lo, double hi) {
    (void)lo, (void)hi;
    const wpg_section *section = context;
    return nodes[section->formula->value].may_jump ? WPG_STRETCH_HALVE : WPG_STRETCH_DROP;
}

static wpg_stretch widened(wpg_stretch stretch, double times, wpg_interval range) {
    const double width = times * (stretch.hi - stretch.lo);
    return (wpg_stretch){fmax(stretch.lo - width, range.lo), fmin(stretch.hi + width, range.hi),
                         stretch.state};
}

static bool stands_out(const wpg_section *section, wpg_stretch stretch, wpg_interval range) {
    const wpg_stretch outer = widened(stretch, 1, range);
    enum { FAR_BELOW, BELOW, ABOVE, FAR_ABOVE, PLACES };
    double at[PLACES] = {outer.lo, stretch.lo, stretch.hi, outer.hi};
    wpg_section_evaluate(section, PLACES, at, at, NULL);
    const double change = fabs(at[ABOVE] - at[BELOW]);
    const double beside = fmax(fabs(at[BELOW] - at[FAR_BELOW]), fabs(at[FAR_ABOVE] - at[ABOVE]));
    return isfinite(change) && change > CONTRAST * beside;
}

bool wpg_jumps_across(const wpg_section *section, wpg_stretch stretch, wpg_interval range) {
    if (!stands_out(section, stretch, range)) {
        return false;
    }
    const wpg_stretch wider = widened(stretch, STEP_BACK, range);
    return wpg_section_differs(section, stretch.lo, stretch.hi, 0) ||
           (stands_out(section, wider, range) &&
            wpg_section_differs(section, wider.lo, wider.hi, 0));
}

wpg_status wpg_formula_jumps(const wpg_section *section, double lo, double hi, double effort,
                             wpg_jumps *jumps, wpg_error *error) {
    const wpg_search search = {section, judge, (void *)section, FINEST * fmax(fabs(lo), fabs(hi)),
                               effort};
    const wpg_interval range = {lo, hi};
    wpg_stretches doubtful = {0};
    bool fine = wpg_search_run(&search, lo, hi, &doubtful);
    double covered = -INFINITY, last_open = -INFINITY, open_length = 0;
    size_t open_groups = 0;
    for (size_t k = 0; fine && k < doubtful.count; k++) {
        const wpg_stretch stretch = doubtful.items[k], across = widened(stretch, 1, range);
        if (across.lo >= covered && wpg_jumps_across(section, across, range)) {
            fine = wpg_stretches_add(&jumps->across, across);
            covered = across.hi;
        } else if (stretch.state == WPG_STRETCH_HALVE && stretch.lo > covered) {
            open_groups += stretch.lo > last_open + 2 * (stretch.hi - stretch.lo);
            open_length += stretch.hi - stretch.lo;
            last_open = stretch.hi;
            if ((open_groups > FEW_GROUPS || open_length > SHORT_SHARE * (hi - lo)) &&
                wpg_width(jumps->blind) == 0) {
                jumps->blind = (wpg_interval){stretch.lo, stretch.hi};
            }
        }
    }
    free(doubtful.items);
    return fine ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_formula_jumps_outwards(const wpg_section *section, double centre, double radius,
                                      double lo, double hi, wpg_jumps *jumps, wpg_error *error) {
    WPG_TRY(wpg_formula_jumps(section, fmax(lo, centre - radius), fmin(hi, centre + radius),
                              WPG_FULL_EFFORT, jumps, error));
    const wpg_interval blind = jumps->blind;
    bool goes_on[] = {true, true};
    for (int round = 0; radius * pow(WIDENING, round) < FARTHEST; round++) {
        const double inner = radius * pow(WIDENING, round);
        for (int side = 0; side < 2; side++) {
            /* The ranges overlap, so that no jump lies at the very end of both. */
            const double sign = side ? 1 : -1, near = centre + sign * inner / 2;
            const double far = centre + sign * WIDENING * inner;
            const double from = fmax(lo, fmin(near, far)), to = fmin(hi, fmax(near, far));
            if (goes_on[side] && lo < centre + sign * inner && centre + sign * inner < hi) {
                jumps->blind = (wpg_interval){0, 0};
                WPG_TRY(wpg_formula_jumps(section, from, to, WPG_BRIEF_EFFORT, jumps, error));
                goes_on[side] = wpg_width(jumps->blind) == 0;
            }
        }
    }
    jumps->blind = blind;
    return WPG_OK;
}

/* A half with more than `least` of the change holds a part of the jump. */
static bool pin_down(const wpg_section *section, double lo, double hi, double least,
                     wpg_stretches *pairs) {
    while (!(fabs(wpg_section_at(section, hi) - wpg_section_at(section, lo)) <= least)) {
        const double middle = lo < 0 && hi > 0 ? 0 : 0.5 * lo + 0.5 * hi;
        const double here = wpg_section_at(section, middle);
        if (middle <= lo || middle >= hi || !isfinite(here)) {
            const wpg_stretch pair = {isfinite(here) ? lo : middle, isfinite(here) ? hi : middle,
                                      WPG_STRETCH_FINEST};
            return wpg_stretches_add(pairs, pair);
        }
        if (!pin_down(section, lo, middle, least, pairs)) {
            return false;
        }
        lo = middle;
    }
    return true;
}

bool wpg_jump_pin_down(const wpg_section *section, wpg_stretch stretch, wpg_stretches *pairs) {
    const double height = wpg_section_at(section, stretch.hi) - wpg_section_at(section, stretch.lo);
    return pin_down(section, stretch.lo, stretch.hi, 2 * fabs(height) / CONTRAST, pairs);
}
