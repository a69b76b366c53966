/* The kick of a weighted gas, and the velocities of the drift after it (docs/map.md, "General
 * models"). Each follows its own half of Hamilton's equations by the midpoint rule, so leapfrog
 * stays of second order (Hairer 2006) although e + V h does not separate. */
#include "gas/clusters/kick.h"

#include "model/geometry.h"
#include "support/stop.h"

/* Clusters are taken in runs that start within so many places. A choice, to stay in cache. */
enum { RUN = 256 };

/* A cluster whose d theta / dt changes by more than this share within the kick is followed in
 * smaller steps. A choice: the midpoint rule is then off by some 1e-5 of the kick, and by 3e-3 at
 * an extremum of p'. */
static const double MOST_CHANGE = 1.0 / 64;

/* Of the search for the middle of a drift. Each gains an order in dt. Two give second order, and
 * the third makes a step so nearly reversible that the energy does not creep. */
enum { MIDPOINT_ROUNDS = 3 };

typedef struct {
    wpg_clusters *clusters;
    const wpg_kick *kick;
    bool charged; /* h is not 1 */
    size_t from, packets, count;
    wpg_kick_members members;
    int32_t *cluster; /* of each packet */
    /* By cluster: */
    int32_t head[RUN + 1];
    double x[RUN], force[RUN], pair_push[RUN];
    double mass[RUN], flux[RUN], charge[RUN], charge_slope[RUN]; /* sums over the members */
    double first[RUN], turning[RUN], mean_charge[RUN]; /* d theta / dt at the start; on average */
    double height[RUN], speed[RUN];                    /* V and the velocity in the drift */
} run;

static void list_clusters(run *r, size_t from) {
    const wpg_clusters *clusters = r->clusters;
    const uint8_t *joined = clusters->joined + from;
    size_t packets = smaller(RUN, clusters->hi - from), count = 0;
    while (from + packets < clusters->hi && joined[packets]) {
        packets++;
    }
    int32_t *restrict cluster = r->cluster, *restrict head = r->head;
    for (size_t i = 0; i < packets; i++) {
        head[count] = (int32_t)i;
        count += !joined[i];
        cluster[i] = (int32_t)count - 1;
    }
    head[count] = (int32_t)packets;
    for (size_t c = 0; c < count; c++) {
        r->x[c] = clusters->x[from + (size_t)head[c]];
        r->mass[c] = clusters->mass[from + (size_t)head[c]];
    }
    r->from = from;
    r->packets = packets;
    r->count = count;
}

/* Without a branch, since the sizes of clusters cannot be foreseen. Something that is not finite
 * spoils the later sums too. `other` may be NULL. */
WPG_INLINE void add_up(const run *r, const double *one, double *restrict sums, const double *other,
                       double *restrict other_sums) {
    static const double kept[] = {0, 1};
    const uint8_t *joined = r->clusters->joined + r->from;
    const int32_t *cluster = r->cluster;
    double sum = 0, other_sum = 0;
    for (size_t i = 0, n = r->packets; i < n; i++) {
        sums[cluster[i]] = sum = real_fma(kept[joined[i]], sum, one[i]);
        if (other_sums) {
            other_sums[cluster[i]] = other_sum = real_fma(kept[joined[i]], other_sum, other[i]);
        }
    }
}

static void find_charges(const run *r, const double *theta, double *slopes) {
    const wpg_model *model = r->kick->model;
    wpg_packet_charges(model->potential ? model->charge : NULL, model->kernel, r->packets, theta,
                       r->clusters->species + r->from, r->members.charge, slopes);
}

static void find_forces(run *r) {
    const wpg_kick *kick = r->kick;
    const size_t count = r->count;
    if (kick->model->potential) {
        wpg_potential_forces(kick->model->potential, kick->t, count, r->x, r->force);
    } else {
        memset(r->force, 0, count * sizeof *r->force);
    }
    for (size_t c = 0; c < count; c++) {
        r->charge[c] = r->head[c + 1] - r->head[c];
        r->pair_push[c] = 0;
    }
    for (size_t c = 0; kick->pair_force && c < count; c++) {
        r->pair_push[c] = r->charge[c] * kick->pair_force[r->from + (size_t)r->head[c]];
    }
    if (r->charged) {
        find_charges(r, r->clusters->theta + r->from, NULL);
        add_up(r, r->members.charge, r->charge, NULL, NULL);
    }
}

