/* Finds where a formula for rho or n has its packets, by branch and bound (Moore 1966). The plane
 * starts as one box for each octave of theta, and the box that may hide the most packets is halved
 * first. So whatever stays hidden holds fewer than the last box that was halved. */
#include <math.h>
#include <stdlib.h>

#include "support/memory.h"
#include "thermo/convolution.h"
#include "thermo/profile_source.h"

enum { X, THETA, AXES };

/* Octaves to either side of the unit, which is 1 at first: 2^170 = 1e51 is beyond the speed of the
 * highest temperature. */
enum { OCTAVES = 170, FIRST_BOXES = 2 * (2 * OCTAVES + 1) };

/* The search ends when no box can hide this share of the packets, or after halving so many; a long
 * formula gets the fewer. Trimming the range halves some more. All are choices. */
static const double HIDDEN = 1e-10;
enum { MOST_HALVINGS = 8192, LEAST_HALVINGS = 1024, TRIMMING_HALVINGS = 4096 };

/* A box with no finite bound comes first only down to this depth: along a line such as that of
 * sin(x)/x, its parts have none either. */
enum { BLIND_DEPTH = 6 };

/* A box is halved along the axis that leaves less hidden by this factor, or else along each in
 * turn. */
static const double BETTER = 0.9;

/* The share of the packets cut off on each side. A choice: under 1e-12 in all, as for a thermal
 * state. Each end is found to END_SHARE of the range, and gets that much more. */
static const double TAIL = 2e-13, END_SHARE = 0.01;

/* rho has not died away if its range shrinks by LONG_TAIL, twice over, when TAIL_STEP times as many
 * packets are cut off. Choices, which refuse the powers of theta that leave the energy infinite. */
static const double TAIL_STEP = 1000, LONG_TAIL = 16;

/* A box needs a probe of its own if it differs by this share from what even probes would see to
 * both sides of it. Each probe in x costs an integral, hence their limit. Choices. */
static const double CONTRAST = 1e-3;
enum { EVEN_RAPIDITIES = 512, MOST_PROBES = 4096 };

/* Boxes along an oblique jump stay in doubt, and may hide up to this share of the packets in all. A
 * ridge too narrow to have been sampled holds far fewer than the bounds of its boxes. A choice. */
static const double CLEAR = 0.01;

enum { SPEED_PLACES = 16 }; /* a choice; any would do that meet the gas */

/* Places within a box: near its middle, then near its corners. None is a round number. */
static const double SAMPLES[][AXES] = {
    {0.4903, 0.5107}, {0.0013, 0.0017}, {0.9989, 0.0019}, {0.0023, 0.9971}, {0.9979, 0.9983}};

typedef struct {
    wpg_interval side[AXES];
    int halvings[AXES];
    double seen;   /* packets, at the highest sample */
    double hidden; /* packets that the samples may have missed */
    bool blind;    /* there is no bound, so `hidden` is a guess */
} box;

typedef struct {
    wpg_source *source;
    double unit; /* of the octaves */
    wpg_enclosure *nodes;
    box *boxes; /* a heap, until the range is trimmed */
    size_t count, capacity;
    double seen;      /* in all */
    double bad[AXES]; /* the slowest place where rho is not valid; NaN if none */
} search;

static double at_share(wpg_interval side, double share) {
    return side.lo + share * (side.hi - side.lo);
}

static double sample(search *s, double x, double theta) {
    const double rho = wpg_formula_eval(s->source->rho, (const double[]){x, theta});
    if (rho >= 0 && isfinite(rho)) {
        return rho;
    }
    if (!(fabs(s->bad[THETA]) <= fabs(theta))) {
        s->bad[X] = x;
        s->bad[THETA] = theta;
    }
    return 0;
}

static double area_of(const box *b) { return wpg_width(b->side[X]) * wpg_width(b->side[THETA]); }

static void enclose(search *s, box *b) {
    const wpg_formula *rho = s->source->rho;
    wpg_enclose(rho, b->side, rho->value + 1, s->nodes);
    const wpg_enclosure *value = &s->nodes[rho->value];
    b->hidden = value->range.hi > 0 ? fmin(value->unresolved, value->range.hi) * area_of(b) : 0;
    b->blind = !isfinite(b->hidden);
}

