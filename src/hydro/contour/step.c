/* Runge-Kutta steps of order five, with the embedded estimate of Cash 1990. The points follow
 * characteristics, so accuracy alone limits a step. */
#include <string.h>

#include "force/potentials.h"
#include "hydro/contour/motion.h"
#include "hydro/contour/remesh.h"
#include "numerics/dense.h"

enum { STAGES = WPG_STAGES, ORDER = WPG_STEP_ORDER };
static const double TIMES[STAGES + 1] = {0, 1.0 / 5, 3.0 / 10, 3.0 / 5, 1, 7.0 / 8, 1};

/* The last row gives the result. */
static const double WEIGHTS[STAGES + 1][STAGES] = {
    {0},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {3.0 / 10, -9.0 / 10, 6.0 / 5},
    {-11.0 / 54, 5.0 / 2, -70.0 / 27, 35.0 / 27},
    {1631.0 / 55296, 175.0 / 512, 575.0 / 13824, 44275.0 / 110592, 253.0 / 4096},
    {37.0 / 378, 0, 250.0 / 621, 125.0 / 594, 0, 512.0 / 1771}};
static const double LOWER_ORDER[STAGES] = {2825.0 / 27648, 0,      18575.0 / 48384, 13525.0 / 55296,
                                           277.0 / 14336,  1.0 / 4};

/* The rest are choices, of accuracy against running time. The work of a step may be off by this
 * share of the energy, and so may its change of log c. */
static const double WORK = 1e-7;

/* A step may move a point across the contour by so many times a segment's error, and may leave a
 * segment with so many times its error before new points mend it. */
static const double STEP_ERROR = 1.5, MOST_STRETCHING = 30;

/* The next step aims this far below the limit, and changes by these factors at most. */
static const double SAFETY = 0.85, MOST_GROWTH = 3, MOST_SHRINKING = 0.2;

/* A point whose velocity changes by less than this share does not turn. A change of V below this
 * share of it may be the rounding, or the error of a table. */
static const double STEADY = 0.5, ROUNDING = 1e-11;

/* The stages moved x without the impulse that they missed. That error differs from one point to the
 * next, and such noise costs points ever after, so it counts this many times. */
static const double KINK_WEIGHT = 10;

/* What a step advances: time, or within a jump of c a number from 0 to 1. */
typedef struct {
    double *now, *step;
    bool frozen;
    double from, to; /* c */
} course;

static wpg_moment moment_at(const wpg_motion *motion, const course *way, double s) {
    const wpg_coupling *coupling = motion->field.model->coupling;
    if (way->frozen) {
        const double rate = log(way->to / way->from);
        return (wpg_moment){motion->t, way->from * exp(rate * s), rate, true};
    }
    if (!coupling) {
        return (wpg_moment){.t = s, .c = 1};
    }
    const double c = wpg_coupling_at(coupling, s);
    return (wpg_moment){s, c, wpg_coupling_rate(coupling, s) / c, false};
}

/* The mean of the sign of the force on the way. It flips at a wall, and stages that sampled the
 * flip would make the step one of first order. */
static double mean_sign(wpg_geometry geometry, double from, double to) {
    if (!wpg_has_walls(geometry)) {
        return 1;
    }
    const wpg_place start = wpg_place_of(geometry, from), end = wpg_place_of(geometry, to);
    return start.copy == end.copy ? wpg_copy_sign(geometry, start.copy)
                                  : (end.x - start.x) / (to - from);
}

static wpg_point displacement(const wpg_motion *motion, size_t i, const double *weights,
                              size_t stages, double dt) {
    wpg_point_rate sum = {0};
    for (size_t k = 0; k < stages; k++) {
        const wpg_point_rate *rate = motion->rates + k * motion->capacity + i;
        sum.velocity += weights[k] * rate->velocity;
        sum.ramp += weights[k] * rate->ramp;
        sum.force += weights[k] * rate->force;
    }
    const double x = motion->contour.points[i].x;
    const double sign = mean_sign(motion->contour.geometry, x, x + dt * sum.velocity);
    return (wpg_point){dt * sum.velocity, dt * (sum.ramp + fmax(-1, fmin(sign, 1)) * sum.force)};
}

typedef struct {
    double start, end;
    bool mends; /* the impulses, as V is static and may have kinks */
    wpg_moment moments[STAGES];
    double powers[STAGES], momenta[STAGES];
    double excess;    /* the largest error over its limit */
    double misplaced; /* their sum */
    double work;
} trial;