WPG_INLINE double turning_of(const run *r, size_t c) {
    return real_fma(r->force[c], r->charge[c], r->pair_push[c]) / r->mass[c];
}

/* Fills in the members and their sums after a kick of this length at these rates. Until it is
 * `final`, only the mass and the charge are needed. */
WPG_INLINE void try_kick(run *r, const double *turning, double length, bool final) {
    const wpg_kick_members own = r->members;
    const double *theta = r->clusters->theta + r->from;
    const int32_t *cluster = r->cluster;
    double *restrict kicked = own.theta;
    for (size_t i = 0, n = r->packets; i < n; i++) {
        kicked[i] = real_fma(turning[cluster[i]], length, theta[i]);
    }
    wpg_packet_slopes(r->kick->model->kernel, r->packets, kicked, r->clusters->species + r->from,
                      own.weight, own.flux);
    add_up(r, own.weight, r->mass, own.flux, final ? r->flux : NULL);
    if (r->charged) {
        find_charges(r, kicked, final ? own.charge_slope : NULL);
        add_up(r, own.charge, r->charge, own.charge_slope, final ? r->charge_slope : NULL);
    }
}

/* 1 if the midpoint rule will do, and all is finite. */
WPG_INLINE int is_resolved(const run *r, size_t c) {
    const double middle = r->turning[c];
    const double varies = fabs(middle - r->first[c]) + fabs(turning_of(r, c) - middle);
    return (varies <= MOST_CHANGE * fabs(middle)) & (r->mass[c] > 0) &
           (fabs(r->flux[c]) + r->mass[c] < HUGE_VAL);
}

/* False if the cluster is lost. A gas or a force that is not finite is for the run to report. */
static bool follow_cluster(run *r, size_t c) {
    const size_t head = r->from + (size_t)r->head[c], size = (size_t)(r->head[c + 1] - r->head[c]);
    wpg_clusters *clusters = r->clusters;
    double sum = r->force[c] + r->pair_push[c] + r->x[c], change = 0;
    for (size_t i = head; i < head + size; i++) {
        sum += clusters->theta[i];
    }
    if (!isfinite(sum)) {
        clusters->theta[head] = NAN;
        return false;
    }
    const wpg_kicked_cluster cluster = {r->kick->model,      clusters,
                                        {head, head + size}, r->members,
                                        r->force[c],         r->pair_push[c] / (double)size};
    if (!wpg_kick_follow(&cluster, r->kick->kick, &change, &r->mean_charge[c])) {
        clusters->strayed = most(clusters->strayed, clusters->theta[head] + change);
        return false;
    }
    r->turning[c] = r->kick->kick != 0 ? change / r->kick->kick : r->first[c];
    return true;
}

/* Leaves the members at their new rapidities. False if a cluster is lost. */
static bool solve_kick(run *r) {
    const size_t count = r->count;
    for (size_t c = 0; c < count; c++) {
        r->first[c] = turning_of(r, c);
    }
    try_kick(r, r->first, 0.5 * r->kick->kick, false);
    for (size_t c = 0; c < count; c++) {
        r->turning[c] = turning_of(r, c);
        r->mean_charge[c] = r->charge[c];
    }
    try_kick(r, r->turning, r->kick->kick, true);
    int resolved = 1;
    for (size_t c = 0; c < count; c++) {
        resolved &= is_resolved(r, c);
    }
    if (resolved) {
        return true;
    }
    for (size_t c = 0; c < count; c++) {
        if (!is_resolved(r, c) && !follow_cluster(r, c)) {
            return false;
        }
    }
    try_kick(r, r->turning, r->kick->kick, true);
    return true;
}

/* V is that of the middle of the drift. A cluster that would by then be beyond a wall has turned.
 */
static void find_speeds(run *r) {
    const wpg_kick *kick = r->kick;
    const size_t count = r->count;
    if (!r->charged || !kick->model->potential || kick->drift == 0) {
        for (size_t c = 0; c < count; c++) {
            r->height[c] = 0;
            r->speed[c] = r->flux[c] / r->mass[c];
        }
        return;
    }
    const wpg_geometry geometry = wpg_geometry_with(kick->model->ring, kick->model->walls);
    double middle[RUN];
    for (int round = 0; round < MIDPOINT_ROUNDS; round++) {
        for (size_t c = 0; round > 0 && c < count; c++) {
            middle[c] = real_fma(r->speed[c], 0.5 * kick->drift, r->x[c]);
        }
        for (size_t c = 0; round > 0 && wpg_has_walls(geometry) && c < count; c++) {
            const double inside = wpg_within_walls(geometry, middle[c]);
            middle[c] = wpg_within_walls(geometry, inside + (inside - middle[c]));
        }
        wpg_potential_values(kick->model->potential, kick->t + 0.5 * kick->drift, count,
                             round > 0 ? middle : r->x, r->height);
        for (size_t c = 0; c < count; c++) {
            r->speed[c] = real_fma(r->height[c], r->charge_slope[c], r->flux[c]) / r->mass[c];
        }
    }
}

