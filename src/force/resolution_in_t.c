/* A step takes a drive for a straight line. At each landmark, this compares the drive's departure
 * from one with all that it does over some steps around, so a weak pulse counts like a strong one.
 */
#include "force/potentials.h"
#include "force/resolution.h"
#include "formula/landmarks.h"
#include "formula/separation.h"
#include "model/coupling_layout.h"

/* The departure may be this share of the change over STEPS_AROUND on either side. Choices: they
 * pass a kink or a square root, a Gaussian exp(-(t/w)^2) up to dt = 0.4 w, and 8 steps to a period.
 */
static const double MOST_DEPARTURE = 0.15;
enum { STEPS_AROUND = 64, SAMPLES_AROUND = 24 };

/* The step that is advised is this many times shorter than one that just passes. */
enum { MARGIN = 4 };

/* Departures below this share of a drive's range are the far tails of its features. A choice. */
static const double LEAST_SHARE = 1e-9;

/* A step may change log c by this much, and a departure below the second number does not count.
 * Choices. */
static const double MOST_COUPLING_STEP = 0.1, LEAST_COUPLING_FEATURE = 1e-4;

typedef struct {
    const wpg_section *section;
    const wpg_switch *switches;
    size_t switch_count;
    double end, least;
    wpg_interval smooth; /* the times between the two switches around the landmark in hand */
} drive;

static wpg_interval with(wpg_interval range, double value) {
    return wpg_hull(range, (wpg_interval){value, value});
}

static bool departs(const drive *g, double t, double step, double dt) {
    const double h = fmin(step, fmin(t - g->smooth.lo, g->smooth.hi - t));
    const double before = fmax(t - h, g->smooth.lo), after = fmin(t + h, g->smooth.hi);
    double at[] = {before, t, after};
    wpg_section_evaluate(g->section, 3, at, at, NULL);
    const double departure = fabs(at[1] - 0.5 * at[0] - 0.5 * at[2]);
    wpg_interval range = with(with((wpg_interval){at[0], at[0]}, at[1]), at[2]);
    if (!(h > 0 && departure > fmax(g->least, MOST_DEPARTURE * wpg_width(range)))) {
        return false;
    }
    double around[SAMPLES_AROUND];
    for (int k = 0; k < SAMPLES_AROUND; k++) {
        const double share = 2 * wpg_even_share((size_t)k) - 1;
        around[k] = fmin(fmax(t + share * STEPS_AROUND * dt, 0), g->end);
    }
    wpg_section_evaluate(g->section, SAMPLES_AROUND, around, around, NULL);
    for (int k = 0; k < SAMPLES_AROUND; k++) {
        range = with(range, around[k]);
    }
    return departure > MOST_DEPARTURE * wpg_width(range) &&
           wpg_section_differs(g->section, t,
                               fabs(at[0] - at[1]) > fabs(at[2] - at[1]) ? before : after, 0);
}

/* A second length of step catches an oscillation that the first one meets in phase. */
static bool is_resolved(const drive *g, double t, double dt) {
    return !departs(g, t, dt, dt) && !departs(g, t, M_SQRT1_2 * dt, dt);
}

/* Sets `smooth` for times that come in order; `next` starts at 0. */
static void move_to(drive *g, double t, size_t *next) {
    while (*next < g->switch_count && g->switches[*next].after <= t) {
        ++*next;
    }
    g->smooth = (wpg_interval){*next > 0 ? g->switches[*next - 1].after : 0,
                               *next < g->switch_count ? g->switches[*next].before : g->end};
}

static void shorten(drive *g, const wpg_landmarks *marks, double shortest, wpg_resolution *needed) {
    size_t next = 0;
    for (size_t k = 0; k < marks->count; k++) {
        const double t = marks->at[k];
        move_to(g, t, &next);
        while (needed->dt > shortest && !is_resolved(g, t, needed->dt)) {
            *needed = (wpg_resolution){needed->dt / 2, t};
        }
    }
}

static wpg_status resolve_drive(const wpg_potential *potential, const wpg_section *section,
                                double shortest, wpg_resolution *needed, wpg_error *error) {
    const double effort = wpg_potential_drive_effort(potential);
    drive g = {section, potential->switches, potential->switch_count,
               .end = potential->domain.t_end};
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(section, 0, g.end, 0, effort, &marks, error));
    wpg_interval range = {NAN, NAN};
    for (size_t k = 0; k < marks.count; k++) {
        range = with(range, wpg_section_at(section, marks.at[k]));
    }
    g.least = isfinite(wpg_width(range)) ? LEAST_SHARE * wpg_width(range) : 0;
    if (wpg_formula_depends_on(section->formula, WPG_VAR_X)) {
        g.least = fmax(g.least, WPG_LEAST_FEATURE * wpg_domain_energy(&potential->domain));
    }
    shorten(&g, &marks, shortest, needed);
    wpg_landmarks_release(&marks);
    return WPG_OK;
}

wpg_status wpg_resolve_drives(const wpg_potential *potential, double dt, wpg_resolution *needed,
                              wpg_error *error) {
    *needed = (wpg_resolution){dt, 0};
    for (size_t k = 0; k < potential->drive_count; k++) {
        WPG_TRY(resolve_drive(potential, &potential->drives[k], ldexp(dt, -WPG_MOST_HALVINGS),
                              needed, error));
    }
    needed->dt /= needed->dt < dt ? MARGIN : 1;
    return WPG_OK;
}

/* The largest change from t to a time within `span` of it, short of any switch. */
static double change_around(const drive *g, double t, double span) {
    double at[] = {t - span, t - M_SQRT1_2 * span, t + M_SQRT1_2 * span, t + span}, change = 0;
    const double here = wpg_section_at(g->section, t);
    for (size_t k = 0; k < sizeof at / sizeof *at; k++) {
        const double there =
            wpg_section_at(g->section, fmin(fmax(at[k], g->smooth.lo), g->smooth.hi));
        change = fmax(change, fabs(there - here));
    }
    return change;
}

wpg_status wpg_resolve_coupling(const wpg_coupling *coupling, double dt, wpg_function collision,
                                wpg_coupling_pace *pace, wpg_error *error) {
    const wpg_section logarithm = {.formula = coupling->logarithm};
    drive g = {&logarithm, coupling->switches, coupling->switch_count, coupling->t_end,
               .least = LEAST_COUPLING_FEATURE};
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(&logarithm, 0, g.end, 0, 0.25 * WPG_FULL_EFFORT, &marks, error));
    const double shortest = ldexp(dt, -WPG_MOST_HALVINGS);
    *pace = (wpg_coupling_pace){.needed = {dt, 0}};
    shorten(&g, &marks, shortest, &pace->needed);
    size_t next = 0;
    for (size_t k = 0; k < marks.count; k++) {
        const double t = marks.at[k];
        move_to(&g, t, &next);
        while (pace->needed.dt > shortest &&
               change_around(&g, t, pace->needed.dt) > MOST_COUPLING_STEP) {
            pace->needed = (wpg_resolution){pace->needed.dt / 2, t};
        }
        const double change =
            change_around(&g, t, collision.at(wpg_coupling_at(coupling, t), collision.context));
        if (change > pace->change) {
            pace->change = change;
            pace->when = t;
        }
    }
    pace->needed.dt /= pace->needed.dt < dt ? MARGIN : 1;
    wpg_landmarks_release(&marks);
    return WPG_OK;
}