static wpg_field_result find_rates(wpg_motion *motion, trial *step, size_t stage) {
    wpg_field *field = &motion->field;
    const wpg_moment moment = step->moments[stage];
    wpg_field_result result = wpg_field_load(field, &motion->contour, motion->trial, moment);
    if (result == WPG_FIELD_FOUND) {
        result = wpg_field_rates(field, &motion->contour, motion->trial, moment,
                                 motion->rates + stage * motion->capacity, step->powers + stage);
    }
    step->momenta[stage] = moment.frozen ? 0 : field->momentum;
    return result;
}

/* Stages that straddle a kink of V sample a jump of the force, and err at first order. The change
 * of V tells what they have missed of the integral of F v, and so of theta, unless the point turns.
 */
static double missed_impulse(const wpg_motion *motion, size_t i, const double *weights, double dt) {
    const wpg_geometry geometry = motion->contour.geometry;
    const double copy = wpg_place_of(geometry, motion->contour.points[i].x).copy;
    const double before = motion->levels[i], after = motion->levels[motion->capacity + i];
    double velocity = 0, missed = before - after;
    for (size_t k = 0; k < STAGES; k++) {
        const wpg_point_rate *rate = motion->rates + k * motion->capacity + i;
        if (!(fabs(rate->velocity / motion->rates[i].velocity - 1) < STEADY)) {
            return 0;
        }
        velocity += weights[k] * rate->velocity;
        missed -= dt * weights[k] * wpg_copy_sign(geometry, copy) * rate->external * rate->velocity;
    }
    return copy == motion->field.places[i].copy &&
                   fabs(missed) >
                       ROUNDING * fabs(before) +
                           ROUNDING * fabs(motion->trial[i].x * motion->rates[i].external)
               ? missed / velocity
               : 0;
}

static void find_levels(wpg_motion *motion, double t, double *levels) {
    wpg_field *field = &motion->field;
    for (size_t i = 0; i < motion->contour.count; i++) {
        field->x[i] = field->places[i].x;
    }
    wpg_potential_values(field->model->potential, t, motion->contour.count, field->x, levels);
}

/* Only what moves a point across the contour counts, and not what moves it along. */
static void judge_points(const wpg_motion *motion, trial *step) {
    const wpg_contour *contour = &motion->contour;
    const double dt = step->end - step->start, share = STEP_ERROR * pow(motion->caution, ORDER);
    for (size_t i = 0; i < contour->count; i++) {
        const wpg_point high = displacement(motion, i, WEIGHTS[STAGES], STAGES, dt);
        const wpg_point low = displacement(motion, i, LOWER_ORDER, STAGES, dt);
        wpg_point slip = {high.x - low.x, high.theta - low.theta};
        if (step->mends) {
            const double missed = missed_impulse(motion, i, WEIGHTS[STAGES], dt);
            slip.theta += missed - missed_impulse(motion, i, LOWER_ORDER, dt);
            slip.x += copysign(KINK_WEIGHT * missed * dt, slip.x);
        }
        const double allowed = motion->tolerances[i];
        double area = 0, excess = pow(fabs(high.x) / (4 * motion->longest[i]), ORDER);
        if (i > 0 && contour->spans[i - 1] > 0) {
            area = fabs(wpg_cross(slip, wpg_chord(motion->trial, i - 1)));
        }
        if (contour->spans[i] > 0) {
            area = fmax(area, fabs(wpg_cross(slip, wpg_chord(motion->trial, i))));
            const double error = wpg_segment_error(contour, motion->trial, motion->field.shapes, i);
            excess = fmax(excess, error / (MOST_STRETCHING * allowed));
        }
        step->excess = fmax(step->excess, fmax(excess, area / (share * allowed)));
        step->misplaced += area;
    }
}

/* The stages must add up to the true change of c, and agree on the work. */
static void judge_drives(const wpg_motion *motion, trial *step) {
    const double dt = step->end - step->start;
    double growth = 0, slip = 0;
    for (size_t k = 0; k < STAGES; k++) {
        step->work += dt * WEIGHTS[STAGES][k] * step->powers[k];
        slip += dt * (WEIGHTS[STAGES][k] - LOWER_ORDER[k]) * step->powers[k];
        growth += dt * WEIGHTS[STAGES][k] * step->moments[k].ramp;
    }
    enum { AT_END = 4 };
    const double missed = fabs(growth - log(step->moments[AT_END].c / step->moments[0].c));
    const double energy = motion->energy + fabs(motion->work) + fabs(step->work);
    step->excess = fmax(step->excess, fmax(missed, fabs(slip) / energy) / (WORK * motion->slack));
}

