/* Follows free trial packets over the landmarks that they can reach, and takes one leapfrog step
 * (Verlet 1967) from each. Its error in the energy shows a feature that the step does not resolve.
 */
#include <stdlib.h>

#include "force/pair_layout.h"
#include "force/potentials.h"
#include "force/resolution.h"
#include "formula/landmarks.h"
#include "numerics/search.h"
#include "support/memory.h"
#include "support/sizes.h"

/* A step may be off by the first share of the packet's largest kinetic energy; the one that is
 * advised is off by the second. Choices: the first is about one radian of a lattice in a step. */
static const double MOST_ERROR = 0.05, ADVISED_ERROR = 0.005;

/* A kinetic energy below this share of |V| is lost in the table's own error. */
static const double LEAST_ENERGY = 1e-9;

/* Between landmarks a walk takes strides that start at a share of the radius and grow with the way
 * covered, but no fewer than EVEN_PLACES over the whole range. Choices. */
static const double FIRST_STRIDE = 0x1p-30, STRIDE_SHARE = 0.25;
enum { EVEN_PLACES = 512, MOST_STRIDES = 400 };

/* A driven potential is frozen at so many even times, switches and peaks of its drives. A choice.
 */
enum { SNAPSHOTS = 8 };

/* One particle in a static potential. Two packets are one in 2 U. */
typedef struct {
    const wpg_potential *potential;
    double t;
    const wpg_pair *pair;
    double closest;
    const wpg_dispersion_table *dispersion;

    wpg_geometry geometry; /* of the walk, so a pair's is never a ring */
    wpg_interval filled; /* where the gas is from the start, so that getting there takes no time */
    double radius, duration;
    wpg_numbers marks;
    double longest_stride;
} landscape;

static double height_at(const landscape *land, double x) {
    double value = NAN;
    if (x != wpg_within_walls(land->geometry, x)) {
        return value;
    }
    if (land->potential) {
        wpg_potential_values(land->potential, land->t, 1, &x, &value);
    } else if (fabs(x) >= land->closest) {
        value = 2 * wpg_pair_value(land->pair, fabs(x));
    }
    return value;
}

static double force_at(const landscape *land, double x) {
    double force = NAN;
    if (land->potential) {
        wpg_potential_forces(land->potential, land->t, 1, &x, &force);
    } else {
        force = 2 * wpg_sign(x) * wpg_pair_force(land->pair, fabs(x));
    }
    return force;
}

typedef struct {
    double x, energy;
    double theta; /* at the start */
} walker;

static wpg_trial_motion motion_of(const landscape *land, walker one, double height, int direction) {
    return wpg_trial_motion_at(land->dispersion, one.theta, one.energy, height, direction);
}

typedef struct {
    size_t count, capacity;
    double *x;
    wpg_interval range; /* not wrapped */
    double kinetic;     /* the largest */
} path;

static double to_next_landmark(const landscape *land, double x, int direction) {
    const wpg_numbers *marks = &land->marks;
    if (marks->count == 0) {
        return INFINITY;
    }
    const double here = wpg_wrap(land->geometry, x);
    const size_t k = wpg_interval_of(marks->values, marks->count, here);
    const size_t next = direction > 0 ? k + 1 : marks->values[k] < here ? k : k - 1;
    const double gap = next < marks->count ? direction * (marks->values[next] - here) : 0;
    return gap > 0 ? gap : INFINITY;
}

static bool visit(path *way, double x, double kinetic) {
    if (way->count == way->capacity) {
        way->capacity = 2 * way->capacity + EVEN_PLACES;
        if (!WPG_RESIZE(way->x, way->capacity)) {
            return false;
        }
    }
    way->x[way->count++] = x;
    way->range = wpg_hull(way->range, (wpg_interval){x, x});
    way->kinetic = fmax(way->kinetic, kinetic);
    return true;
}

/* Until the packet turns, meets a wall or has gone round the ring, or the time is up. False if
 * memory ran out.
 */
