/* Leapfrog (Verlet 1967; Hairer 2006) on clusters, as docs/map.md describes. A step is one vector
 * pass over the packets and then the repair of the few clusters that are due or out of order.
 *
 * This engine serves every model, on the line, in a box or on a ring, under any force. Where the
 * velocity is theta, a kick is one more term of that pass, and leaves the relative motion within a
 * cluster alone. Any other gas is weighted, and takes its kicks in kick.c. */
#include <stdlib.h>

#include "gas/clusters/map_kernel.h"
#include "gas/clusters/map_private.h"
#include "gas/clusters/pace.h"
#include "gas/engine.h"
#include "gas/limits.h"
#include "model/coupling_layout.h"
#include "numerics/dense.h"
#include "support/lanes.h"
#include "support/stop.h"
#include "wpg/forces.h"

/* A gas that has turned non-finite is given up within this many steps. A choice: the check is one
 * more pass over the packets. */
enum { STEPS_PER_CHECK = 64 };

/* A cold inversion of N packets costs O(N) for each, and a ring needs a few. It is taken to cost as
 * much as a fixed number of collisions for each packet, and one more for every so many packets. The
 * numbers are choices. */
enum { FIXED_COLLISIONS = 4, LINE_PACKETS_PER_COLLISION = 150, RING_PACKETS_PER_COLLISION = 50 };

/* Choices. Such a leg takes a small part of a second even as one cluster. Beside a longer one, a
 * copy of the gas costs little. */
enum { BRIEF_PACKETS = 128, BRIEF_STEPS = 16 };

typedef struct {
    const wpg_model *model;
    wpg_map *map;
    wpg_forces *forces; /* NULL when each block can find its own forces, or there are none */
    /* One thread; no formula, whose table may take long to widen; and no walls, which a step may
     * meet any number of times. */
    bool may_be_brief;
    bool has_walls;
    wpg_wall_step walls;
    wpg_cluster_kick kick;
    double c; /* with a coupling: the value that the gas is at */
} cluster_engine;

/* A kick and the drift after it. */
typedef struct {
    const wpg_potential *potential; /* if not NULL, `force` is still to be filled from it */
    double *force;                  /* NULL for no kick */
    double t, kick, drift;
    const wpg_cluster_kick *weighted; /* the kick of a weighted gas, in place of the above */
} step_plan;

static bool serves(const wpg_model *model, double packets) {
    (void)model, (void)packets;
    return true;
}

static void destroy(void *state) {
    cluster_engine *engine = state;
    if (engine) {
        wpg_map_free(engine->map);
        wpg_forces_free(engine->forces);
        free(engine);
    }
}

static void *create(const wpg_model *model, int threads, wpg_error *error) {
    cluster_engine *engine = calloc(1, sizeof *engine);
    if (!engine) {
        wpg_fail_memory(error);
        return NULL;
    }
    engine->model = model;
    engine->map = wpg_map_new(model->kernel, model->ring, threads, error);
    const bool weighted = wpg_model_is_weighted(model);
    wpg_model summed = *model; /* a weighted kick finds the external force itself */
    summed.potential = weighted ? NULL : model->potential;
    const bool by_cluster =
        summed.pair || (summed.potential && !wpg_potential_is_static(summed.potential));
    if (engine->map && by_cluster) {
        engine->forces = wpg_forces_new(&summed, threads, error);
    }
    if (!engine->map || (by_cluster && !engine->forces)) {
        destroy(engine);
        return NULL;
    }
    wpg_clusters *clusters = &engine->map->clusters;
    clusters->weighted = weighted;
    if (weighted && wpg_model_has_force(model)) {
        clusters->kicked = true;
        clusters->charged =
            (model->potential && model->charge) || !wpg_packets_are_particles(model->kernel);
        clusters->gentle_change = wpg_gentle_change(model->kernel);
    }
    engine->walls = wpg_wall_step_of(model);
    engine->has_walls = wpg_has_walls(engine->walls.geometry);
    engine->may_be_brief = threads <= 1 && !engine->has_walls && !model->pair &&
                           !model->kernel->state && !weighted &&
                           (!model->potential ||
                            wpg_potential_spec_of(model->potential)->kind != WPG_POTENTIAL_FORMULA);
    return engine;
}

