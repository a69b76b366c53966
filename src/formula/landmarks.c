/* Halves a range until each stretch is resolved, and takes their ends and middles. */
#include "formula/landmarks.h"

#include <float.h>
#include <stdlib.h>

#include "support/memory.h"

/* As a share of the range. A choice: beyond the reach of a double, except near 0. */
static const double FINEST = 0x1p-60;

typedef struct {
    const wpg_formula *formula;
    double negligible;
} standard;

static bool is_resolved(const wpg_enclosure *part, double negligible) {
    return wpg_is_empty(part->range) ||
           (!part->may_be_nan &&
            part->unresolved <= negligible + DBL_EPSILON * wpg_least_size(part->range) + DBL_MIN);
}

static wpg_stretch_state judge(void *context, const wpg_enclosure *nodes, double lo, double hi) {
    const standard *wanted = context;
    const wpg_enclosure *value = &nodes[wanted->formula->value];
    const bool never_finite = wpg_is_empty(value->range) || isinf(wpg_least_size(value->range));
    const int slope = wanted->formula->slope;
    return never_finite || (is_resolved(value, wanted->negligible) &&
                            (slope == WPG_NO_NODE ||
                             is_resolved(&nodes[slope], wanted->negligible / (hi - lo))))
               ? WPG_STRETCH_KEEP
               : WPG_STRETCH_HALVE;
}

static void mark(wpg_landmarks *landmarks, double place, bool in_doubt) {
    landmarks->at[landmarks->count] = place;
    landmarks->in_doubt[landmarks->count++] = in_doubt;
}

wpg_status wpg_formula_landmarks(const wpg_section *section, double lo, double hi,
                                 double negligible, double effort, wpg_landmarks *landmarks,
                                 wpg_error *error) {
    return wpg_formula_coarse_landmarks(section, lo, hi, 0, negligible, effort, landmarks, error);
}

wpg_status wpg_formula_coarse_landmarks(const wpg_section *section, double lo, double hi,
                                        double narrowest, double negligible, double effort,
                                        wpg_landmarks *landmarks, wpg_error *error) {
    *landmarks = (wpg_landmarks){.complete = true};
    const wpg_search search = {section, judge, &(standard){section->formula, negligible},
                               fmax(narrowest, FINEST * hi - FINEST * lo), effort};
    wpg_stretches found = {0};
    if (!wpg_search_run(&search, lo, hi, &found) ||
        !WPG_RESIZE(landmarks->at, 2 * found.count + 1) ||
        !WPG_RESIZE(landmarks->in_doubt, 2 * found.count + 1)) {
        free(found.items);
        wpg_landmarks_release(landmarks);
        return wpg_fail_memory(error);
    }
    for (size_t k = 0; k < found.count && lo < hi; k++) {
        const wpg_stretch *stretch = &found.items[k];
        const double middle = 0.5 * stretch->lo + 0.5 * stretch->hi;
        const bool in_doubt = stretch->state == WPG_STRETCH_HALVE ||
                              (stretch->state == WPG_STRETCH_FINEST && narrowest > 0);
        landmarks->complete = landmarks->complete && stretch->state != WPG_STRETCH_HALVE;
        mark(landmarks, stretch->lo, in_doubt);
        if (stretch->lo < middle && middle < stretch->hi) {
            mark(landmarks, middle, in_doubt);
        }
    }
    mark(landmarks, hi, false);
    free(found.items);
    return WPG_OK;
}

void wpg_landmarks_release(wpg_landmarks *landmarks) {
    free(landmarks->at);
    free(landmarks->in_doubt);
    *landmarks = (wpg_landmarks){0};
}