static bool walk(const landscape *land, walker from, int direction, path *way) {
    double x = from.x, height = height_at(land, x), time = 0;
    const size_t most = way->count + MOST_STRIDES + EVEN_PLACES + 2 * land->marks.count;
    wpg_trial_motion motion = motion_of(land, from, height, direction);
    while (!isnan(motion.velocity) && isfinite(height) && time <= land->duration &&
           way->count < most && fabs(x - from.x) <= wpg_length_or(land->geometry, INFINITY)) {
        if (!visit(way, x, motion.kinetic)) {
            return false;
        }
        const double stride =
            fmin(fmin(FIRST_STRIDE * land->radius + STRIDE_SHARE * fabs(x - from.x),
                      land->longest_stride),
                 to_next_landmark(land, x, direction));
        const double next = x + direction * stride == x ? nextafter(x, direction * HUGE_VAL)
                                                        : x + direction * stride;
        const double next_height = height_at(land, next);
        const wpg_trial_motion onward = motion_of(land, from, next_height, direction);
        const double speeds = fabs(motion.velocity) + fmax(fabs(onward.velocity), 0);
        time += next >= land->filled.lo && next <= land->filled.hi ? 0 : 2 * stride / speeds;
        x = next;
        height = next_height;
        motion = onward;
    }
    /* The last stride may have passed over features that the packet does get to. */
    way->range = way->count > 0 ? wpg_hull(way->range, (wpg_interval){x, x}) : way->range;
    return true;
}

/* A step into a place where V is not defined is the run's to report. */
static bool is_off(const landscape *land, double x, walker one, double dt, double allowed) {
    const double height = height_at(land, x), force = force_at(land, x);
    for (int direction = -1; direction <= 1; direction += 2) {
        const wpg_trial_motion own = motion_of(land, one, height, direction);
        const double speed = own.velocity, charge = own.charge;
        const double gain = 0.5 * dt * force * charge * own.inverse_mass;
        const double midway =
            fabs(speed + gain) > own.fastest ? copysign(own.fastest, speed + gain) : speed + gain;
        const double next = x + dt * midway, rise = charge * (height_at(land, next) - height);
        const double kick = isfinite(rise) ? 0.5 * dt * (force + force_at(land, next)) * charge : 0;
        /* The mean velocity over the kick. Where that is capped, so is the step's. */
        const double mean = midway == speed + gain ? speed + 0.5 * kick * own.inverse_mass : midway;
        /* Rods that collide trade their forces at some time within the step. */
        const bool collide = land->closest > 0 && next < land->closest;
        if (fabs(collide ? force * speed * dt : rise + kick * mean) > allowed) {
            return true;
        }
    }
    return false;
}

static void shorten(const landscape *land, const path *way, walker one, double dt,
                    wpg_resolution *needed) {
    const double kinetic = way->kinetic, shortest = ldexp(dt, -WPG_MOST_HALVINGS);
    bool too_long = false;
    for (size_t k = 0; k < way->count && !too_long && kinetic > LEAST_ENERGY * fabs(one.energy);
         k++) {
        too_long = is_off(land, way->x[k], one, dt, MOST_ERROR * kinetic);
    }
    for (size_t k = 0; too_long && k < way->count; k++) {
        while (dt > shortest && is_off(land, way->x[k], one, dt, ADVISED_ERROR * kinetic)) {
            dt /= 2;
            if (dt < needed->dt) {
                *needed = (wpg_resolution){dt, wpg_wrap(land->geometry, way->x[k])};
            }
        }
    }
}

static int by_energy(const void *one, const void *other) {
    const double a = ((const walker *)one)->energy, b = ((const walker *)other)->energy;
    return (a < b) - (a > b);
}

/* The walkers come fastest first; one that starts on the way of a faster one adds nothing in a gas.
 * Gives the range of all, and judges the step if there is somewhere to put the verdict. */
