/* Solves d theta / dt = (force on the cluster) / (sum of p') for one cluster at a fixed place, by
 * the classical Runge-Kutta rule with steps over which that rate changes little. */
#include "gas/clusters/kick.h"

/* The share by which the rate may change within a step, whose error is then below 1e-6 of it. */
static const double MOST_CHANGE = 1.0 / 16;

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
        const double allowed = MOST_CHANGE * fabs(first.turning);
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
