/* Sets the contour up, and between steps fits its points to the tolerance. */
#include "hydro/contour/motion.h"

#include <float.h>
#include <stdlib.h>

#include "hydro/contour/remesh.h"
#include "support/memory.h"

/* The constants are choices, of accuracy against running time. At hydro.refine = 1, a segment may
 * be off by TOLERANCE of the area, and a velocity by DRESSING. */
static const double TOLERANCE = 3e-8, DRESSING = 1e-4;

/* Errors are judged against the area of the contour's own features, such as a ripple on a deep sea,
 * but against no less than this share of the whole. */
static const double LEAST_AREA = 1e-3;

/* Only at the start can points be placed exactly, so the first have this share of the tolerance. */
static const double FIRST_SHARE = 1e-2;

/* The tolerance tightens where a feature of V shortens the steps by more than this factor. */
static const double NEAR = 4;

/* hydro.cfl that leaves the steps as they are: its default on a grid. */
static const double PLAIN_CFL = 0.9;

/* The tolerance gives way by SLACKENING in each step that has more than SPARE_POINTS beyond
 * GROWTH_OF_POINTS times those of the start. */
static const double SLACKENING = 1.1;
enum { SPARE_POINTS = 4000, GROWTH_OF_POINTS = 4, MOST_PASSES = 40, PAIR_CELLS = 256 };

wpg_status wpg_motion_explain(const wpg_motion *motion, wpg_field_result result, wpg_error *error) {
    const wpg_model *model = motion->field.model;
    switch (result) {
    case WPG_FIELD_FOUND:
        return WPG_OK;
    case WPG_FIELD_NO_MEMORY:
        return wpg_fail_memory(error);
    case WPG_FIELD_BAD_FORCE:
        return wpg_fail_input(error, model->potential ? "potential" : "pair",
                              "near t = %g the Fermi contour reaches x = %.9g, where the force is "
                              "not finite; make it finite there, or hold the gas back",
                              motion->t, motion->field.undefined_at);
    case WPG_FIELD_UNSTABLE:
        return wpg_fail(error, WPG_FAILED,
                        "the solution broke down at t = %g: 1^dr is no longer positive, as when an "
                        "attractive gas collapses. Thin the initial state, or end earlier",
                        motion->t);
    default:
        return wpg_fail(error, WPG_FAILED,
                        "at t = %g the step has fallen below the rounding of t, as the Fermi "
                        "contour moves too abruptly; soften the forces there, or end earlier",
                        motion->t);
    }
}

static double area_of_features(const wpg_motion *motion) {
    const wpg_contour *contour = &motion->contour;
    double sum = 0;
    for (const wpg_arc *arc = contour->arcs; arc < contour->arcs + contour->arc_count; arc++) {
        const wpg_point *p = contour->points + arc->first;
        double lowest = p->theta, highest = lowest, length = 0;
        for (size_t k = 1; k < arc->count; k++) {
            lowest = fmin(lowest, p[k].theta);
            highest = fmax(highest, p[k].theta);
            length += fabs(p[k].x - p[k - 1].x);
        }
        sum += (highest - lowest) * length;
    }
    return fmin(fmax(sum, LEAST_AREA * motion->outline.area), motion->outline.area);
}

static wpg_status prepare_pass(wpg_motion *motion, wpg_error *error) {
    wpg_contour *contour = &motion->contour;
    if (contour->count > motion->capacity) {
        if (!WPG_RESIZE(motion->trial, contour->capacity) ||
            !WPG_RESIZE(motion->longest, contour->capacity) ||
            !WPG_RESIZE(motion->tolerances, contour->capacity) ||
            !WPG_RESIZE(motion->levels, 2 * contour->capacity) ||
            !WPG_RESIZE(motion->rates, WPG_STAGES * contour->capacity)) {
            return wpg_fail_memory(error);
        }
        motion->capacity = contour->capacity;
    }
    WPG_TRY(wpg_motion_explain(motion, wpg_field_place(&motion->field, contour, contour->points),
                               error));
    const wpg_place *places = motion->field.places;
    double range[2] = {INFINITY, -INFINITY}, fastest = 0;
    for (size_t i = 0; i < contour->count; i++) {
        fastest = fmax(fastest, fabs(contour->points[i].theta));
        range[0] = fmin(range[0], places[i].x);
        range[1] = fmax(range[1], places[i].x);
    }
    WPG_TRY(wpg_limits_cover(&motion->limits, range, fastest, error));
    if (motion->field.model->pair) {
        wpg_pair_field_follow(&motion->field.pair, range);
    }
    /* Points crowd at a narrow feature of V. With the usual area for each, they would leave it too
     * noisy to be thinned out again. */
    const double allowed = motion->slack * motion->tolerance * area_of_features(motion);
    for (size_t i = 0; i < contour->count; i++) {
        const double reach = wpg_limits_reach(&motion->limits, places[i].x);
        motion->longest[i] = reach / (2 * motion->refine);
        motion->tolerances[i] =
            allowed * fmin(fmax(NEAR * reach / motion->limits.farthest, LEAST_AREA), 1);
    }
    return WPG_OK;
}

