/* Samples c(t) at its landmarks, and fits the steps to it. The constants are choices. */
#include "hydro/ramp.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "formula/landmarks.h"
#include "model/coupling_layout.h"
#include "numerics/panels.h"
#include "numerics/search.h"
#include "support/memory.h"

/* Even times, for the shape of a polynomial. */
enum { EVEN_TIMES = 256 };

/* log c may depart from its parabola by this much in a step of full length. What a departure does
 * is undone with it, but for the motion meanwhile, so a shorter step allows more in proportion. */
static const double LARGEST_MISFIT = 1e-5;

/* A step is found to within this share of itself, and is at least this share of a stable one. */
static const double STEP_TOLERANCE = 0.02, SHORTEST = 1e-9;

double wpg_ramp_log(const wpg_ramp *ramp, double t) {
    return log(wpg_coupling_at(ramp->coupling, t));
}

static wpg_status choose_times(wpg_ramp *ramp, double t_end, wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(&(wpg_section){.formula = ramp->coupling->logarithm}, 0, t_end, 0,
                                  0.25 * WPG_FULL_EFFORT, &marks, error));
    ramp->count = marks.count + EVEN_TIMES;
    ramp->complete = marks.complete;
    ramp->times = wpg_allocate(2 * ramp->count, sizeof *ramp->times);
    for (size_t k = 0; ramp->times && k < ramp->count; k++) {
        ramp->times[k] = k < EVEN_TIMES ? t_end * (double)k / EVEN_TIMES : marks.at[k - EVEN_TIMES];
    }
    wpg_landmarks_release(&marks);
    return ramp->times ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_ramp_set(wpg_ramp *ramp, const wpg_coupling *coupling, double t_end,
                        wpg_error *error) {
    *ramp = (wpg_ramp){.coupling = coupling, .least = INFINITY};
    WPG_TRY(choose_times(ramp, t_end, error));
    qsort(ramp->times, ramp->count, sizeof *ramp->times, wpg_compare_doubles);
    ramp->logs = ramp->times + ramp->count;
    for (size_t k = 0; k < ramp->count; k++) {
        ramp->logs[k] = wpg_ramp_log(ramp, ramp->times[k]);
        ramp->least = fmin(ramp->least, exp(ramp->logs[k]));
        ramp->most = fmax(ramp->most, exp(ramp->logs[k]));
        ramp->variation += k > 0 ? fabs(ramp->logs[k] - ramp->logs[k - 1]) : 0;
    }
    return WPG_OK;
}

void wpg_ramp_release(wpg_ramp *ramp) {
    free(ramp->times);
    *ramp = (wpg_ramp){0};
}

static wpg_ramp_path path_between(const wpg_ramp *ramp, double t, double end) {
    return (wpg_ramp_path){wpg_ramp_log(ramp, t), wpg_ramp_log(ramp, t + (end - t) / 2),
                           wpg_ramp_log(ramp, end)};
}

static double misfit(wpg_ramp_path path, double share, double log_c) {
    return fabs(log_c - path.start - share * wpg_ramp_slope(path, share / 2));
}

static bool step_suits(const wpg_ramp *ramp, double t, double end, wpg_ramp_limits limits) {
    static const double TRIED[] = {0.2, 0.75};
    const wpg_ramp_path path = path_between(ramp, t, end);
    const double slope = fmax(fabs(wpg_ramp_slope(path, 0)), fabs(wpg_ramp_slope(path, 1)));
    const double length = fmin((end - t) / limits.duration, 1), allowed = LARGEST_MISFIT / length;
    bool suits = slope <= fmin(WPG_LARGEST_LOG_CHANGE, (1 - length) * limits.change);
    for (int k = 0; suits && k < 2; k++) {
        suits = misfit(path, TRIED[k], wpg_ramp_log(ramp, t + TRIED[k] * (end - t))) <= allowed;
    }
    for (size_t k = wpg_interval_of(ramp->times, ramp->count, t) + 1;
         suits && k < ramp->count && ramp->times[k] < end; k++) {
        suits = misfit(path, (ramp->times[k] - t) / (end - t), ramp->logs[k]) <= allowed;
    }
    return suits;
}

double wpg_ramp_limit_step(const wpg_ramp *ramp, double t, double end, wpg_ramp_limits limits,
                           wpg_ramp_path *path) {
    const double shortest = fmax(SHORTEST * limits.duration, 4 * DBL_EPSILON * t);
    double good = step_suits(ramp, t, end, limits) ? end : t;
    while (end - good > fmax(STEP_TOLERANCE * (good - t), shortest)) {
        const double trial = good + (end - good) / 2;
        *(step_suits(ramp, t, trial, limits) ? &good : &end) = trial;
    }
    const double log_c = wpg_ramp_log(ramp, t);
    *path = good > t ? path_between(ramp, t, good) : wpg_ramp_straight(log_c, log_c);
    return good > t ? good : end;
}
