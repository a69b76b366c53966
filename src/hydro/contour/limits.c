/* The features come from the formulas' landmarks, so none is too narrow. The constants are choices.
 */
#include "hydro/contour/limits.h"

#include <float.h>
#include <stdlib.h>

#include "force/potentials.h"
#include "formula/landmarks.h"
#include "model/coupling_layout.h"
#include "numerics/panels.h"
#include "numerics/search.h"
#include "support/memory.h"

/* A step moves a point by at most STAGE_SPACINGS of the spacings that a feature needs, plus
 * APPROACH of the way to it, and by at most 1 / FEWEST_STEPS of the range that was searched. */
static const double STAGE_SPACINGS = 4, APPROACH = 0.5, FEWEST_STEPS = 8;

/* A landmark in t is dropped while a drive has changed by less than these shares of its range and,
 * times the time, of its whole effect. That leaves out the far tails of pulses. */
static const double SLIGHT_CHANGE = 0.05, SLIGHT_EFFECT = 1e-8;
enum { LANDMARKS_PER_STEP = 2 };

static bool add_times(wpg_places *times, const wpg_landmarks *marks, const double *values) {
    double lowest = INFINITY, highest = -INFINITY, effect = 0;
    for (size_t k = 0; k < marks->count; k++) {
        const double part =
            k > 0 ? fabs(values[k] - values[k - 1]) * (marks->at[k] - marks->at[k - 1]) : 0;
        effect += isfinite(part) ? part : 0;
        lowest = fmin(lowest, values[k]);
        highest = fmax(highest, values[k]);
    }
    bool done = true;
    for (size_t k = 1, kept = 0; done && k + 1 < marks->count; k++) {
        const double change = fabs(values[k + 1] - values[kept]);
        if (!(change <= SLIGHT_CHANGE * (highest - lowest) &&
              change * (marks->at[k + 1] - marks->at[kept]) <= SLIGHT_EFFECT * effect)) {
            done = wpg_places_add(times, marks->at[k]);
            kept = k;
        }
    }
    return done;
}

static wpg_status add_drive(wpg_limits *limits, const wpg_section *drive, double effort,
                            wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(drive, 0, limits->plan.t_end, 0, effort, &marks, error));
    double *values = wpg_allocate(marks.count, sizeof *values);
    if (values) {
        wpg_section_evaluate(drive, marks.count, marks.at, values, NULL);
    }
    const bool done = values && add_times(&limits->times, &marks, values);
    free(values);
    wpg_landmarks_release(&marks);
    return done ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_limits_set(wpg_limits *limits, const wpg_settings *settings, const wpg_model *model,
                          wpg_error *error) {
    *limits = (wpg_limits){.plan = {.settings = settings,
                                    .model = model,
                                    .t_end = settings->times.values[settings->times.count - 1]},
                           .geometry = wpg_geometry_with(model->ring, model->walls),
                           .searched = {INFINITY, -INFINITY}};
    WPG_TRY(wpg_plan_choose_looks(&limits->plan, error));
    const wpg_potential *potential = model->potential;
    for (size_t k = 0; potential && k < potential->drive_count; k++) {
        WPG_TRY(
            add_drive(limits, potential->drives + k, wpg_potential_drive_effort(potential), error));
    }
    if (model->coupling) {
        const wpg_section drive = {.formula = model->coupling->logarithm};
        WPG_TRY(add_drive(limits, &drive, WPG_FULL_EFFORT, error));
    }
    wpg_places_sort(&limits->times);
    return WPG_OK;
}

void wpg_limits_release(wpg_limits *limits) {
    wpg_plan_release(&limits->plan);
    free(limits->needs.at);
    free(limits->times.at);
    *limits = (wpg_limits){0};
}

static int by_place(const void *one, const void *other) {
    return wpg_compare_doubles(&((const wpg_need *)one)->x, &((const wpg_need *)other)->x);
}

