/* When to search a potential that changes for features in x. */
#include <stdlib.h>

#include "force/potentials.h"
#include "hydro/plan/plan.h"
#include "numerics/panels.h"
#include "support/memory.h"

/* Adds to moved[k] the share of the drive's total variation that lies before landmark k. */
static void add_variation(const wpg_section *drive, const wpg_numbers *landmarks, double *values,
                          double *moved) {
    wpg_section_evaluate(drive, landmarks->count, landmarks->values, values, NULL);
    double total = 0, last = values[0];
    for (size_t k = 0; k < landmarks->count; k++) {
        total += isfinite(values[k] - last) ? fabs(values[k] - last) : 0;
        last = values[k];
        values[k] = total;
    }
    for (size_t k = 0; total > 0 && k < landmarks->count; k++) {
        moved[k] += values[k] / total;
    }
}

wpg_status wpg_plan_choose_looks(wpg_plan *plan, wpg_error *error) {
    const wpg_potential *potential = plan->model->potential;
    if (!potential || wpg_potential_is_static(potential)) {
        return WPG_OK;
    }
    WPG_TRY(wpg_potential_landmarks_in_t(potential, &plan->landmarks, error));
    const size_t count = plan->landmarks.count;
    double *moved = wpg_allocate(2 * count, sizeof *moved);
    if (!moved) {
        return wpg_fail_memory(error);
    }
    for (size_t k = 0; k < potential->drive_count; k++) {
        add_variation(&potential->drives[k], &plan->landmarks, moved + count, moved);
    }
    /* Shares of the golden ratio fall in step with no period. */
    for (int k = 0; k < WPG_SPREAD_LOOKS; k++) {
        const double share = fmod(k * 0.6180339887498949, 1);
        plan->looks[plan->look_count++] = share * plan->t_end;
        if (k > 0 && moved[count - 1] > 0) {
            const size_t before = wpg_interval_of(moved, count - 1, share * moved[count - 1]);
            plan->looks[plan->look_count++] = plan->landmarks.values[before + 1];
        }
    }
    free(moved);
    qsort(plan->looks, plan->look_count, sizeof *plan->looks, wpg_compare_doubles);
    return WPG_OK;
}
