/* Refuses what would make a formula potential give wrong forces in silence: values that are not
 * finite, and jumps in x or at the seam of a ring (docs/formulas.md). */
#include <stdlib.h>

#include "force/formula_potential.h"
#include "formula/flaws.h"
#include "formula/jumps.h"
#include "formula/period.h"
#include "support/memory.h"
#include "support/sizes.h"

#define KEY "potential.V"

/* Choices, which bound the time to start. V is looked at at EVEN_TIMES and at its landmarks in t,
 * and at SAMPLES places for its level. Each check takes every so-many-th time, so as to evaluate
 * about EFFORT nodes. */
enum { EVEN_TIMES = 128, SAMPLES = 64, EFFORT = 1 << 25 };

/* The two ends of a ring may differ by a share of V's variation, or by a share of the gas's energy
 * where V is flat. Choices; the first admits a period that was typed to a few digits too few. The
 * variation counts only up to what the gas could climb. */
static const double SEAM_SHARE = 1e-6, SEAM_FLOOR = 1e-12, HIGHEST_VARIATION = 1e6;

/* Within this share of the starting range from a wall, V may overflow. A choice. */
static const double HARD_WALL = 0x1p-10;

enum { SEARCHED_CELLS = 16 }; /* on either side; two would do */

typedef struct {
    const wpg_potential_formula *V;
    wpg_numbers times; /* from 0, which is the only one for a static V */
    wpg_error *error;
} checker;

static wpg_section snapshot(const checker *check, double t) {
    return (wpg_section){check->V->formula, WPG_VAR_X, {0, t}};
}

static size_t stride_for(const checker *check, size_t evaluations) {
    return 1 + check->times.count * evaluations * (size_t)check->V->formula->count / EFFORT;
}

/* The range of the finite values among the samples. */
static wpg_interval sampled_range(const checker *check, const wpg_section *V) {
    double values[SAMPLES];
    for (size_t k = 0; k < SAMPLES; k++) {
        values[k] = wpg_sample_place(check->V->domain, k);
    }
    wpg_section_evaluate(V, SAMPLES, values, values, NULL);
    wpg_interval range = {NAN, NAN};
    for (size_t k = 0; k < SAMPLES; k++) {
        range = isfinite(values[k]) ? wpg_hull(range, (wpg_interval){values[k], values[k]}) : range;
    }
    return range;
}

/* Where to start looking, next to a wall at `end`, towards `other`. A V that rises to the wall may
 * be infinite on it, as 1/x is, and overflow close by: no packet gets there. */
static double clear_of_wall(const wpg_section *V, double end, double other) {
    const double way = HARD_WALL * (other - end);
    double step = copysign(WPG_END_INSET * (fabs(end) + fabs(other - end)), way);
    while (fabs(step) < fabs(way) && wpg_section_at(V, end + step) == HUGE_VAL) {
        step *= 2;
    }
    const bool rises =
        fabs(step) < fabs(way) && wpg_section_at(V, end + step) > wpg_section_at(V, end + way);
    return rises ? end + step : end;
}

static wpg_status check_start(const checker *check) {
    wpg_section V = snapshot(check, 0);
    const wpg_section later = snapshot(check, wpg_instant_after(check->V->domain, 0));
    const double x = wpg_sample_place(check->V->domain, 0);
    V = isnan(wpg_section_at(&V, x)) && !isnan(wpg_section_at(&later, x)) ? later : V;
    const wpg_geometry geometry = check->V->geometry;
    const double lo = check->V->domain->x_lo, hi = check->V->domain->x_hi;
    const bool walled = wpg_has_walls(geometry);
    double flaw = NAN;
    WPG_TRY(wpg_formula_first_flaw(&V, walled && lo == geometry.lo ? clear_of_wall(&V, lo, hi) : lo,
                                   walled && hi == geometry.hi ? clear_of_wall(&V, hi, lo) : hi,
                                   &flaw, check->error));
    return isnan(flaw) ? WPG_OK : wpg_formula_refuse_flaw(&V, flaw, check->error);
}