/* Costly forces are found once for each cluster and handed to its members. */
static wpg_status find_cluster_forces(cluster_engine *engine, wpg_gas *gas, const step_plan *plan,
                                      double *packet_force, wpg_error *error) {
    const wpg_clusters *clusters = &engine->map->clusters;
    const wpg_map_scratch *scratch = &engine->map->scratch;
    double *x = scratch->kick.x, *size = scratch->kick.size, *force = scratch->kick.force;
    double power = 0;
    size_t count = 0;
    for (size_t head = 0; head < clusters->hi; head = cluster_after(clusters, head), count++) {
        x[count] = clusters->x[head];
        size[count] = clusters->size[head];
    }
    WPG_TRY(wpg_forces_eval(engine->forces, plan->t, count, x, size, force, &power, error));
    gas->work += plan->kick * power;
    for (size_t i = 0, seen = 0; i < clusters->hi; i++) {
        seen += !clusters->joined[i];
        packet_force[i] = force[seen - 1];
    }
    return WPG_OK;
}

WPG_INLINE void move_lanes(const wpg_clusters *clusters, const step_plan *plan, size_t at,
                           size_t left) {
    vreal velocity = vload_up_to(clusters->velocity + at, left),
          speed = vload_up_to(clusters->speed + at, left);
    if (plan->force) {
        const vreal force = vload_up_to(plan->force + at, left);
        velocity = vfma(force, vsplat(plan->kick), velocity);
        speed = vfma(force, vsplat(plan->kick), speed);
        vstore_up_to(clusters->velocity + at, left, velocity); /* which is theta */
        vstore_up_to(clusters->speed + at, left, speed);
    }
    const vreal drift = vsplat(plan->drift);
    vstore_up_to(clusters->y + at, left,
                 vfma(velocity, drift, vload_up_to(clusters->y + at, left)));
    vstore_up_to(clusters->x + at, left, vfma(speed, drift, vload_up_to(clusters->x + at, left)));
}

static void move_block(wpg_clusters *block, const step_plan *shared_plan) {
    if (shared_plan->weighted) {
        wpg_clusters_kick(block, shared_plan->weighted);
    }
    const wpg_clusters clusters = *block; /* copies cannot alias the arrays */
    const step_plan plan = *shared_plan;
    if (plan.potential) {
        wpg_potential_forces(plan.potential, plan.t, clusters.hi - clusters.lo,
                             clusters.x + clusters.lo, plan.force + clusters.lo);
    }
    size_t at = clusters.lo;
    for (; at + WPG_LANES <= clusters.hi; at += WPG_LANES) {
        move_lanes(&clusters, &plan, at, WPG_LANES);
    }
    if (at < clusters.hi) {
        move_lanes(&clusters, &plan, at, clusters.hi - at);
    }
}

static void step_block(wpg_clusters *block, const void *plan) {
    move_block(block, plan);
    wpg_clusters_repair_all(block);
}

static wpg_status plan_weighted_kick(cluster_engine *engine, wpg_gas *gas, step_plan *plan,
                                     wpg_error *error) {
    const wpg_model *model = engine->model;
    const wpg_map *map = engine->map;
    const bool driven = model->potential && !wpg_potential_is_static(model->potential);
    engine->kick =
        (wpg_cluster_kick){.model = model,
                           .t = plan->t,
                           .kick = plan->kick,
                           .drift = plan->drift,
                           .turning = model->kernel->convex ? NULL : map->scratch.kick.turning,
                           .power = driven ? map->scratch.kick.power : NULL};
    plan->weighted = &engine->kick;
    return model->pair ? find_cluster_forces(engine, gas, plan, map->clusters.pair_force, error)
                       : WPG_OK;
}

static wpg_status finish_weighted_kick(const cluster_engine *engine, wpg_gas *gas,
                                       wpg_error *error) {
    const wpg_cluster_kick *kick = &engine->kick;
    WPG_TRY(wpg_map_status(engine->map, error));
    if (engine->map->clusters.strayed > -HUGE_VAL) {
        const bool charged = engine->model->potential && engine->model->charge;
        return wpg_fail_input(
            error, charged ? "potential.charge" : "model.momentum",
            "near t = %g a kick cannot be followed beyond theta = %g: the packet runs away, or p' "
            "is not positive there, or e' or the charge is not finite; check those formulas, or "
            "weaken the force",
            kick->t, engine->map->clusters.strayed);
    }
    if (kick->power) {
        gas->work += kick->kick * wpg_weighted_sum(gas->count, kick->power, NULL);
    }
    return WPG_OK;
}

