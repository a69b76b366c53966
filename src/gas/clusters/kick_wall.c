/* A weighted cluster at a wall (docs/map.md, "Walls"). Leapfrog's theta is that of mid-step, so
 * under a force the cluster is kicked to the moment of contact, turned, and kicked back. Turning it
 * first reverses the first of these kicks. */
#include "gas/clusters/kick.h"

/* Of Newton's method for the energy: it has arrived when a step is this share of the first. */
static const double ARRIVED = 1e-9;
enum { MOST_STEPS = 32 };

typedef struct {
    double energy, slope; /* of e + V h over the members, and its slope in their common theta */
} level;

static level level_at(const wpg_kicked_cluster *cluster, double height, double change) {
    const wpg_kick_sums sums = wpg_kick_try(cluster, change);
    level own = {height * sums.charge, sums.flux + height * sums.charge_slope};
    for (size_t i = cluster->span.from; i < cluster->span.to; i++) {
        own.energy +=
            wpg_bare_energy(&cluster->model->kernel->species[cluster->clusters->species[i]],
                            cluster->members.theta[i - cluster->span.from]);
    }
    return own;
}

/* Changes theta so that the energy is kept over a jump from one distance beyond the wall's place to
 * another. False if the cluster would have to turn round. */
static bool pay_for_jump(const wpg_kicked_cluster *cluster, const wpg_wall_contact *contact,
                         double from, double to, double *change) {
    const double size = (double)(cluster->span.to - cluster->span.from);
    const double wanted =
        level_at(cluster, contact->height - contact->force * from, *change).energy +
        contact->pair_force * size * (to - from);
    double trial = *change, first_step = 0, first_slope = 0;
    for (int k = 0; k < MOST_STEPS; k++) {
        const level own = level_at(cluster, contact->height - contact->force * to, trial);
        const double step = (wanted - own.energy) / own.slope;
        first_step = k == 0 ? step : first_step;
        first_slope = k == 0 ? own.slope : first_slope;
        if (!(own.slope * first_slope > 0)) {
            break;
        }
        trial += step;
        if (fabs(step) <= ARRIVED * fabs(first_step) ||
            fabs(wanted - own.energy) <= 0x1p-48 * fabs(wanted)) {
            *change = trial;
            return true;
        }
    }
    return false;
}

/* The change of theta that the force adds to a mirrored cluster. One that has jumped and cannot
 * rise to its image `*x` is put on the wall, if it can get there. */
static double change_at_wall(const wpg_kicked_cluster *cluster, const wpg_wall_contact *contact,
                             double place, double *x) {
    double change = 0, unused = 0;
    if (!wpg_kick_follow(cluster, -contact->lead, &change, &unused)) {
        return 0;
    }
    const double from = contact->from.x - place;
    if (!cluster->model->kernel->convex &&
        !pay_for_jump(cluster, contact, from, *x - place, &change) && !contact->arrives) {
        *x = place;
        pay_for_jump(cluster, contact, from, 0, &change);
    }
    return wpg_kick_follow(cluster, -contact->lead, &change, &unused) ? change : 0;
}

void wpg_clusters_bounce(wpg_clusters *clusters, const wpg_kicked_cluster *cluster,
                         const wpg_wall_step *walls, const wpg_wall_contact *contact) {
    const wpg_span span = cluster->span;
    const double place = wpg_wall_place(walls, contact->wall);
    const double inwards = contact->wall == WPG_LOW_WALL ? 1 : -1;
    double x = place + inwards * fabs(contact->from.x - place), change = 0;
    for (size_t i = span.from; i < span.to; i++) {
        clusters->theta[i] = -clusters->theta[i];
        clusters->velocity[i] = -clusters->velocity[i];
    }
    const double force = fabs(contact->force) + fabs(contact->pair_force);
    if (force > 0 && isfinite(force + contact->height)) {
        change = change_at_wall(cluster, contact, place, &x);
        /* Slower than a kick, it would be sent into the wall again. */
        const double flux = level_at(cluster, contact->height, change).slope;
        change = contact->arrives && !(inwards * walls->dt * flux > 0) ? 0 : change;
    }
    const wpg_kick_members own = cluster->members;
    for (size_t i = span.from, k = 0; i < span.to; i++, k++) {
        double offset = contact->from.x - clusters->y[i];
        if (change != 0) {
            offset *= clusters->weight[i] / own.weight[k];
            clusters->theta[i] = own.theta[k];
            clusters->weight[i] = own.weight[k];
            clusters->velocity[i] =
                (own.flux[k] + contact->height * own.charge_slope[k]) / own.weight[k];
        }
        clusters->y[i] = x + offset;
        clusters->x[i] = x;
    }
}
