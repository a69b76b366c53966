/* Finds when a cluster meets a wall, and mirrors it (docs/map.md, "Walls").
 *
 * Where no shift is negative, the lowest x is the least of many linear functions of time, one for
 * each subset of the packets. So it is concave: a gas that ends a drift inside the walls has stayed
 * inside, and from beyond a wall Newton's method (Dinkelbach 1967) goes back to the first contact
 * in a few steps. */
#include "gas/walls.h"

#include "force/potentials.h"
#include "support/stop.h"

/* Newton's method has arrived when what is left is below this share of its last step. A choice, far
 * above the rounding of x; an event within that share of the contact may be taken out of turn. */
static const double ARRIVED = 1e-9;

/* After a contact, the layer goes on in pieces that hold about one more. They start at this many
 * packets of the layer for each, and shrink no further than this share of the drift. Choices. */
static const double PACKETS_PER_CONTACT = 8, SHORTEST_PIECE = 0x1p-30;

/* So many reflections at one instant, for each packet and for the layer, show that negative shifts
 * do not fit between the walls. Generous choices. */
enum { REFLECTIONS_PER_PACKET = 64, SPARE_REFLECTIONS = 4096 };

/* Under a force, a packet that crosses the box so often in a step has been thrown by a wrong kick,
 * and following it could take for ever. A choice. */
static const double MOST_CROSSINGS = 64;

static double inwards(wpg_wall wall) { return wall == WPG_LOW_WALL ? 1 : -1; }

/* The external force is extrapolated from the way that a step covers, since V may have a kink or an
 * infinite slope at the wall itself. */
static double extrapolate(wpg_potential_quantity *quantity, const wpg_wall_step *walls,
                          wpg_wall wall, double speed, double elapsed) {
    if (!walls->potential) {
        return 0;
    }
    const double way = fmin(fabs(speed * walls->dt), walls->geometry.hi - walls->geometry.lo);
    const double x[] = {wpg_wall_place(walls, wall) + 0.25 * inwards(wall) * way,
                        wpg_wall_place(walls, wall) + 0.5 * inwards(wall) * way};
    double values[2];
    quantity(walls->potential, walls->t + copysign(elapsed, walls->dt), 2, x, values);
    return 2 * values[0] - values[1];
}

double wpg_wall_pair_force(const wpg_wall_step *walls, wpg_wall wall, double offset) {
    return -inwards(wall) * wpg_pair_force(walls->pair, fabs(offset));
}

/* Leapfrog's theta is the velocity of mid-step. To turn that round would be an error of first order
 * in dt, so the velocity of the moment is turned, and given the size that keeps the energy. */
wpg_cluster_motion wpg_wall_bounce(const wpg_wall_step *walls, wpg_wall wall,
                                   wpg_cluster_motion from, double elapsed, double pair_force) {
    const double place = wpg_wall_place(walls, wall);
    wpg_cluster_motion to = {place + inwards(wall) * fabs(from.x - place), -from.speed};
    const double met = fmax(elapsed - fabs((from.x - place) / from.speed), 0);
    const double force =
        extrapolate(wpg_potential_forces, walls, wall, from.speed, met) + pair_force;
    if (force == 0 || !isfinite(force)) {
        return to;
    }
    const double lead = force * (copysign(elapsed, walls->dt) - 0.5 * walls->dt);
    const double velocity = from.speed + lead;
    double square = velocity * velocity + 2 * force * (to.x - from.x);
    /* It has jumped there, and cannot rise so far. To stop it would save the most energy, but two
     * that were stopped would have one theta, at which Toda's shift is huge. */
    if (square < 0 && fabs(from.x - place) > 2 * fabs(from.speed * walls->dt)) {
        to.x = place;
        square = velocity * velocity + 2 * force * (place - from.x);
        if (square < 0) {
            return to;
        }
    }
    if (square < 0) { /* it turns within the step */
        to.x = place + inwards(wall) * fmax(fabs(to.x - place) - fabs(0.5 * square / force), 0);
    }
    to.speed = copysign(sqrt(fmax(square, 0)), to.speed) - lead;
    return to;
}

/* A layer on its way through the drift. Times count from its start, and are positive. */
typedef struct {
    const wpg_wall_step *walls;
    const wpg_wall_layer *layer;
    double elapsed;
    double done; /* up to here all reflections are made */
} passage;

/* An outermost cluster, as its wall sees it. */
typedef struct {
    wpg_wall wall;
    wpg_cluster_motion motion;
    double beyond, approach; /* a distance and a speed, both outwards */
    double ago;              /* since it passed the wall: 0 after a jump, negative if it has not */
} contact;

static double approach_of(const passage *p, wpg_wall wall, double speed) {
    return -inwards(wall) * copysign(1, p->walls->dt) * speed;
}

static contact contact_with(const passage *p, wpg_wall wall) {
    const wpg_cluster_motion motion = p->layer->outermost(p->layer->packets, wall);
    const double beyond = inwards(wall) * (wpg_wall_place(p->walls, wall) - motion.x);
    const double approach = approach_of(p, wall, motion.speed);
    const double ago = !(beyond > 0 && isfinite(beyond + approach)) ? -1
                       : approach > 0                               ? beyond / approach
                       : beyond > p->layer->least_jump              ? 0
                                                                    : -1;
    return (contact){wall, motion, beyond, approach, ago};
}