static bool walk_all(const landscape *land, const walker *walkers, size_t count, double dt,
                     wpg_interval *range, wpg_resolution *needed) {
    wpg_interval ranges[WPG_MAX_TRIAL_PACKETS];
    path way = {0};
    bool fine = true;
    *range = (wpg_interval){NAN, NAN};
    for (size_t k = 0; fine && k < count; k++) {
        bool passed = false;
        for (size_t i = 0; i < k && wpg_width(land->filled) > 0; i++) {
            passed = passed || (ranges[i].lo < walkers[k].x && walkers[k].x < ranges[i].hi);
        }
        way = (path){0, way.capacity, way.x, {NAN, NAN}, 0};
        fine = passed || (walk(land, walkers[k], -1, &way) && walk(land, walkers[k], 1, &way));
        ranges[k] = way.range;
        *range = wpg_hull(*range, way.range);
        if (fine && needed) {
            shorten(land, &way, walkers[k], dt, needed);
        }
    }
    free(way.x);
    return fine;
}

static wpg_status find_landmarks(landscape *land, wpg_interval range, wpg_error *error) {
    if (land->potential) {
        const wpg_geometry space = land->geometry;
        range = wpg_is_ring(space)
                    ? (wpg_interval){space.lo, space.hi}
                    : (wpg_interval){fmax(range.lo, space.lo), fmin(range.hi, space.hi)};
        return wpg_potential_landmarks_in_x(land->potential, land->t, range.lo, range.hi,
                                            &land->marks, error);
    }
    if (!land->pair->formula) { /* the strides from contact outwards show the dipolar one */
        return WPG_OK;
    }
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(&(wpg_section){.formula = land->pair->formula}, fmax(range.lo, 0),
                                  range.hi, 0, WPG_BRIEF_EFFORT, &marks, error));
    land->marks = (wpg_numbers){marks.count, marks.at};
    free(marks.in_doubt);
    return WPG_OK;
}

/* A first walk, which may stride over a wall, bounds the range that needs landmarks. */
static wpg_status resolve(landscape *land, walker *walkers, size_t count, double dt,
                          wpg_resolution *needed, wpg_error *error) {
    qsort(walkers, count, sizeof *walkers, by_energy);
    land->longest_stride = INFINITY;
    wpg_interval range;
    if (!walk_all(land, walkers, count, dt, &range, NULL)) {
        return wpg_fail_memory(error);
    }
    if (!(wpg_width(range) > 0 && isfinite(wpg_width(range)))) {
        return WPG_OK;
    }
    WPG_TRY(find_landmarks(land, range, error));
    land->longest_stride = wpg_width(range) / EVEN_PLACES;
    const bool fine = walk_all(land, walkers, count, dt, &range, needed);
    free(land->marks.values);
    return fine ? WPG_OK : wpg_fail_memory(error);
}

/* From the switch before t, or the start, to the next one or the end. */
static wpg_interval unswitched_times(const wpg_potential *potential, double t) {
    wpg_interval times = {0, potential->domain.t_end};
    for (size_t k = 0; k < potential->switch_count; k++) {
        const wpg_switch at = potential->switches[k];
        times = at.after <= t ? (wpg_interval){at.after, times.hi}
                              : (wpg_interval){times.lo, fmin(times.hi, at.before)};
    }
    return times;
}

/* Each packet keeps the energy that it had above the lowest of them at the start, so that a wall
 * which moves in over the starting range does not lift them. */
