/* Takes the contour through the switches and the rows, within the limit on work. */
#include "hydro/contour/solver.h"

#include "hydro/contour/rows.h"
#include "hydro/mean_field.h"

/* Rough measurements: the steps in the time that the fastest point needs to cross the gas, and the
 * work and the bytes of a point in a step while there is one sea. */
static const double STEPS_PER_CROSSING = 8, POINT_WORK = 1000, POINT_BYTES = 700;

/* The work is foretold from this many steps, which outlast a pulse, and so many slowdowns in a row
 * are no burst. Choices. */
enum { WINDOW = 512, RUNAWAY = 4 };

static wpg_status refuse_what_needs_a_grid(const wpg_settings *settings, wpg_error *error) {
    if (settings->initial.local.bragg != 0) {
        return wpg_fail_input(error, "initial.bragg",
                              "a Bragg pulse leaves states partly filled, so at temperature 0 "
                              "there is no Fermi contour to follow; give a low temperature above "
                              "0, or run wpg_mpi");
    }
    if (settings->hydro.x.count || settings->hydro.theta.count) {
        return wpg_fail_input(error, settings->hydro.x.count ? "hydro.x" : "hydro.theta",
                              "at temperature 0 the Fermi contour is followed without a grid; "
                              "leave this out, and use hydro.refine for more accuracy");
    }
    return WPG_OK;
}

static void summarise(wpg_contour_solver *solver) {
    const wpg_motion *motion = &solver->motion;
    wpg_hydro_contour *summary = &solver->summary;
    summary->points =
        motion->contour.count > summary->points ? motion->contour.count : summary->points;
    summary->seas = motion->field.most_seas > 1 ? motion->field.most_seas : 1;
    summary->steps = motion->steps;
    summary->curves = 0;
    for (size_t a = 0; a < motion->contour.arc_count; a++) {
        summary->curves += motion->contour.arcs[a].next <= a;
    }
}

static wpg_status start(wpg_contour_solver *solver, wpg_error *error) {
    wpg_motion_release(&solver->motion);
    WPG_TRY(wpg_motion_set(&solver->motion, &solver->plan->start, solver->plan->model, error));
    solver->summary = (wpg_hydro_contour){0};
    summarise(solver);
    return WPG_OK;
}

/* So that a dry run refuses what the first row would. */
static wpg_status check_charges(wpg_contour_solver *solver, wpg_error *error) {
    wpg_contour_rows rows = {.settings = solver->plan->settings};
    const wpg_status status =
        rows.settings->measure.charges.count > 0
            ? wpg_contour_rows_begin(&rows, &solver->motion, solver->plan->start.number, error)
            : WPG_OK;
    wpg_contour_rows_release(&rows);
    return status;
}

wpg_status wpg_contour_solver_set(wpg_contour_solver *solver, const wpg_plan *plan,
                                  wpg_outcome *outcome, wpg_error *error) {
    *solver = (wpg_contour_solver){.plan = plan};
    WPG_TRY(refuse_what_needs_a_grid(plan->settings, error));
    WPG_TRY(start(solver, error));
    const wpg_motion *motion = &solver->motion;
    const wpg_outline *outline = &motion->outline;
    if (plan->model->pair) {
        WPG_TRY(wpg_mean_field_check(plan->model->pair, motion->field.pair.spacing, error));
    }
    outcome->fields.at[WPG_HYDRO_UNRESOLVED].long_name =
        "share of the gas that the errors of the Fermi contour may have misplaced";
    outcome->grid = (wpg_hydro_grid){.x = {outline->range[0], outline->range[1], 0},
                                     .theta = {-outline->fastest, outline->fastest, 0}};
    /* A gas that is free to expand takes ever longer steps. */
    const wpg_geometry geometry = motion->contour.geometry;
    const double crossings = plan->t_end * outline->fastest /
                             wpg_length_or(geometry, outline->range[1] - outline->range[0]);
    const bool held = wpg_is_bounded(geometry) || plan->model->potential;
    const double points = (double)motion->contour.count;
    solver->cost = (wpg_hydro_cost){
        ceil(STEPS_PER_CROSSING * (held ? crossings : log1p(crossings)) / motion->caution) +
            (double)plan->settings->times.count,
        POINT_BYTES * points + sizeof(wpg_sea_model)};
    solver->work = solver->cost.steps * points * POINT_WORK;
    if (solver->work > plan->most_work) {
        return wpg_fail_input(error, "time",
                              "following the Fermi contour to t = %g would take %.2g updates, or "
                              "more once it folds, and the limit, which --max-work raises, is "
                              "%.3g; end earlier",
                              plan->t_end, solver->work, plan->most_work);
    }
    return check_charges(solver, error);
}

void wpg_contour_solver_release(wpg_contour_solver *solver) { wpg_motion_release(&solver->motion); }

typedef struct {
    wpg_contour_solver *solver;
    const wpg_hydro_observer *observer;
    wpg_error *error;
    double window_t, window_work; /* at the start of the present window of steps */
    double pace;                  /* work for each unit of time, in the last window */
    int slowdowns;                /* windows in a row that more than doubled it */
    size_t passed[2];             /* switches of V and of c */
} run;