/* Lets each need stand for all beyond it, so that the nearest on either side decide. */
static void take_envelope(wpg_needs *needs) {
    wpg_need *at = needs->at;
    qsort(at, needs->count, sizeof *at, by_place);
    for (size_t k = 0; k < needs->count; k++) {
        at[k].spacing *= STAGE_SPACINGS;
        if (k > 0) {
            at[k].spacing =
                fmin(at[k].spacing, at[k - 1].spacing + APPROACH * (at[k].x - at[k - 1].x));
        }
    }
    for (size_t k = needs->count - 1; k-- > 0;) {
        at[k].spacing = fmin(at[k].spacing, at[k + 1].spacing + APPROACH * (at[k + 1].x - at[k].x));
    }
}

static wpg_status search(wpg_limits *limits, wpg_error *error) {
    const wpg_plan *plan = &limits->plan;
    wpg_needs *needs = &limits->needs;
    needs->count = 0;
    for (size_t k = 0; k == 0 || k < plan->look_count; k++) {
        const wpg_extent extent = {plan->looks[k], limits->searched[0], limits->searched[1],
                                   DBL_MAX};
        WPG_TRY(wpg_features_find(needs, plan->model->potential, extent, limits->energy,
                                  limits->farthest / STAGE_SPACINGS, error));
    }
    const size_t count = wpg_is_ring(limits->geometry) ? needs->count : 0;
    for (size_t k = 0; k < count; k++) {
        wpg_need image = needs->at[k];
        image.x -= copysign(limits->geometry.period, image.x);
        WPG_TRY(wpg_needs_append(needs, image, error));
    }
    if (needs->count > 0) {
        take_envelope(needs);
    }
    return WPG_OK;
}

wpg_status wpg_limits_cover(wpg_limits *limits, const double range[2], double fastest,
                            wpg_error *error) {
    limits->energy = fmax(limits->energy, fastest * fastest / 2);
    const wpg_geometry geometry = limits->geometry;
    double *searched = limits->searched;
    if (fmax(range[0] - limits->farthest, geometry.lo) >= searched[0] &&
        fmin(range[1] + limits->farthest, geometry.hi) <= searched[1]) {
        return WPG_OK;
    }
    const double lo = fmin(range[0], searched[0]), hi = fmax(range[1], searched[1]);
    searched[0] = fmax(fmin(searched[0], range[0] - (hi - lo) / 2), geometry.lo);
    searched[1] = fmin(fmax(searched[1], range[1] + (hi - lo) / 2), geometry.hi);
    if (wpg_is_ring(geometry) && (searched[0] == geometry.lo || searched[1] == geometry.hi)) {
        wpg_fill_if_bounded(geometry, searched, searched + 1);
    }
    limits->farthest = (searched[1] - searched[0]) / FEWEST_STEPS;
    return limits->plan.model->potential ? search(limits, error) : WPG_OK;
}

double wpg_limits_reach(const wpg_limits *limits, double x) {
    const wpg_need *at = limits->needs.at;
    size_t below = 0;
    for (size_t count = limits->needs.count; count > 1; count -= count / 2) {
        below += at[below + count / 2].x <= x ? count / 2 : 0;
    }
    double reach = limits->farthest;
    for (size_t k = below; k < below + 2 && k < limits->needs.count; k++) {
        reach = fmin(reach, at[k].spacing + APPROACH * fabs(x - at[k].x));
    }
    return reach;
}

double wpg_limits_end(const wpg_limits *limits, double t) {
    const wpg_places *times = &limits->times;
    if (times->count == 0) {
        return INFINITY;
    }
    const size_t passed = t < times->at[0] ? 0 : wpg_interval_of(times->at, times->count, t) + 1;
    /* The first landmark after a long quiet time begins a pulse, so a step ends there. */
    const size_t next = passed + LANDMARKS_PER_STEP - 1;
    if (next < times->count && times->at[next] - times->at[passed] >= (times->at[passed] - t) / 4) {
        return times->at[next];
    }
    return passed < times->count ? times->at[passed] : INFINITY;
}