static contact earliest_contact(const passage *p) {
    contact earliest = {.ago = -1};
    for (wpg_wall wall = WPG_LOW_WALL; wall < WPG_WALL_COUNT; wall++) {
        const contact next = p->layer->touches[wall] ? contact_with(p, wall) : earliest;
        earliest = next.ago > earliest.ago ? next : earliest;
    }
    return earliest;
}

static void drift_to(passage *p, double elapsed) {
    p->layer->drift(p->layer->packets, copysign(1, p->walls->dt) * (elapsed - p->elapsed));
    p->elapsed = elapsed;
}

/* Takes the layer back to the first contact since `done`, and gives that. Where a jump hides it,
 * this is the earliest time found with a cluster beyond the wall. */
static contact go_back(passage *p, contact latest) {
    for (;;) {
        const double later = p->elapsed, earlier = fmax(later - latest.ago, p->done);
        if (!(earlier < later) || wpg_stop_is_due()) {
            return latest;
        }
        drift_to(p, earlier);
        const contact next = earliest_contact(p);
        /* A step may be too short to change x. */
        const bool nearer = next.wall != latest.wall || next.beyond < latest.beyond;
        if (nearer && next.ago > ARRIVED * (later - earlier)) {
            latest = next;
            continue;
        }
        if (next.ago >= 0) {
            return next;
        }
        contact same = contact_with(p, latest.wall);
        if (same.approach > 0 && same.beyond >= -ARRIVED * latest.beyond) {
            same.ago = 0;
            return same;
        }
        drift_to(p, later);
        return earliest_contact(p);
    }
}

static void reflect(const passage *p, contact at) {
    const double ahead = p->walls->dt - copysign(p->elapsed, p->walls->dt);
    const double pair_force =
        p->walls->pair ? p->layer->pair_force(p->layer->packets, at.wall, ahead) : 0;
    const bool at_wall = at.beyond <= at.approach * fabs(p->walls->dt);
    if (p->layer->bounce) {
        const wpg_wall_step *walls = p->walls;
        const double speed = at.motion.speed;
        const wpg_wall_contact own = {
            at.wall,
            at.motion,
            extrapolate(wpg_potential_forces, walls, at.wall, speed, p->elapsed),
            pair_force,
            extrapolate(wpg_potential_values, walls, at.wall, speed, p->elapsed),
            copysign(p->elapsed, walls->dt) - 0.5 * walls->dt,
            at_wall && at.approach > 0};
        p->layer->bounce(p->layer->packets, &own);
        return;
    }
    wpg_cluster_motion to = wpg_wall_bounce(p->walls, at.wall, at.motion, p->elapsed, pair_force);
    /* Slower than a kick, it would be sent into the wall again. The error is of order (F dt)^2. */
    if (at_wall && at.approach > 0 && !(approach_of(p, at.wall, to.speed) < 0)) {
        to.speed = -at.motion.speed;
    }
    p->layer->mirror(p->layer->packets, at.wall, at.motion, to);
}

static wpg_status check_speed(const wpg_wall_step *walls, double speed, wpg_error *error) {
    const double crossings = fabs(speed * walls->dt) / (walls->geometry.hi - walls->geometry.lo);
    if (crossings > MOST_CROSSINGS && (walls->potential || walls->pair)) {
        return wpg_fail_input(error, "time.dt",
                              "near t = %g a packet crosses the box %.3g times in one step, so the "
                              "steps do not resolve the forces; reduce time.dt, or soften them",
                              walls->t, crossings);
    }
    return WPG_OK;
}

wpg_status wpg_layer_reflect(const wpg_wall_step *walls, const wpg_wall_layer *layer, bool in_time,
                             wpg_error *error) {
    const double length = fabs(walls->dt);
    passage p = {walls, layer, length, in_time ? 0 : length};
    double piece = length / fmax((double)layer->count / PACKETS_PER_CONTACT, 1);
    size_t at_once = 0;
    while (!wpg_stop_is_due()) {
        const contact latest = earliest_contact(&p);
        if (latest.ago < 0) {
            if (p.elapsed == length) {
                break;
            }
            p.done = p.elapsed;
            drift_to(&p, fmin(p.elapsed + piece, length));
            piece *= 2;
            continue;
        }
        WPG_TRY(check_speed(walls, latest.approach, error));
        const contact first = go_back(&p, latest);
        if (first.ago >= 0) {
            reflect(&p, first);
        }
        at_once = p.elapsed > p.done ? 0 : at_once + 1;
        p.done = p.elapsed;
        piece = fmax(0.25 * piece, SHORTEST_PIECE * length);
        if (at_once > REFLECTIONS_PER_PACKET * layer->count + SPARE_REFLECTIONS) {
            return wpg_fail_input(error, "system.walls",
                                  "the packets repel each other too far to fit between the walls; "
                                  "use fewer packets or a longer box");
        }
    }
    return WPG_OK;
}

void wpg_gas_confine(wpg_geometry geometry, wpg_gas *gas) {
    for (size_t i = 0; i < gas->count && gas->x[i] < geometry.lo && isfinite(gas->x[i]); i++) {
        gas->y[i] = geometry.lo + (gas->y[i] - gas->x[i]);
        gas->x[i] = geometry.lo;
    }
    for (size_t i = gas->count; i-- > 0 && gas->x[i] > geometry.hi && isfinite(gas->x[i]);) {
        gas->y[i] = geometry.hi + (gas->y[i] - gas->x[i]);
        gas->x[i] = geometry.hi;
    }
}