/* The slower of the recent and the mean pace may be that of a burst of short steps, so the faster
 * one decides, unless the run keeps slowing down, as it does for a gas that falls to infinity. */
static wpg_status watch_cost(run *r) {
    const wpg_plan *plan = r->solver->plan;
    const wpg_motion *motion = &r->solver->motion;
    const double spent = wpg_field_work(&motion->field);
    double foretold = spent;
    if (motion->steps % WINDOW == 0) {
        const double recent = (spent - r->window_work) / (motion->t - r->window_t);
        r->slowdowns = recent > 2 * r->pace ? r->slowdowns + 1 : 0;
        r->pace = recent;
        const double pace = r->slowdowns >= RUNAWAY ? recent : fmin(spent / motion->t, recent);
        foretold += motion->steps > WINDOW ? pace * (plan->t_end - motion->t) : 0;
        r->window_t = motion->t;
        r->window_work = spent;
    }
    if (foretold > plan->most_work) {
        return wpg_fail(
            r->error, WPG_FAILED,
            "at t = %g the Fermi contour has %zu points, up to %zu seas and steps of "
            "%.2g, so reaching t = %g would pass the limit of %.3g updates, which "
            "--max-work raises. End earlier, soften the forces, lower hydro.refine, or run wpg_mpi",
            motion->t, motion->contour.count, r->solver->summary.seas, motion->dt, plan->t_end,
            plan->most_work);
    }
    if (POINT_BYTES * (double)motion->contour.count > plan->memory) {
        return wpg_fail(r->error, WPG_FAILED,
                        "at t = %g the %zu points of the Fermi contour outgrow the memory; end "
                        "earlier, or lower hydro.refine",
                        motion->t, motion->contour.count);
    }
    return WPG_OK;
}

static void tell_observer(const run *r) {
    summarise(r->solver);
    if (r->observer->stepped) {
        r->observer->stepped(r->observer->context, r->solver->motion.t);
    }
}

static wpg_status move_until(run *r, double until) {
    while (r->solver->motion.t < until) {
        WPG_TRY(wpg_motion_step(&r->solver->motion, until, r->error));
        tell_observer(r);
        WPG_TRY(watch_cost(r));
    }
    return WPG_OK;
}

/* The next one of V or c that has not been passed; at infinity if there is none. */
static wpg_switch next_switch(run *r) {
    const wpg_model *model = r->solver->plan->model;
    const wpg_switch *lists[2] = {NULL, NULL};
    const size_t counts[] = {model->potential ? wpg_potential_switches(model->potential, lists) : 0,
                             model->coupling ? wpg_coupling_switches(model->coupling, lists + 1)
                                             : 0};
    wpg_switch next = {INFINITY, INFINITY};
    for (size_t k = 0; k < 2; k++) {
        while (r->passed[k] < counts[k] && lists[k][r->passed[k]].after <= r->solver->motion.t) {
            r->passed[k]++;
        }
        if (r->passed[k] < counts[k] && lists[k][r->passed[k]].before < next.before) {
            next = lists[k][r->passed[k]];
        }
    }
    return next;
}

static wpg_status move_across_switches(run *r, double until) {
    for (wpg_switch next = next_switch(r); next.after <= until; next = next_switch(r)) {
        WPG_TRY(move_until(r, next.before));
        WPG_TRY(wpg_motion_switch(&r->solver->motion, next.after, r->error));
    }
    return move_until(r, until);
}

static wpg_status fill_rows(run *r, wpg_contour_rows *rows, wpg_outcome *outcome) {
    const wpg_plan *plan = r->solver->plan;
    wpg_motion *motion = &r->solver->motion;
    WPG_TRY(wpg_contour_rows_begin(rows, motion, plan->start.number, r->error));
    for (size_t row = 0; row < plan->settings->times.count; row++) {
        WPG_TRY(move_across_switches(r, plan->settings->times.values[row]));
        WPG_TRY(wpg_contour_rows_fill(rows, motion, row, &outcome->fields, r->error));
        outcome->drift = rows->drifts.largest_drift / rows->drifts.largest_kinetic;
        outcome->rows = row + 1;
        tell_observer(r);
    }
    return WPG_OK;
}

wpg_status wpg_contour_solve(wpg_contour_solver *solver, const wpg_hydro_observer *observer,
                             wpg_outcome *outcome, wpg_error *error) {
    const wpg_settings *settings = solver->plan->settings;
    if (solver->motion.t > 0 || solver->motion.steps > 0) {
        WPG_TRY(start(solver, error));
    }
    outcome->rows = 0;
    if (observer->started) {
        observer->started(observer->context, &outcome->grid, NULL);
    }
    run r = {.solver = solver, .observer = observer, .error = error};
    wpg_contour_rows rows = {.settings = settings};
    const wpg_status status = fill_rows(&r, &rows, outcome);
    wpg_contour_rows_release(&rows);
    return status;
}