wpg_status wpg_motion_remesh(wpg_motion *motion, bool may_remove, wpg_error *error) {
    const bool crowded = motion->contour.count > motion->most_points;
    motion->slack = crowded ? motion->slack * SLACKENING : fmax(motion->slack / SLACKENING, 1);
    WPG_TRY(prepare_pass(motion, error));
    if (may_remove && wpg_contour_relabel(&motion->contour, motion->field.shapes)) {
        wpg_contour_shape(&motion->contour, motion->contour.points, motion->field.shapes);
    }
    for (int passes = 0; passes < MOST_PASSES; passes++) {
        wpg_remesh pass = {.shapes = motion->field.shapes,
                           .longest = motion->longest,
                           .tolerances = motion->tolerances,
                           .may_remove = may_remove && passes == 0};
        if (!wpg_contour_remesh(&motion->contour, &pass)) {
            return wpg_fail_memory(error);
        }
        motion->misplaced += pass.misplaced;
        if (pass.changes == 0) {
            break;
        }
        WPG_TRY(prepare_pass(motion, error));
    }
    return WPG_OK;
}

wpg_status wpg_motion_set(wpg_motion *motion, const wpg_start *start, const wpg_model *model,
                          wpg_error *error) {
    const wpg_hydro_spec *spec = &start->settings->hydro;
    const double refine = spec->refine > 0 ? spec->refine : 1, finer = pow(refine, -WPG_STEP_ORDER);
    *motion = (wpg_motion){.contour.geometry = wpg_geometry_with(model->ring, model->walls),
                           .tolerance = fmax(TOLERANCE * finer, 64 * DBL_EPSILON),
                           .caution = spec->cfl > 0 ? spec->cfl / PLAIN_CFL : 1,
                           .refine = refine,
                           .slack = 1,
                           .most_points = SIZE_MAX,
                           .dt = INFINITY};
    wpg_outline *outline = &motion->outline;
    WPG_TRY(wpg_outline_trace(&motion->contour, start, motion->tolerance * FIRST_SHARE, outline,
                              error));
    motion->energy = start->number * outline->fastest * outline->fastest / 2;
    WPG_TRY(wpg_field_set(&motion->field, model, outline->fastest,
                          fmin(fmax(DRESSING * finer, 1e-10), 1e-2), error));
    WPG_TRY(wpg_limits_set(&motion->limits, start->settings, model, error));
    if (model->pair &&
        !wpg_pair_field_set(&motion->field.pair, model->pair, motion->contour.geometry,
                            outline->range, (size_t)ceil(PAIR_CELLS * fmax(refine, 0.25)))) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_motion_remesh(motion, false, error));
    motion->most_points =
        GROWTH_OF_POINTS * motion->contour.count + (size_t)(SPARE_POINTS * refine);
    return WPG_OK;
}

void wpg_motion_release(wpg_motion *motion) {
    wpg_contour_release(&motion->contour);
    wpg_field_release(&motion->field);
    wpg_limits_release(&motion->limits);
    free(motion->trial);
    free(motion->longest);
    free(motion->tolerances);
    free(motion->levels);
    free(motion->rates);
    *motion = (wpg_motion){0};
}

wpg_status wpg_motion_load(wpg_motion *motion, wpg_error *error) {
    const wpg_coupling *coupling = motion->field.model->coupling;
    const wpg_moment now = {.t = motion->t,
                            .c = coupling ? wpg_coupling_at(coupling, motion->t) : 1};
    return wpg_motion_explain(
        motion, wpg_field_load(&motion->field, &motion->contour, motion->contour.points, now),
        error);
}
