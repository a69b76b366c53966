/* The places and the times at which samples show all that a potential does. */
#include <float.h>
#include <stdlib.h>

#include "force/potentials.h"
#include "formula/landmarks.h"
#include "formula/separation.h"
#include "support/memory.h"

/* A periodic potential gets a landmark for each radian, up to a number that is a choice. */
static const double MOST_PERIODIC = 1 << 18;

static int increasing(const void *one, const void *other) {
    const double a = *(const double *)one, b = *(const double *)other;
    return (a > b) - (a < b);
}

static wpg_status add_landmarks(const wpg_section *section, double lo, double hi, double negligible,
                                double effort, wpg_numbers *all, wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(section, lo, hi, negligible, effort, &marks, error));
    const bool fits = WPG_RESIZE(all->values, all->count + marks.count);
    for (size_t k = 0; fits && k < marks.count; k++) {
        all->values[all->count++] = marks.at[k];
    }
    wpg_landmarks_release(&marks);
    return fits ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_potential_landmarks_in_x(const wpg_potential *potential, double t, double lo,
                                        double hi, wpg_numbers *places, wpg_error *error) {
    *places = (wpg_numbers){0};
    if (potential->formula) {
        return add_landmarks(&(wpg_section){potential->formula, WPG_VAR_X, {0, t}}, lo, hi,
                             DBL_EPSILON * wpg_domain_energy(&potential->domain), WPG_BRIEF_EFFORT,
                             places, error);
    }
    const double radians = potential->period > 0 ? 2 * M_PI * (hi - lo) / potential->period : 0;
    const size_t gaps = lo < hi ? (size_t)fmin(radians, MOST_PERIODIC) + 1 : 0;
    if (!WPG_RESIZE(places->values, gaps + 1)) {
        return wpg_fail_memory(error);
    }
    for (; places->count < gaps; places->count++) {
        places->values[places->count] = lo + (hi - lo) * (double)places->count / (double)gaps;
    }
    places->values[places->count++] = hi;
    return WPG_OK;
}

double wpg_potential_drive_effort(const wpg_potential *potential) {
    return 0.25 * WPG_FULL_EFFORT / (double)potential->drive_count;
}

wpg_status wpg_potential_landmarks_in_t(const wpg_potential *potential, wpg_numbers *times,
                                        wpg_error *error) {
    *times = (wpg_numbers){0};
    if (!WPG_RESIZE(times->values, 1)) {
        return wpg_fail_memory(error);
    }
    times->values[times->count++] = 0;
    for (size_t k = 0; k < potential->drive_count; k++) {
        if (add_landmarks(&potential->drives[k], 0, potential->domain.t_end, 0,
                          wpg_potential_drive_effort(potential), times, error) != WPG_OK) {
            free(times->values);
            *times = (wpg_numbers){0};
            return error->status;
        }
    }
    qsort(times->values, times->count, sizeof *times->values, increasing);
    size_t distinct = 1;
    for (size_t k = 1; k < times->count; k++) {
        if (times->values[k] > times->values[distinct - 1]) {
            times->values[distinct++] = times->values[k];
        }
    }
    times->count = distinct;
    return WPG_OK;
}
