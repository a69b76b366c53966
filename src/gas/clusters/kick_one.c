/* Kicks of one cluster: solving d theta / dt = (force on it) / (sum of p') at a fixed place, by the
 * classical Runge-Kutta rule with steps over which that rate changes little; and the corrections at
 * a merge or a split (docs/map.md, "General models"). */
#include "gas/clusters/kick.h"

#include "numerics/dense.h"

/* The share by which the rate may change within a step, whose error is then below 1e-6 of it. */
static const double MOST_CHANGE = 1.0 / 16;

static const double ROUNDING = 0x1p-48; /* of theta, with room to spare */

/* Enough for the rate to double some hundred times. A choice: more show that theta runs away. */
enum { MOST_TRIES = 4096 };

wpg_kick_sums wpg_kick_try(const wpg_kicked_cluster *cluster, double change) {
    const wpg_model *model = cluster->model;
    const wpg_kick_members own = cluster->members;
    const size_t from = cluster->span.from, count = cluster->span.to - from;
    const uint8_t *species = cluster->clusters->species + from;
    for (size_t i = 0; i < count; i++) {
        own.theta[i] = cluster->clusters->theta[from + i] + change;
    }
    wpg_packet_slopes(model->kernel, count, own.theta, species, own.weight, own.flux);
    wpg_packet_charges(model->potential ? model->charge : NULL, model->kernel, count, own.theta,
                       species, own.charge, own.charge_slope);
    wpg_kick_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        sums.mass += own.weight[i] > 0 ? own.weight[i] : NAN;
        sums.flux += own.flux[i];
        sums.charge += own.charge[i];
        sums.charge_slope += own.charge_slope[i];
    }
    return sums;
}

typedef struct {
    double turning, charge;
} rates;

static rates rates_at(const wpg_kicked_cluster *cluster, double change) {
    const wpg_kick_sums sums = wpg_kick_try(cluster, change);
    const double size = (double)(cluster->span.to - cluster->span.from);
    const double turning = (cluster->force * sums.charge + cluster->pair_force * size) / sums.mass;
    return (rates){isfinite(sums.flux + sums.charge_slope) ? turning : NAN, sums.charge};
}

bool wpg_kick_follow(const wpg_kicked_cluster *cluster, double length, double *change,
                     double *charge) {
    rates first = rates_at(cluster, *change);
    *charge = 0;
    /* Where the force vanishes, a rounding of theta may change it by all of itself. */
    double rounding = 0;
    for (size_t i = cluster->span.from; i < cluster->span.to; i++) {
        rounding = most(rounding, ROUNDING * fabs(cluster->clusters->theta[i]));
    }
    double left = 1, share = 1; /* of the kick */
    for (int tries = 0; tries < MOST_TRIES && left > 0 && isfinite(first.turning); tries++) {
        share = least(share, left);
        const double step = share * length;
        const rates second = rates_at(cluster, *change + 0.5 * step * first.turning);
        const rates third = rates_at(cluster, *change + 0.5 * step * second.turning);
        const rates fourth = rates_at(cluster, *change + step * third.turning);
        const double varies = fabs(second.turning - first.turning) +
                              fabs(third.turning - second.turning) +
                              fabs(fourth.turning - third.turning);
        const double allowed =
            MOST_CHANGE * fabs(first.turning) + rounding / (fabs(step) + WPG_TINY);
        if (!(varies <= allowed)) {
            share *= 0.25;
            continue;
        }
        *change +=
            step / 6 * (first.turning + 2 * (second.turning + third.turning) + fourth.turning);
        *charge += share / 6 * (first.charge + 2 * (second.charge + third.charge) + fourth.charge);
        left -= share;
        share *= varies < 0.4 * allowed ? 2 : 1;
        first = rates_at(cluster, *change);
    }
    return left == 0 && isfinite(first.turning);
}

WPG_INLINE bool weights_hold(const wpg_clusters *clusters, size_t from, size_t middle, size_t to,
                             const double changes[2]) {
    for (size_t at = from; at < to; at += WPG_LANES) {
        const size_t left = smaller(to - at, WPG_LANES);
        const vreal old = vload_head(clusters->weight + at, left);
        double theta[WPG_LANES], weight[WPG_LANES], flux[WPG_LANES];
        vstore(theta,
               vload_head(clusters->theta + at, left) +
                   vselect(lanes_below(middle - at), vsplat(changes[0]), vsplat(changes[1])));
        wpg_packet_slopes(&clusters->kernel, left, theta, clusters->species + at, weight, flux);
        if (vany(~(vabs(vload_head(weight, left) - old) <= MOST_CHANGE * old))) {
            return false;
        }
    }
    return true;
}

/* Leapfrog takes a merge or a split to happen in mid-step. To put it at its own time, the packets
 * are kicked to that time as they were before it, and back as they are after. A change that would
 * much alter a weight comes of a step too long for that, and is left out. */
void wpg_clusters_time_event(wpg_clusters *clusters, size_t from, size_t middle, size_t to,
                             bool merges) {
    const double dt = clusters->timed_drift,
                 masses[] = {clusters->mass[from], clusters->mass[middle]};
    const double force =
        0.5 * (clusters->external_force[middle - 1] + clusters->external_force[middle]);
    const double pair_force =
        0.5 * (clusters->pair_force[middle - 1] + clusters->pair_force[middle]);
    const double sizes[] = {(double)(middle - from), (double)(to - middle)};
    double charges[] = {sizes[0], sizes[1]};
    if (clusters->charged) {
        charges[0] = wpg_weighted_sum(middle - from, clusters->charge + from, NULL);
        charges[1] = wpg_weighted_sum(to - middle, clusters->charge + middle, NULL);
    }
    const double difference = /* of the two parts' d theta / dt, times both masses */
        force * (charges[0] * masses[1] - charges[1] * masses[0]) +
        pair_force * (sizes[0] * masses[1] - sizes[1] * masses[0]);
    const double ago = (clusters->x[from] - clusters->x[middle]) /
                       ((clusters->speed[from] - clusters->speed[middle]) * dt);
    const double lead = (0.5 - least(most(ago, 0), 1)) * (merges ? dt : -dt);
    const double impulse = difference * lead / (masses[0] + masses[1]);
    const double changes[] = {impulse / masses[0], -impulse / masses[1]};
    if (!(fabs(changes[0]) + fabs(changes[1]) <= clusters->gentle_change) &&
        !weights_hold(clusters, from, middle, to, changes)) {
        return;
    }
    if (to - from == 2) {
        clusters->theta[from] += changes[0];
        clusters->theta[middle] += changes[1];
        return;
    }
    for (size_t at = from; at < to; at += WPG_LANES) {
        const vreal change =
            vselect(lanes_below(middle - at), vsplat(changes[0]), vsplat(changes[1]));
        vstore_up_to(clusters->theta + at, to - at,
                     vload_up_to(clusters->theta + at, to - at) + change);
    }
}