/* Completes `plan` with a kick of length `kick` at time t, which may be none. */
static wpg_status plan_kick(cluster_engine *engine, wpg_gas *gas, double t, double kick,
                            step_plan *plan, wpg_error *error) {
    /* Trades look at the force even when no kick is due. */
    const bool kicks =
        (kick != 0 || !engine->map->clusters.kernel.convex) && wpg_model_has_force(engine->model);
    plan->t = t;
    plan->kick = kick;
    if (engine->map->clusters.kicked) {
        return plan_weighted_kick(engine, gas, plan, error);
    }
    plan->force = kicks ? engine->map->scratch.kick.packet_force : NULL;
    plan->potential = kicks && !engine->forces ? engine->model->potential : NULL;
    return kicks && engine->forces ? find_cluster_forces(engine, gas, plan, plan->force, error)
                                   : WPG_OK;
}

static void set_coupling(cluster_engine *engine, double c) {
    const wpg_kernel kernel = wpg_lieb_liniger_with(engine->model->kernel, c);
    wpg_map_set_kernel(engine->map, &kernel);
    engine->c = c;
}

/* A drift has the c of its middle, and a leg starts and ends with the c of those times. This goes
 * on to the next of these from the start of `step`. The work is a trapezoid sum of dH/dt, as a
 * potential's is, and so tests the steps. */
static void change_coupling(cluster_engine *engine, wpg_gas *gas, const wpg_leg *leg,
                            int64_t step) {
    const wpg_coupling *coupling = engine->model->coupling;
    const double t = leg->t + (double)step * leg->dt, now = wpg_coupling_at(coupling, t);
    const double next = step < leg->steps ? wpg_coupling_at(coupling, t + 0.5 * leg->dt) : now;
    const double so_far = now / engine->c;
    const double squares = wpg_clusters_rescale(&engine->map->clusters, next / engine->c);
    const double weight = 0.5 * leg->dt * ((step > 0) + (step < leg->steps));
    gas->work += weight * wpg_coupling_rate(coupling, t) / now * squares * so_far * so_far;
    set_coupling(engine, next);
}

static wpg_status run_leg(cluster_engine *engine, wpg_gas *gas, const wpg_leg *leg,
                          wpg_error *error) {
    wpg_map *map = engine->map;
    wpg_clusters *clusters = &map->clusters;
    wpg_clusters_adopt(clusters, (wpg_span){0, clusters->hi}, true);
    const wpg_coupling *coupling = engine->model->coupling;
    if (coupling) {
        set_coupling(engine, wpg_coupling_at(coupling, leg->t));
    }
    step_plan plan = {.drift = leg->dt};
    double kick = leg->opens ? 0.5 * leg->dt : 0;
    for (int64_t step = 0; step < leg->steps; step++) {
        if (step % STEPS_PER_CHECK == 0 && !wpg_gas_is_finite(gas)) {
            return WPG_OK;
        }
        WPG_TRY(plan_kick(engine, gas, leg->t + (double)step * leg->dt, kick, &plan, error));
        if (coupling) {
            change_coupling(engine, gas, leg, step);
        }
        clusters->force = clusters->kernel.convex ? NULL
                          : plan.weighted         ? plan.weighted->turning
                                                  : plan.force;
        clusters->dt = leg->dt;
        clusters->timed_drift = clusters->kicked && clusters->kernel.convex ? leg->dt : 0;
        clusters->now += fabs(leg->dt);
        /* Half a step more, so that rounding cannot make a cluster due at the last. */
        clusters->end = clusters->now + ((double)(leg->steps - step) - 0.5) * fabs(leg->dt);
        if (leg->dt > 0) {
            wpg_map_settle_blocks(map, step_block, &plan);
        } else { /* split times look forwards only */
            move_block(clusters, &plan);
            clusters->end = clusters->now;
            wpg_map_settle_line(map);
        }
        if (plan.weighted) {
            WPG_TRY(finish_weighted_kick(engine, gas, error));
        }
        WPG_TRY(wpg_map_close(map, gas, error));
        if (engine->has_walls) {
            clusters->timed_drift = 0;
            engine->walls.t = plan.t;
            engine->walls.dt = plan.drift;
            WPG_TRY(wpg_map_reflect(engine->map, engine->model, &engine->walls, gas, error));
        }
        kick = leg->closes && step + 1 == leg->steps ? 0.5 * leg->dt : leg->dt;
    }
    plan.drift = 0;
    WPG_TRY(plan_kick(engine, gas, leg->t + (double)leg->steps * leg->dt, kick, &plan, error));
    if (coupling) {
        change_coupling(engine, gas, leg, leg->steps);
    }
    move_block(clusters, &plan);
    return plan.weighted ? finish_weighted_kick(engine, gas, error) : WPG_OK;
}

