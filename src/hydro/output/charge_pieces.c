/* The landmarks of the formula close in on a jump from both sides. Joining those that its bounds
 * allow leaves one cut just before it and one just after. */
#include "hydro/output/charge_pieces.h"

#include <float.h>

#include "support/spelling.h"

/* Choices. A jump is placed to this share of the range; any closer to a 0/0, its rounding would
 * count. The tails of a peak are followed down to this share of the largest value. */
static const double NARROWEST = 0x1p-40, NEGLIGIBLE = 1e-30;

/* A choice: with a contour, so many cuts already take seconds a row. */
enum { MOST_CUTS = 10000 };

static bool is_smooth(const wpg_section *h, double lo, double hi, double negligible) {
    const wpg_enclosure value = wpg_section_enclosure(h, lo, hi);
    return wpg_is_empty(value.range) ||
           (!value.may_be_nan &&
            value.unresolved <= negligible + DBL_EPSILON * wpg_least_size(value.range) + DBL_MIN);
}

static bool join(const wpg_section *h, const wpg_landmarks *marks, wpg_places *cuts) {
    double largest = 0, from = marks->at[0];
    for (size_t k = 0; k < marks->count; k++) {
        const double size = fabs(wpg_section_at(h, marks->at[k]));
        largest = isfinite(size) ? fmax(largest, size) : largest;
    }
    for (size_t k = 1; k + 1 < marks->count && cuts->count <= MOST_CUTS; k++) {
        if (!is_smooth(h, from, marks->at[k + 1], NEGLIGIBLE * largest)) {
            from = marks->at[k];
            if (!wpg_places_add(cuts, from)) {
                return false;
            }
        }
    }
    return true;
}

wpg_status wpg_charge_section_cuts(const wpg_section *h, double lo, double hi, wpg_places *cuts,
                                   wpg_error *error) {
    wpg_landmarks marks;
    cuts->count = 0;
    WPG_TRY(wpg_formula_coarse_landmarks(h, lo, hi, NARROWEST * (hi - lo), 0, WPG_BRIEF_EFFORT,
                                         &marks, error));
    const bool complete = marks.complete, joined = !complete || join(h, &marks, cuts);
    wpg_landmarks_release(&marks);
    if (!joined) {
        return wpg_fail_memory(error);
    }
    if (!complete || cuts->count > MOST_CUTS) {
        return wpg_fail_input(error, h->formula->key,
                              "\"%s\" has too many jumps or oscillations between theta = %g and %g "
                              "to be integrated; make it smoother, or run wpg_mpi",
                              wpg_show(h->formula->text).text, lo, hi);
    }
    return WPG_OK;
}

void wpg_charge_section_at_nodes(const wpg_section *h, size_t count, const double *theta,
                                 double *values) {
    wpg_section_evaluate(h, count, theta, values, NULL);
    for (size_t i = 0; i < count; i++) {
        values[i] = isfinite(values[i]) ? values[i] : 0;
    }
}

wpg_status wpg_charge_refuse_flaw(const wpg_formula *h, double theta, double t, wpg_error *error) {
    return wpg_fail_input(error, h->key,
                          "\"%s\" is not finite near theta = %.6g, where there is gas at t = %g; "
                          "make it finite there, or leave those rapidities out, as in "
                          "\"theta > 0 ? log(1 + theta) : 0\"",
                          wpg_show(h->text).text, theta, t);
}