static void look_at(search *s, box *b) {
    double highest = 0;
    for (size_t k = 0; k < sizeof SAMPLES / sizeof *SAMPLES; k++) {
        highest = fmax(highest, sample(s, at_share(b->side[X], SAMPLES[k][X]),
                                       at_share(b->side[THETA], SAMPLES[k][THETA])));
    }
    b->seen = highest * area_of(b);
    b->hidden = b->blind ? b->seen : b->hidden;
}

static double urgency(const box *b) {
    return b->blind && b->halvings[X] + b->halvings[THETA] < BLIND_DEPTH ? INFINITY : b->hidden;
}

static void push(search *s, box b) {
    size_t k = s->count++;
    for (; k > 0 && urgency(&s->boxes[(k - 1) / 2]) < urgency(&b); k = (k - 1) / 2) {
        s->boxes[k] = s->boxes[(k - 1) / 2];
    }
    s->boxes[k] = b;
    s->seen += b.seen;
}

static box pop(search *s) {
    const box top = s->boxes[0], last = s->boxes[--s->count];
    size_t k = 0;
    for (size_t child = 1; child < s->count; k = child, child = 2 * k + 1) {
        child += child + 1 < s->count && urgency(&s->boxes[child + 1]) > urgency(&s->boxes[child]);
        if (urgency(&s->boxes[child]) <= urgency(&last)) {
            break;
        }
        s->boxes[k] = s->boxes[child];
    }
    s->boxes[k] = last;
    s->seen -= top.seen;
    return top;
}

/* Returns what the halves may hide. */
static double halve(search *s, const box *whole, int axis, box halves[2]) {
    halves[0] = halves[1] = *whole;
    halves[0].side[axis].hi = halves[1].side[axis].lo = at_share(whole->side[axis], 0.5);
    for (int k = 0; k < 2; k++) {
        halves[k].halvings[axis]++;
        enclose(s, &halves[k]);
    }
    return halves[0].hidden + halves[1].hidden;
}

static void halve_most_urgent(search *s) {
    const box whole = pop(s);
    box halves[AXES][2];
    const double by_theta = halve(s, &whole, THETA, halves[THETA]);
    int axis = THETA;
    if (!s->source->uniform) {
        const double by_x = halve(s, &whole, X, halves[X]);
        const bool turn_of_x = whole.halvings[X] < whole.halvings[THETA];
        axis = by_x < BETTER * by_theta || (turn_of_x && !(by_theta < BETTER * by_x)) ? X : THETA;
    }
    for (int k = 0; k < 2; k++) {
        look_at(s, &halves[axis][k]);
        push(s, halves[axis][k]);
    }
}

static void explore(search *s) {
    const wpg_interval region = {s->source->region[0], s->source->region[1]};
    const double period = s->source->thermo->kernel->period;
    for (int k = 0; k < FIRST_BOXES; k++) {
        const double top = ldexp(s->unit, k / 2 - OCTAVES), lo = k / 2 > 0 ? top / 2 : 0;
        const double hi = period > 0 ? fmin(top, period / 2) : top;
        if (lo >= hi) {
            break;
        }
        box b = {.side = {region, k % 2 ? (wpg_interval){lo, hi} : (wpg_interval){-hi, -lo}}};
        enclose(s, &b);
        look_at(s, &b);
        push(s, b);
    }
    const double affordable = (double)WPG_BRIEF_EFFORT / s->source->rho->count;
    const int halvings = (int)fmax(LEAST_HALVINGS, fmin(affordable, MOST_HALVINGS));
    for (int k = 0; k < halvings && urgency(s->boxes) > HIDDEN * s->seen; k++) {
        halve_most_urgent(s);
    }
}

static double packets_in(const box *b) { return fmax(b->seen, b->hidden); }

static double total_of(const search *s) {
    double total = 0;
    for (size_t k = 0; k < s->count; k++) {
        total += packets_in(&s->boxes[k]);
    }
    return total;
}

/* How far a box reaches towards that side. */
static double reach_of(const box *b, int side) {
    return side ? b->side[THETA].hi : -b->side[THETA].lo;
}

static int highest_first(const void *one, const void *other) {
    const double a = reach_of(one, 1), b = reach_of(other, 1);
    return (a < b) - (a > b);
}

static int lowest_first(const void *one, const void *other) {
    const double a = reach_of(one, 0), b = reach_of(other, 0);
    return (a < b) - (a > b);
}

/* Sorts the boxes from that side inwards, and gives the first beyond which lie at most `tail`. */
static size_t first_that_matters(search *s, int side, double tail) {
    qsort(s->boxes, s->count, sizeof *s->boxes, side ? highest_first : lowest_first);
    size_t k = 0;
    while (k + 1 < s->count && (tail -= packets_in(&s->boxes[k])) >= 0) {
        k++;
    }
    return k;
}

