/* The past of a gas is the future of the same gas with every rapidity reversed, as the shift is
 * even. Only the ends of a path matter to what it carries across a place, and any wall on the way.
 */
#include "measure/transport/free_flight.h"

#include <stdlib.h>

#include "wpg/stepper.h"

/* Choices. Within one step no packet covers more than this share of the room between two walls, so
 * it meets only one of them. */
static const double SHARE_OF_ROOM = 0.25, MOST_STEPS = 1e6;

struct wpg_free_flight {
    wpg_kernel kernel;
    wpg_stepper *stepper;
    wpg_gas before, after; /* one step; a label in `after` is a place in `before` */
};

void wpg_free_flight_free(wpg_free_flight *flight) {
    if (flight) {
        wpg_stepper_free(flight->stepper);
        wpg_gas_release(&flight->before);
        wpg_gas_release(&flight->after);
        free(flight);
    }
}

static wpg_status prepare(wpg_free_flight *flight, const wpg_snapshot *snapshot, wpg_error *error) {
    const wpg_model *model = &snapshot->system->model;
    if (flight->stepper && !model->coupling) {
        return WPG_OK;
    }
    wpg_stepper_free(flight->stepper);
    flight->kernel = snapshot->kernel;
    const wpg_model free_model = {.kernel = &flight->kernel,
                                  .ring = model->ring,
                                  .walls = {model->walls[0], model->walls[1]}};
    /* The stepper for a large gas is the one that takes a single gas at a time. */
    flight->stepper = wpg_stepper_new(&free_model, WPG_MAX_PACKETS, 1, error);
    return flight->stepper ? WPG_OK : error->status;
}

static bool are_repulsive_rods(const wpg_kernel *kernel) {
    return kernel->constant && kernel->repulsive;
}

static double steps_needed(const wpg_kernel *kernel, wpg_geometry geometry, const wpg_gas *gas,
                           double time) {
    if (!wpg_has_walls(geometry)) {
        return 1;
    }
    double fastest = 0, room = geometry.hi - geometry.lo;
    for (size_t i = 0; i < gas->count; i++) {
        fastest = fmax(fastest,
                       fabs(wpg_bare_velocity(&kernel->species[gas->species[i]], gas->theta[i])));
    }
    if (are_repulsive_rods(kernel)) {
        room += kernel->a * ((double)gas->count - 1);
    }
    return fmax(ceil(fastest * time / (SHARE_OF_ROOM * room)), 1);
}

/* Dense rods hand a rapidity far along the box, so for them the nearer wall may be the wrong one.
 * In a cluster it is the mean rapidity that points to the wall, and not each member's. */
static double wall_met(const wpg_kernel *kernel, wpg_geometry geometry, double theta, double from,
                       double to) {
    const bool high = are_repulsive_rods(kernel) ? theta > 0
                                                 : (geometry.hi - from) + (geometry.hi - to) <
                                                       (from - geometry.lo) + (to - geometry.lo);
    return high ? geometry.hi : geometry.lo;
}

typedef struct {
    wpg_geometry geometry;
    double direction; /* of time */
    wpg_path_action *act;
    void *context;
} follower;

static wpg_status hand_over(const follower *follow, size_t s, double theta, double from,
                            double distance, wpg_error *error) {
    return follow->direction > 0
               ? follow->act(follow->context, s, theta, from, distance, error)
               : follow->act(follow->context, s, -theta, from + distance, -distance, error);
}

static wpg_status hand_over_step(const wpg_free_flight *flight, const follower *follow,
                                 wpg_error *error) {
    const wpg_gas *before = &flight->before, *after = &flight->after;
    for (size_t i = 0; i < after->count; i++) {
        const double theta = before->theta[after->label[i]];
        const double to = wpg_unwrap(follow->geometry, after->x[i], after->laps[i]);
        double from = before->x[after->label[i]];
        if (wpg_has_walls(follow->geometry) && (theta > 0) != (after->theta[i] > 0)) {
            const double wall = wall_met(&flight->kernel, follow->geometry, theta, from, to);
            WPG_TRY(hand_over(follow, after->species[i], theta, from, wall - from, error));
            from = wall;
        }
        WPG_TRY(hand_over(follow, after->species[i], after->theta[i], from, to - from, error));
    }
    return WPG_OK;
}

static wpg_status step(wpg_free_flight *flight, double dt, wpg_error *error) {
    wpg_gas *gas = &flight->after;
    for (size_t i = 0; i < gas->count; i++) {
        gas->label[i] = (int32_t)i;
        gas->laps[i] = 0;
    }
    WPG_TRY(wpg_gas_copy(&flight->before, gas, error));
    const wpg_leg leg = {.dt = dt, .steps = 1, .opens = true, .closes = true};
    WPG_TRY(wpg_stepper_advance(flight->stepper, &gas, 1, &leg, error));
    return wpg_gas_is_finite(gas)
               ? WPG_OK
               : wpg_fail_input(
                     error, "measure.current_window",
                     "the gas does not stay finite for a time of %g; give a shorter window", dt);
}

wpg_status wpg_follow_free_flight(wpg_free_flight **scratch, const wpg_snapshot *snapshot,
                                  double window, wpg_path_action *act, void *context,
                                  wpg_error *error) {
    wpg_free_flight *flight = *scratch = *scratch ? *scratch : calloc(1, sizeof **scratch);
    if (!flight) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(prepare(flight, snapshot, error));
    const wpg_model *model = &snapshot->system->model;
    follower follow = {wpg_geometry_with(model->ring, model->walls), .act = act,
                       .context = context};
    const double steps = steps_needed(&flight->kernel, follow.geometry, snapshot->gas, window / 2);
    if (!(steps <= MOST_STEPS)) {
        return wpg_fail_input(
            error, "measure.current_window",
            "within %g the packets cross the box about %.2g times; give a shorter window", window,
            2 * SHARE_OF_ROOM * steps);
    }
    for (int direction = -1; direction <= 1; direction += 2) {
        follow.direction = direction;
        WPG_TRY(wpg_gas_copy(&flight->after, snapshot->gas, error));
        for (size_t i = 0; i < flight->after.count; i++) {
            flight->after.theta[i] *= direction;
        }
        for (int k = 0; k < (int)steps; k++) {
            WPG_TRY(step(flight, window / 2 / steps, error));
            WPG_TRY(hand_over_step(flight, &follow, error));
        }
    }
    return WPG_OK;
}
