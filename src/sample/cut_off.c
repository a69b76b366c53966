/* Follows the formulas of a local state beyond its region, in ever wider shells. They describe a
 * cloud if the gas dies away on both sides. See "The region" in docs/initial-states.md. */
#include "sample/method.h"
#include "thermo/profile_source.h"

/* Choices. The first shell is one standard deviation of the gas wide, and the last ends at 7000. */
enum { MOST_SHELLS = 20, SHELL_POINTS = 32 };
static const double GROWTH = 1.5;

/* A shell with less than this share of the gas is the last. It is a tenth of what earns a warning,
 * and lets a trap of finite depth count as one. */
static const double FADED = 1e-3;
/* The share that a region which would do leaves out at each end. */
static const double SPARED = 1e-4;
/* An end with this share of the peak density cuts through the top of the cloud, as a wall does. */
static const double AT_THE_TOP = 0.999;

typedef struct {
    const wpg_sampler *sampler;
    const wpg_source *source;
    double width, peak;
    double sketched; /* the integral of wpg_source_sketch over the region */
} cloud;

static cloud survey(const wpg_sampler *sampler) {
    cloud c = {.sampler = sampler, .source = wpg_profile_source(sampler->profile)};
    const double *x, number = wpg_profile_number(sampler->profile);
    const size_t count = wpg_profile_nodes(sampler->profile, &x);
    double total = 0, mean = 0, squares = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        const double middle = (x[i] + x[i + 1]) / 2, length = x[i + 1] - x[i];
        const double density = wpg_profile_density(sampler->profile, middle);
        const double share = density * length / number, offset = middle - sampler->densest;
        total += share;
        mean += share * offset;
        squares += share * offset * offset;
        c.peak = fmax(c.peak, fmax(density, wpg_profile_density(sampler->profile, x[i + 1])));
        c.sketched += wpg_source_sketch(c.source, middle) * length;
    }
    c.width = sqrt(squares / total - pow(mean / total, 2));
    return c;
}

/* Of a point of the shells from the end of the region; `point` may be fractional. */
static double distance_of(const cloud *c, double point) {
    return c->width * (pow(GROWTH, point / SHELL_POINTS) - 1) / (GROWTH - 1);
}

static double place_of(const cloud *c, int side, double point) {
    return c->source->region[side] + (side ? 1 : -1) * distance_of(c, point);
}

static double length_of(const cloud *c, int point) {
    return distance_of(c, point + 1) - distance_of(c, point);
}

/* The points that it takes to see the gas die away; 0 if it does not. */
static int points_needed(const cloud *c, int side) {
    double total = c->sketched;
    for (int point = 0; point < MOST_SHELLS * SHELL_POINTS;) {
        double shell = 0;
        for (const int end = point + SHELL_POINTS; point < end; point++) {
            shell +=
                wpg_source_sketch(c->source, place_of(c, side, point + 0.5)) * length_of(c, point);
        }
        total += shell;
        if (!isfinite(total) || shell < FADED * total) {
            return isfinite(total) ? point : 0;
        }
    }
    return 0;
}

/* Whether an end splits the cloud at its peak, and the gas gets no denser beyond it. */
static bool is_at_the_top(const cloud *c, int side) {
    const double end = c->source->region[side], level = wpg_source_sketch(c->source, end);
    bool at_the_top = wpg_profile_density(c->sampler->profile, end) >= AT_THE_TOP * c->peak;
    for (int point = 0; at_the_top && point < SHELL_POINTS; point++) {
        at_the_top =
            !(AT_THE_TOP * wpg_source_sketch(c->source, place_of(c, side, point + 0.5)) > level);
    }
    return at_the_top;
}

static bool is_at_a_wall(const cloud *c, int side) {
    return c->source->region[side] == (side ? c->sampler->geometry.hi : c->sampler->geometry.lo);
}

/* Whether an end has gas beside it, yet was not put there to split the cloud, which only one can.
 */
static bool cuts_a_flank(const cloud *c, int side) {
    const double density = wpg_profile_density(c->sampler->profile, c->source->region[side]);
    return !is_at_a_wall(c, side) &&
           density * c->width > SPARED * wpg_profile_number(c->sampler->profile) &&
           (!is_at_the_top(c, side) || is_at_the_top(c, !side)) &&
           !wpg_sampler_removes(c->sampler, place_of(c, side, -0.5));
}

/* The outer edge of a point, or the wall if the next point is behind it and so is not counted. */
static double end_past(const cloud *c, int side, int point) {
    const double next = place_of(c, side, point + 1.5);
    const double within = wpg_within_walls(c->sampler->geometry, next);
    return within == next ? place_of(c, side, point + 1) : within;
}

/* The packets beyond an end, which is moved out past them. */
static double number_beyond(const cloud *c, int side, int points, double *end) {
    const double spared = SPARED * wpg_profile_number(c->sampler->profile);
    wpg_local_state last = {0};
    double number = 0;
    for (int point = points; point-- > 0;) {
        const double x = place_of(c, side, point + 0.5);
        wpg_local_state local = {0};

        wpg_error ignored; /* a state that does not exist holds no gas */
        if (x == wpg_within_walls(c->sampler->geometry, x) &&
            wpg_local_state_set(&local, c->source, x, &last, &ignored) == WPG_OK &&
            !wpg_sampler_removes(c->sampler, x)) {
            *end = number <= spared ? end_past(c, side, point) : *end;
            number += local.density * length_of(c, point);
        }
        wpg_local_state_release(&last);
        last = local;
    }
    wpg_local_state_release(&last);
    return number;
}

wpg_cut_off wpg_sampler_cut_off(const wpg_sampler *sampler) {
    if (!sampler->profile || wpg_profile_is_uniform(sampler->profile) ||
        wpg_is_ring(sampler->geometry) || sampler->spec.local.find_region ||
        !(sampler->scales.packets > 0)) {
        return (wpg_cut_off){0};
    }
    const cloud c = survey(sampler);
    const bool cuts[] = {cuts_a_flank(&c, 0), cuts_a_flank(&c, 1)};
    wpg_cut_off cut = {0, {c.source->region[0], c.source->region[1]}, c.width};
    if (!cuts[0] && !cuts[1]) {
        return cut;
    }
    const int points[] = {points_needed(&c, 0), points_needed(&c, 1)};
    const bool is_cloud =
        (points[0] > 0 || is_at_a_wall(&c, 0)) && (points[1] > 0 || is_at_a_wall(&c, 1));
    double lost = 0;
    for (int side = 0; is_cloud && side < 2; side++) {
        lost += cuts[side] ? number_beyond(&c, side, points[side], cut.region + side) : 0;
    }
    cut.share = lost > 0 ? lost / (lost + wpg_profile_number(sampler->profile) * sampler->kept) : 0;
    return cut;
}