static wpg_interval range_without(search *s, double tail) {
    const double lo = s->boxes[first_that_matters(s, 0, tail)].side[THETA].lo;
    return (wpg_interval){lo, s->boxes[first_that_matters(s, 1, tail)].side[THETA].hi};
}

/* Halves the wide boxes that touch an end of the range. False if there are none. */
static bool sharpen_ends(search *s, wpg_interval range) {
    const size_t count = s->count;
    for (size_t k = 0; k < count && s->count < s->capacity; k++) {
        const wpg_interval side = s->boxes[k].side[THETA];
        const bool at_end = (side.lo <= range.lo && side.hi > range.lo) ||
                            (side.hi >= range.hi && side.lo < range.hi);
        if (at_end && wpg_width(side) > END_SHARE * wpg_width(range) &&
            packets_in(&s->boxes[k]) > 0) {
            box halves[2];
            halve(s, &s->boxes[k], THETA, halves);
            look_at(s, &halves[0]);
            look_at(s, &halves[1]);
            s->boxes[k] = halves[0];
            s->boxes[s->count++] = halves[1];
        }
    }
    return s->count > count;
}

static bool has_long_tail(search *s, double total) {
    const double whole = wpg_width(range_without(s, TAIL * total));
    const double less = wpg_width(range_without(s, TAIL_STEP * TAIL * total));
    return whole >= LONG_TAIL * less &&
           less >= LONG_TAIL * wpg_width(range_without(s, TAIL_STEP * TAIL_STEP * TAIL * total));
}

static wpg_status find_range(search *s, wpg_error *error) {
    wpg_source *source = s->source;
    const double total = total_of(s);
    const double period = source->thermo->kernel->period;
    if (total == 0 && source->is_part && isnan(s->bad[X])) {
        source->is_empty = true;
        return WPG_OK;
    }
    if (total == 0) {
        return isnan(s->bad[X])
                   ? wpg_fail_input(
                         error, wpg_source_key(source),
                         "%s is zero everywhere; make it positive somewhere in the region",
                         wpg_source_noun(source))
                   : wpg_source_refuse_rho(source, s->bad[X], s->bad[THETA], error);
    }
    if (period > 0) { /* the range is the period */
        source->mean_rho = total / (period * (source->region[1] - source->region[0]));
        return WPG_OK;
    }
    wpg_interval range;
    do {
        range = range_without(s, TAIL * total);
    } while (sharpen_ends(s, range));
    if (!isfinite(total) || wpg_largest_size(range) >= ldexp(s->unit, OCTAVES) ||
        has_long_tail(s, total)) {
        return wpg_fail_input(error, wpg_source_key(source),
                              "%s has not died away at large |theta|; make it fall faster, or cut "
                              "it off with a factor such as (abs(theta) < 10)",
                              wpg_source_noun(source));
    }
    const double margin = END_SHARE * wpg_width(range) + fabs(source->bragg);
    source->range[0] = range.lo - margin;
    source->range[1] = range.hi + margin;
    source->mean_rho = total / (wpg_width(range) * (source->region[1] - source->region[0]));
    return WPG_OK;
}

/* Whether a box lies on a peak or a dip that is narrower than `spacing` along the axis. */
static bool stands_out(search *s, const box *b, int axis, double spacing, const double *place) {
    if (wpg_width(b->side[axis]) >= spacing) {
        return false;
    }
    const double dx = axis == X ? spacing : 0, dtheta = spacing - dx;
    const double here = sample(s, place[X], place[THETA]);
    const double one = sample(s, place[X] - dx, place[THETA] - dtheta);
    const double other = sample(s, place[X] + dx, place[THETA] + dtheta);
    const double excess = fmax(here - fmax(one, other), fmin(one, other) - here);
    return excess > CONTRAST * here && excess * area_of(b) > HIDDEN * s->seen;
}

/* A narrow peak of the kernel copies each peak of rho into 1^dr, and so into n, at its distance. */
static bool add_echoes(wpg_source *source) {
    const wpg_places *distances = &source->thermo->peaks;
    wpg_places *peaks = &source->peaks;
    const size_t count = peaks->count;
    for (size_t j = 0; j < distances->count; j++) {
        for (size_t k = 0; k < 2 * count; k++) {
            const double echo = peaks->at[k / 2] + (k % 2 ? 1 : -1) * distances->at[j];
            if (echo > source->range[0] && echo < source->range[1] &&
                !wpg_places_add(peaks, echo)) {
                return false;
            }
        }
    }
    if (peaks->count > count) {
        wpg_places_sort(peaks);
        wpg_places_thin(peaks, 2 * (size_t)MOST_PROBES);
    }
    return true;
}