/* A V that fails all over the starting range, for more than an instant, would end the run there. */
static wpg_status check_later(const checker *check) {
    const double centre = wpg_domain_centre(check->V->domain);
    const wpg_section at_centre = {check->V->formula, WPG_VAR_T, {centre}};
    double t = NAN;
    WPG_TRY(wpg_formula_first_flaw(&at_centre, 0, check->V->domain->t_end, &t, check->error));
    for (size_t k = 0; !isnan(t) && k <= check->times.count; k += stride_for(check, SAMPLES)) {
        const wpg_section V = snapshot(check, k == 0 ? t : check->times.values[k - 1]);
        if (V.held[WPG_VAR_T] >= t && wpg_is_empty(sampled_range(check, &V)) &&
            !isfinite(wpg_section_at(&V, centre))) {
            return wpg_formula_refuse_flaw(&V, centre, check->error);
        }
    }
    return WPG_OK;
}

/* The places at which packets feel V. */
static wpg_interval space_of(const checker *check) {
    const wpg_geometry geometry = check->V->geometry;
    const double span =
        wpg_is_ring(geometry)
            ? geometry.period
            : (isfinite(geometry.lo) ? fabs(geometry.lo) : 0) +
                  (isfinite(geometry.hi) ? fabs(geometry.hi) : 0) +
                  fmin(wpg_domain_radius(check->V->domain), geometry.hi - geometry.lo);
    return (wpg_interval){geometry.lo + WPG_END_INSET * span, geometry.hi - WPG_END_INSET * span};
}

static wpg_status check_seam(const checker *check, double t) {
    const wpg_section V = snapshot(check, t);
    const wpg_interval ends = space_of(check);
    const double energy = wpg_domain_energy(check->V->domain);
    const double variation = wpg_width(sampled_range(check, &V));
    const double least =
        SEAM_SHARE * (energy > 0 ? fmin(variation, HIGHEST_VARIATION * energy) : variation) +
        SEAM_FLOOR * energy;
    const double left = wpg_section_at(&V, ends.lo), right = wpg_section_at(&V, ends.hi);
    if (!wpg_section_differs(&V, ends.lo, ends.hi, least) ||
        wpg_is_out_of_reach(check->V->domain, fmin(left, right) - sampled_range(check, &V).lo)) {
        return WPG_OK;
    }
    return wpg_fail_input(check->error, KEY,
                          "V does not join up on the ring: at t = %g it changes by %s from x = %g "
                          "to x = %g; make V periodic with a period that divides system.ring, or "
                          "let it die away before the seam",
                          t, wpg_domain_phrase(check->V->domain, right - left).text, ends.lo,
                          ends.hi);
}

/* What jumps in one factor need not jump in V, so V itself has the last word. */
static wpg_status check_jump(const checker *check, wpg_stretch across, double t) {
    const wpg_section V = snapshot(check, t);
    const wpg_domain *domain = check->V->domain;
    const wpg_interval space = space_of(check);
    if (!(across.lo >= space.lo && across.hi <= space.hi && wpg_jumps_across(&V, across, space))) {
        return WPG_OK;
    }
    const double below = wpg_section_at(&V, across.lo), above = wpg_section_at(&V, across.hi);
    if (!wpg_jump_matters(&V, domain, sampled_range(check, &V).lo, below, above)) {
        return WPG_OK;
    }
    const double x = across.lo <= 0 && across.hi >= 0 ? 0 : across.lo;
    wpg_fail_input(check->error, KEY,
                   "V jumps from %s to %s at x = %g (t = %g), and packets would cross a jump "
                   "without feeling any force; smooth it, as in height*(1 + tanh((x - "
                   "edge)/width))/2, with a width of several times speed*dt",
                   wpg_domain_phrase(domain, below).text, wpg_domain_phrase(domain, above).text, x,
                   t);
    return wpg_refuse_if_near(domain, WPG_TABLE_REACH * wpg_domain_radius(domain),
                              fabs(x - wpg_domain_centre(domain)), check->V->caveat, check->error);
}