static wpg_status resolve_at(const wpg_potential *potential, const wpg_trial_packets *packets,
                             double t, double dt, wpg_resolution *needed, wpg_error *error) {
    const wpg_domain *domain = &potential->domain;
    const wpg_interval times = unswitched_times(potential, t);
    landscape land = {potential,
                      t,
                      .dispersion = packets->dispersion,
                      .geometry = wpg_domain_geometry(domain),
                      .filled = packets->are_all ? (wpg_interval){NAN, NAN}
                                                 : (wpg_interval){domain->x_lo, domain->x_hi},
                      .radius = wpg_domain_radius(domain),
                      .duration = times.hi};
    double first[WPG_MAX_TRIAL_PACKETS], now[WPG_MAX_TRIAL_PACKETS];
    wpg_potential_values(potential, 0, packets->count, packets->x, first);
    wpg_potential_values(potential, t, packets->count, packets->x, now);
    double lowest_first = INFINITY, lowest_now = INFINITY;
    for (size_t k = 0; k < packets->count; k++) {
        lowest_first = fmin(lowest_first, first[k]);
        lowest_now = fmin(lowest_now, now[k]);
    }
    walker walkers[WPG_MAX_TRIAL_PACKETS];
    for (size_t k = 0; k < packets->count; k++) {
        const double energy = wpg_trial_energy(packets->dispersion, packets->theta[k],
                                               first[k] + (lowest_now - lowest_first));
        walkers[k] =
            (walker){packets->x[k], isfinite(energy) ? energy : -INFINITY, packets->theta[k]};
    }
    return resolve(&land, walkers, packets->count, fmin(dt, wpg_width(times)), needed, error);
}

/* When a drive is furthest from its value at t = 0, as at the peak of a pulse. */
static wpg_status peak_time(const wpg_potential *potential, const wpg_section *drive, double *t,
                            wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(drive, 0, potential->domain.t_end, 0, WPG_BRIEF_EFFORT / 16.0,
                                  &marks, error));
    const double first = wpg_section_at(drive, 0);
    double furthest = 0;
    for (size_t k = 0; k < marks.count; k++) {
        const double change = fabs(wpg_section_at(drive, marks.at[k]) - first);
        if (change > furthest && isfinite(change)) {
            furthest = change;
            *t = marks.at[k];
        }
    }
    wpg_landmarks_release(&marks);
    return WPG_OK;
}

wpg_status wpg_resolve_potential(const wpg_potential *potential, const wpg_trial_packets *packets,
                                 double dt, wpg_resolution *needed, wpg_error *error) {
    *needed = (wpg_resolution){dt, 0};
    const size_t even = potential->driven ? SNAPSHOTS : 1;
    for (size_t k = 0; k < even + smaller(potential->switch_count, SNAPSHOTS); k++) {
        const double t = k == 0     ? 0
                         : k < even ? potential->domain.t_end * wpg_even_share(k)
                                    : potential->switches[k - even].after;
        WPG_TRY(resolve_at(potential, packets, t, dt, needed, error));
    }
    for (size_t k = 0; k < potential->drive_count; k += 1 + potential->drive_count / SNAPSHOTS) {
        double t = 0;
        WPG_TRY(peak_time(potential, &potential->drives[k], &t, error));
        WPG_TRY(resolve_at(potential, packets, t, dt, needed, error));
    }
    return WPG_OK;
}

wpg_status wpg_resolve_pair(const wpg_pair *pair, const wpg_domain *domain,
                            wpg_pair_distances distances, wpg_trial_pair packets, double dt,
                            wpg_resolution *needed, wpg_error *error) {
    *needed = (wpg_resolution){dt, 0};
    const double farthest = wpg_farthest(wpg_domain_geometry(domain)), closest = distances.contact;
    landscape land = {.pair = pair,
                      .closest = closest,
                      .dispersion = packets.dispersion,
                      .geometry = {0, -farthest, farthest},
                      .filled = {NAN, NAN},
                      .radius = pair->extent,
                      .duration = domain->t_end};
    const double speed = 2 * domain->speed, starts[] = {distances.typical, distances.least};
    walker walkers[3];
    size_t count = 0;
    for (size_t k = 0; k < sizeof starts / sizeof *starts; k++) {
        const double r = fmin(fmax(starts[k], closest), farthest);
        walkers[count] =
            (walker){r, wpg_trial_energy(packets.dispersion, packets.theta, height_at(&land, r)),
                     packets.theta};
        count += isfinite(walkers[count].energy);
    }
    if (count > 0 && !pair->formula && distances.least <= speed * domain->t_end &&
        !isnan(motion_of(&land, walkers[0], height_at(&land, closest), 1).velocity)) {
        walkers[count++] = (walker){closest, walkers[0].energy, packets.theta};
    }
    return resolve(&land, walkers, count, dt, needed, error);
}