/* With no force the bare positions move freely, so a long time is one fresh inversion. A shorter
 * one goes in drifts of about one collision for each packet. */
static wpg_status drift_freely(cluster_engine *engine, wpg_gas *gas, double time,
                               wpg_error *error) {
    const wpg_geometry geometry = engine->map->geometry;
    const double collisions = wpg_collision_rate(&engine->map->clusters, geometry) * fabs(time);
    const double packets_per_collision =
        wpg_is_ring(geometry) ? RING_PACKETS_PER_COLLISION : LINE_PACKETS_PER_COLLISION;
    const double worth_inverting = FIXED_COLLISIONS + (double)gas->count / packets_per_collision;
    if (collisions > worth_inverting) {
        return wpg_map_jump(engine->map, gas, time, error);
    }
    const int64_t steps = collisions > 0 ? 1 + (int64_t)collisions : 1;
    return run_leg(engine, gas, &(wpg_leg){.dt = time / (double)steps, .steps = steps}, error);
}

/* A reflection changes the shifts, so there is no jump to a later time. The drifts are exact, and
 * their length only sets the cost. */
static wpg_status drift_between_walls(cluster_engine *engine, wpg_gas *gas, double time,
                                      wpg_error *error) {
    const wpg_kernel *kernel = engine->model->kernel;
    const wpg_geometry geometry = engine->walls.geometry;
    for (double done = 0; done != time && wpg_gas_is_finite(gas);) {
        const double left = time - done;
        WPG_TRY(wpg_map_bind(engine->map, gas, error));
        if (kernel->convex && wpg_is_leaving(&engine->map->clusters, geometry, time)) {
            WPG_TRY(drift_freely(engine, gas, left, error));
            wpg_gas_confine(geometry, gas);
            return WPG_OK;
        }
        const double wanted = fabs(left) / wpg_collision_time(&engine->map->clusters, geometry);
        const double drifts = isfinite(wanted) ? fmax(ceil(wanted), 1) : 1;
        const wpg_leg leg = {.dt = left / drifts, .steps = (int64_t)fmin(drifts, STEPS_PER_CHECK)};
        WPG_TRY(run_leg(engine, gas, &leg, error));
        done = drifts <= STEPS_PER_CHECK ? time : done + (double)leg.steps * leg.dt;
    }
    return WPG_OK;
}

static wpg_status advance(void *state, wpg_gas *const *gases, size_t count, const wpg_leg *leg,
                          wpg_error *error) {
    cluster_engine *engine = state;
    for (size_t k = 0; k < count; k++) {
        if (gases[k]->count == 0) {
            continue;
        }
        WPG_TRY(wpg_map_bind(engine->map, gases[k], error));
        const double time = (double)leg->steps * leg->dt;
        if (!wpg_model_is_free(engine->model)) {
            WPG_TRY(run_leg(engine, gases[k], leg, error));
        } else if (time != 0) {
            WPG_TRY(engine->has_walls ? drift_between_walls(engine, gases[k], time, error)
                                      : drift_freely(engine, gases[k], time, error));
        }
        const wpg_geometry zone = wpg_geometry_of(engine->model->kernel->period);
        for (size_t i = 0; wpg_is_ring(zone) && i < gases[k]->count; i++) {
            gases[k]->theta[i] = wpg_wrap(zone, gases[k]->theta[i]);
        }
    }
    return wpg_stop_or(WPG_OK, error);
}

/* It works in place, and any gas may fall into a cluster that is slow to resolve. */
static bool stop_spoils(const void *state, const wpg_gas *gas) {
    (void)state, (void)gas;
    return true;
}

static bool is_brief(const void *state, const wpg_gas *gas, const wpg_leg *leg) {
    const cluster_engine *engine = state;
    return engine->may_be_brief && gas->count <= BRIEF_PACKETS && leg->steps <= BRIEF_STEPS;
}

const wpg_engine wpg_cluster_engine = {.name = "clusters",
                                       .lanes = 1,
                                       .serves = serves,
                                       .create = create,
                                       .destroy = destroy,
                                       .advance = advance,
                                       .stop_spoils = stop_spoils,
                                       .is_brief = is_brief};