/* Every jump of a shape in x, at all times, displaced with the term if there is one. */
static wpg_status check_shape(const checker *check, const wpg_section *shape,
                              const wpg_potential_term *term) {
    const wpg_domain *domain = check->V->domain;
    const bool moves = term && term->displacement;
    const double start = moves ? wpg_term_displacement(term, 0) : 0;
    wpg_interval space = moves ? (wpg_interval){-INFINITY, INFINITY} : space_of(check);
    if (!moves && wpg_is_ring(check->V->geometry)) { /* some cells of a lattice stand for all */
        const double cells =
            SEARCHED_CELLS * wpg_shortest_period(shape->formula, check->V->geometry.period);
        space = (wpg_interval){fmax(space.lo, -cells), fmin(space.hi, cells)};
    }
    wpg_jumps jumps = {0};
    wpg_status status = wpg_formula_jumps_outwards(shape, wpg_domain_centre(domain) + start,
                                                   wpg_domain_radius(domain), space.lo, space.hi,
                                                   &jumps, check->error);
    const size_t stride = stride_for(check, 4 * jumps.across.count);
    for (size_t k = 0; status == WPG_OK && k < check->times.count; k += stride) {
        const double t = check->times.values[k], shift = moves ? wpg_term_displacement(term, t) : 0;
        const double blur = WPG_END_INSET * fabs(shift); /* the rounding of the displacement */
        for (size_t i = 0; status == WPG_OK && i < jumps.across.count; i++) {
            wpg_stretch across = jumps.across.items[i];
            across.lo -= shift + blur;
            across.hi -= shift - blur;
            status = check_jump(check, across, t);
        }
    }
    wpg_note_blind_stretch(check->V->caveat, KEY, "x", jumps.blind);
    free(jumps.across.items);
    return status;
}

/* For a V that does not separate: jumps anywhere within `reach` radii of the centre, at any time.
 */
static wpg_status check_plane(const checker *check, double reach) {
    enum { MOST_SEARCHED = 256 }; /* boxes, evenly chosen; a choice */
    wpg_rectangles boxes;
    wpg_status status =
        wpg_formula_finest_boxes(check->V->formula, wpg_potential_formula_plane(check->V, reach),
                                 1U << WPG_VAR_X,
                                 WPG_LEAST_JUMP * wpg_domain_energy(check->V->domain), &boxes)
            ? WPG_OK
            : wpg_fail_memory(check->error);
    for (size_t k = 0; status == WPG_OK && k < boxes.count; k += 1 + boxes.count / MOST_SEARCHED) {
        const wpg_interval x = boxes.items[k].sides[WPG_VAR_X], t = boxes.items[k].sides[WPG_VAR_T];
        const wpg_section V = snapshot(check, 0.5 * t.lo + 0.5 * t.hi);
        wpg_jumps jumps = {0};
        status =
            wpg_formula_jumps(&V, x.lo - wpg_width(x), x.hi + wpg_width(x),
                              (double)WPG_FULL_EFFORT / MOST_SEARCHED / 4, &jumps, check->error);
        for (size_t i = 0; status == WPG_OK && i < jumps.across.count; i++) {
            status = check_jump(check, jumps.across.items[i], V.held[WPG_VAR_T]);
        }
        free(jumps.across.items);
    }
    free(boxes.items);
    return status;
}

static wpg_status check_at_all_times(const checker *check) {
    const wpg_potential_formula *V = check->V;
    if (V->drive_count > 0) {
        WPG_TRY(check_later(check));
    }
    for (size_t k = 0; k < V->term_count; k++) {
        WPG_TRY(check_shape(check, &(wpg_section){.formula = V->terms[k].of_x}, &V->terms[k]));
    }
    if (V->term_count == 0) {
        WPG_TRY(check_shape(check, &(wpg_section){.formula = V->formula}, NULL));
        WPG_TRY(check_plane(check, WPG_CLOSE_REACH));
        WPG_TRY(check_plane(check, WPG_TABLE_REACH));
    }
    for (size_t k = 0; wpg_is_ring(V->geometry) && k < check->times.count;
         k += stride_for(check, SAMPLES)) {
        WPG_TRY(check_seam(check, check->times.values[k]));
    }
    return WPG_OK;
}

wpg_status wpg_potential_formula_check(const wpg_potential *potential, wpg_error *error) {
    checker check = {.V = potential->state, .error = error};
    WPG_TRY(check_start(&check));
    WPG_TRY(wpg_potential_landmarks_in_t(potential, &check.times, error));
    const size_t even = potential->drive_count > 0 ? EVEN_TIMES : 0;
    wpg_status status =
        WPG_RESIZE(check.times.values, check.times.count + even) ? WPG_OK : wpg_fail_memory(error);
    for (size_t k = 1; status == WPG_OK && k <= even; k++) {
        check.times.values[check.times.count++] = potential->domain.t_end * wpg_even_share(k);
    }
    status = status == WPG_OK ? check_at_all_times(&check) : status;
    free(check.times.values);
    return status;
}