static void report(run *r) {
    const wpg_kick *kick = r->kick;
    for (size_t i = 0; kick->turning && i < r->packets; i++) {
        kick->turning[r->from + i] = r->turning[r->cluster[i]];
    }
    if (kick->power) {
        double *power = kick->power + r->from;
        wpg_potential_rates(kick->model->potential, kick->t, r->count, r->x, power);
        for (size_t i = 0; i < r->packets; i++) {
            power[i] = i < r->count ? power[i] * r->mean_charge[i] : 0;
        }
    }
}

/* Returns the packets whose du/dt has left its leeway, as bits. */
WPG_INLINE unsigned accept_lanes(const wpg_clusters *clusters, const wpg_kick_members *own,
                                 size_t at, size_t left) {
    const vreal weight = vload_up_to(own->weight, left), x = vload_up_to(clusters->x + at, left);
    const vreal velocity = vload_up_to(own->flux, left) / weight;
    const vreal offset = (vload_up_to(clusters->y + at, left) - x) *
                         (vload_up_to(clusters->weight + at, left) / weight);
    vstore_up_to(clusters->theta + at, left, vload_up_to(own->theta, left));
    vstore_up_to(clusters->y + at, left, x + offset);
    vstore_up_to(clusters->weight + at, left, weight);
    vstore_up_to(clusters->velocity + at, left, velocity);
    const vreal rate = weight * (velocity - vload_up_to(clusters->speed + at, left));
    const vreal change = vabs(rate - vload_up_to(clusters->rate + at, left));
    return bits_below(vload_up_to(clusters->leeway + at, left),
                      only_where(lanes_below(left), change));
}

static void accept(const run *r) {
    const wpg_clusters clusters = *r->clusters; /* a copy cannot alias the arrays */
    const wpg_kick_members own = r->members;
    const size_t from = r->from, n = r->packets;
    const int32_t *cluster = r->cluster;
    for (size_t i = 0; r->charged && i < n; i++) {
        own.flux[i] = real_fma(r->height[cluster[i]], own.charge_slope[i], own.flux[i]);
    }
    for (size_t i = 0; i < n; i++) {
        clusters.speed[from + i] = r->speed[cluster[i]];
        clusters.mass[from + i] = r->mass[cluster[i]];
    }
    for (size_t i = 0; i < n; i += WPG_LANES) {
        const wpg_kick_members lanes = wpg_members_from(own, i);
        unsigned changed = i + WPG_LANES <= n ? accept_lanes(&clusters, &lanes, from + i, WPG_LANES)
                                              : accept_lanes(&clusters, &lanes, from + i, n - i);
        for (; changed; changed &= changed - 1) {
            const size_t head = from + (size_t)r->head[cluster[i + (size_t)__builtin_ctz(changed)]];
            WPG_ASSERT(clusters.size[head] > 1);
            clusters.due[head] = -HUGE_VAL;
        }
    }
}

void wpg_clusters_kick(wpg_clusters *clusters, const wpg_kick *kick) {
    WPG_ASSERT(clusters->weighted && clusters->kicked);
    const wpg_model *model = kick->model;
    run r;
    r.clusters = clusters;
    r.kick = kick;
    r.charged = (model->potential && model->charge) || !wpg_packets_are_particles(model->kernel);
    /* Each run uses the scratch space of the first, which is then in cache. */
    r.members = wpg_members_from(kick->members, clusters->lo);
    r.cluster = kick->cluster + clusters->lo;
    for (size_t from = clusters->lo; from < clusters->hi && !wpg_stop_is_due(); from += r.packets) {
        list_clusters(&r, from);
        find_forces(&r);
        const bool solved = solve_kick(&r);
        report(&r);
        if (solved) {
            find_speeds(&r);
            accept(&r);
        }
    }
}