static bool find_probes(search *s) {
    wpg_source *source = s->source;
    wpg_places *lists[] = {&source->probes, &source->peaks};
    const double spacings[] = {(source->region[1] - source->region[0]) / WPG_RHO_PROBES,
                               (source->range[1] - source->range[0]) / EVEN_RAPIDITIES};
    for (int axis = 0; axis < AXES; axis++) {
        for (const box *b = s->boxes; b < s->boxes + s->count; b++) {
            const double place[] = {at_share(b->side[X], SAMPLES[0][X]),
                                    at_share(b->side[THETA], SAMPLES[0][THETA])};
            /* The sampler needs to see the foot of a peak in theta too. */
            const double beside = axis == THETA ? 2 * wpg_width(b->side[THETA]) : 0;
            if (stands_out(s, b, axis, spacings[axis], place) &&
                !(wpg_places_add(lists[axis], place[axis] - beside) &&
                  wpg_places_add(lists[axis], place[axis]) &&
                  wpg_places_add(lists[axis], place[axis] + beside))) {
                return false;
            }
        }
        wpg_places_sort(lists[axis]);
        wpg_places_thin(lists[axis], MOST_PROBES);
    }
    return wpg_thermo_mix(source->thermo, &source->peaks, source->bragg) && add_echoes(source);
}

static wpg_status scan(search *s, wpg_error *error) {
    s->count = s->source->probes.count = s->source->peaks.count = 0;
    s->seen = 0;
    explore(s);
    WPG_TRY(find_range(s, error));
    if (s->source->is_empty) {
        return WPG_OK;
    }
    WPG_TRY(find_probes(s) ? WPG_OK : wpg_fail_memory(error));
    double hidden = 0;
    for (size_t k = 0; k < s->count; k++) {
        hidden += s->boxes[k].hidden;
    }
    s->source->may_be_narrow = s->source->peaks.count > 0 || hidden > CLEAR * s->seen;
    return WPG_OK;
}

/* The root mean square rapidity over a few places; NaN if they hold no gas. */
static wpg_status find_speed(const wpg_source *source, double *speed, wpg_error *error) {
    const wpg_interval region = {source->region[0], source->region[1]};
    const int places = source->uniform ? 1 : SPEED_PLACES;
    double number = 0, squares = 0;
    wpg_status status = WPG_OK;
    for (int k = 0; k < places && status == WPG_OK; k++) {
        wpg_local_state local;
        status = wpg_local_state_fit_rho(&local, source,
                                         at_share(region, (k + SAMPLES[0][X]) / places), error);
        for (size_t i = 0; status == WPG_OK && i < wpg_panels_size(&local.panels); i++) {
            const double packets = wpg_panels_weight(&local.panels, i) * local.rho[i];
            number += packets;
            squares += packets * pow(wpg_panels_node(&local.panels, i), 2);
        }
        wpg_local_state_release(&local);
    }
    *speed = sqrt(squares / number);
    return status;
}

/* The second scan has the gas's own speed as its unit, so the user's units leave no mark on it. */
static wpg_status scan_twice(search *s, wpg_error *error) {
    WPG_TRY(scan(s, error));
    if (s->source->is_empty || s->source->thermo->kernel->period > 0) {
        return WPG_OK;
    }
    WPG_TRY(find_speed(s->source, &s->unit, error));
    return s->unit > 0 ? scan(s, error) : WPG_OK;
}

wpg_status wpg_source_scan_rho(wpg_source *source, wpg_error *error) {
    enum { CAPACITY = FIRST_BOXES + MOST_HALVINGS + TRIMMING_HALVINGS };
    search s = {.source = source,
                .unit = 1,
                .nodes = wpg_allocate((size_t)source->rho->count, sizeof *s.nodes),
                .boxes = wpg_allocate(CAPACITY, sizeof *s.boxes),
                .capacity = CAPACITY,
                .bad = {NAN, NAN}};
    const wpg_status status = s.nodes && s.boxes ? scan_twice(&s, error) : wpg_fail_memory(error);
    free(s.nodes);
    free(s.boxes);
    return status;
}