/* The rates of the first stage are known. */
static wpg_field_result attempt(wpg_motion *motion, const course *way, trial *step) {
    const wpg_contour *contour = &motion->contour;
    const double dt = step->end - step->start;
    wpg_field_result result = WPG_FIELD_FOUND;
    for (size_t stage = 1; result == WPG_FIELD_FOUND && stage <= STAGES; stage++) {
        for (size_t i = 0; i < contour->count; i++) {
            const wpg_point move = displacement(motion, i, WEIGHTS[stage], stage, dt);
            motion->trial[i] =
                (wpg_point){contour->points[i].x + move.x, contour->points[i].theta + move.theta};
        }
        if (stage < STAGES) {
            const double s = TIMES[stage] < 1 ? step->start + TIMES[stage] * dt : step->end;
            step->moments[stage] = moment_at(motion, way, s);
            result = find_rates(motion, step, stage);
        } else {
            result = wpg_field_place(&motion->field, contour, motion->trial);
        }
    }
    if (result == WPG_FIELD_FOUND && step->mends) {
        find_levels(motion, step->end, motion->levels + motion->capacity);
        for (size_t i = 0; i < contour->count; i++) {
            motion->trial[i].theta += missed_impulse(motion, i, WEIGHTS[STAGES], dt);
        }
        result = wpg_field_place(&motion->field, contour, motion->trial);
    }
    step->excess = result == WPG_FIELD_FOUND ? 0 : INFINITY;
    step->misplaced = step->work = 0;
    if (result == WPG_FIELD_FOUND) {
        judge_points(motion, step);
        judge_drives(motion, step);
    }
    return result;
}

static double longest_step(const wpg_motion *motion) {
    double dt = INFINITY;
    for (size_t i = 0; i < motion->contour.count; i++) {
        const double reach = 2 * motion->caution * motion->longest[i];
        dt = fmin(dt, reach / fabs(motion->rates[i].velocity));
        dt = fmin(dt, sqrt(reach / fabs(motion->rates[i].force)));
    }
    return dt;
}

static wpg_status advance(wpg_motion *motion, const course *way, double until, wpg_error *error) {
    wpg_contour *contour = &motion->contour;
    trial step = {.start = *way->now, .moments = {moment_at(motion, way, *way->now)}};
    memcpy(motion->trial, contour->points, contour->count * sizeof *motion->trial);
    WPG_TRY(wpg_motion_explain(motion, find_rates(motion, &step, 0), error));
    const wpg_potential *potential = motion->field.model->potential;
    step.mends = !way->frozen && potential && potential->formula && !potential->driven;
    if (step.mends) {
        find_levels(motion, step.start, motion->levels);
    }
    double dt = fmin(*way->step, longest_step(motion)), growth = MOST_GROWTH;
    wpg_field_result result = WPG_FIELD_FOUND;
    for (bool taken = false; !taken;) {
        /* Two even steps are better than a long one and a stub. */
        const double left = until - step.start;
        step.end = left <= dt ? until : step.start + fmin(dt, left / 2);
        if (!(step.end > step.start) || result == WPG_FIELD_NO_MEMORY) {
            return wpg_motion_explain(motion, result ? result : WPG_FIELD_FLUNG, error);
        }
        result = attempt(motion, way, &step);
        taken = step.excess <= 1;
        const double tried = step.end - step.start;
        const double factor = fmax(SAFETY * pow(step.excess, -1.0 / ORDER), MOST_SHRINKING);
        dt = taken ? fmin(factor * tried, fmax(growth * tried, dt)) : factor * fmin(tried, dt);
        growth = 1;
    }
    memcpy(contour->points, motion->trial, contour->count * sizeof *motion->trial);
    *way->now = step.end;
    *way->step = dt;
    motion->work += step.work;
    motion->way += (step.end - step.start) * wpg_dot(STAGES, WEIGHTS[STAGES], step.momenta);
    motion->misplaced += step.misplaced;
    motion->steps++;
    return wpg_motion_remesh(motion, true, error);
}

wpg_status wpg_motion_step(wpg_motion *motion, double until, wpg_error *error) {
    const course way = {.now = &motion->t, .step = &motion->dt};
    return advance(motion, &way, fmin(until, wpg_limits_end(&motion->limits, motion->t)), error);
}

/* A jump of c is the limit of a quick ramp, in which no point has the time to move in x. */
wpg_status wpg_motion_switch(wpg_motion *motion, double after, wpg_error *error) {
    wpg_field *field = &motion->field;
    WPG_TRY(wpg_motion_load(motion, error));
    WPG_TRY(wpg_motion_explain(motion, wpg_field_weigh(field), error));
    motion->work +=
        wpg_field_external_energy(field, after) - wpg_field_external_energy(field, motion->t);
    const wpg_coupling *coupling = field->model->coupling;
    if (coupling) {
        double s = 0, step = 1;
        const course way = {&s, &step, true, wpg_coupling_at(coupling, motion->t),
                            wpg_coupling_at(coupling, after)};
        while (s < 1 && way.from != way.to) {
            WPG_TRY(advance(motion, &way, 1, error));
        }
    }
    motion->t = after;
    return WPG_OK;
}
