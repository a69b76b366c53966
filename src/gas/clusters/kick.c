/* The kick of a weighted gas, and the velocities of the drift after it (docs/map.md, "General
 * models"). Each follows its own half of Hamilton's equations by the midpoint rule, so leapfrog
 * stays of second order (Hairer 2006) although e + V h does not separate. */
#include "gas/clusters/kick.h"

#include <stdlib.h>

#include "model/geometry.h"
#include "support/memory.h"
#include "support/stop.h"

/* Packets taken at a time, and then the rest of the last cluster. A choice, to stay in cache. */
enum { RUN = 192 };

/* A cluster whose d theta / dt changes by more than this share within the kick is followed in
 * smaller steps. A choice: the midpoint rule is then off by some 1e-5 of the kick, and by 3e-3 at
 * an extremum of p'. */
static const double MOST_CHANGE = 1.0 / 64;

/* Of the search for the middle of a drift. Each gains an order in dt. Two give second order, and
 * the third makes a step so nearly reversible that the energy does not creep. */
enum { MIDPOINT_ROUNDS = 3 };

bool wpg_kick_space_reserve(wpg_kick_space *space, size_t count) {
    if (count <= space->capacity) {
        return true;
    }
    wpg_kick_space_release(space);
    wpg_kick_members *own = &space->members;
    double **arrays[] = {&own->theta,          &own->weight,  &own->flux,      &own->charge,
                         &own->charge_slope,   &space->mass,  &space->push,    &space->flux,
                         &space->charge_slope, &space->first, &space->turning, &space->middle,
                         &space->height};
    enum { ARRAYS = sizeof arrays / sizeof *arrays, EXTENTS = sizeof(wpg_extents) / sizeof(vreal) };
    const size_t capacity = whole_vectors(count + count / 8 + RUN / 4);
    const size_t bytes = (EXTENTS + ARRAYS) * capacity * sizeof(double);
    space->extents = aligned_alloc(sizeof(vreal), bytes);
    if (!space->extents) {
        return false;
    }
    memset(space->extents, 0, bytes);
    for (size_t k = 0; k < ARRAYS; k++) {
        *arrays[k] = (double *)space->extents + (EXTENTS + k) * capacity;
    }
    space->capacity = capacity;
    return true;
}

void wpg_kick_space_release(wpg_kick_space *space) {
    free(space->extents);
    *space = (wpg_kick_space){0};
}

/* Whole clusters. Lanes beyond `count` hold numbers that nothing depends on. */
typedef struct {
    wpg_clusters clusters; /* these two are copies, which cannot alias the arrays */
    wpg_kick_space space;
    const wpg_cluster_kick *kick;
    size_t from, count;
} run;

#define EACH_VECTOR(at, r) for (size_t at = 0; (at) < (r)->count; (at) += WPG_LANES)

WPG_INLINE vreal load(const run *r, const double *column, size_t at) {
    return at + WPG_LANES <= r->count ? vload(column + r->from + at)
                                      : vload_head(column + r->from + at, r->count - at);
}

WPG_INLINE void store(const run *r, double *column, size_t at, vreal value) {
    if (at + WPG_LANES <= r->count) {
        vstore(column + r->from + at, value);
    } else {
        vstore_head(column + r->from + at, r->count - at, value);
    }
}

WPG_INLINE void find_extents(const run *r) {
    const uint8_t *joined = r->clusters.joined + r->from;
    size_t at = 0;
    for (; at + WPG_LANES < r->count; at += WPG_LANES) {
        r->space.extents[at / WPG_LANES] = extents_of(joined + at);
    }
    uint8_t rest[WPG_LANES + 1] = {0};
    memcpy(rest, joined + at, r->count - at);
    r->space.extents[at / WPG_LANES] = extents_of(rest);
}

WPG_INLINE void add_up(const run *r, const double *values, double *totals) {
    find_totals(r->count, r->space.extents, (wpg_summand){values, totals}, (wpg_summand){0}, false);
}

/* The same, and the mass of these weights. */
WPG_INLINE void add_up_with_mass(const run *r, const double *weights, const double *values,
                                 double *totals) {
    find_totals(r->count, r->space.extents, (wpg_summand){values, totals},
                (wpg_summand){weights, r->space.mass}, true);
}

/* The force on each member at these rapidities, which is yet to be added up. */
WPG_INLINE void find_push(const run *r, const double *theta, double *charge_slopes) {
    const wpg_model *model = r->kick->model;
    double *charge = r->space.members.charge;
    if (r->clusters.charged) {
        wpg_packet_charges(model->potential ? model->charge : NULL, model->kernel, r->count, theta,
                           r->clusters.species + r->from, charge, charge_slopes);
    }
    EACH_VECTOR(at, r) {
        const vreal force = load(r, r->clusters.external_force, at);
        const vreal push = r->clusters.charged ? force * vload(charge + at) : force;
        vstore(r->space.push + at, model->pair ? push + load(r, r->clusters.pair_force, at) : push);
    }
}

/* Fills in the members and their sums after a kick of this length at these rates. Until it is
 * `final`, only the mass and the push are needed. */
WPG_INLINE void try_kick(const run *r, const double *turning, double length, bool final) {
    const wpg_kick_members own = r->space.members;
    EACH_VECTOR(at, r) {
        vstore(own.theta + at,
               vfma(vload(turning + at), vsplat(length), load(r, r->clusters.theta, at)));
    }
    wpg_packet_slopes(r->kick->model->kernel, r->count, own.theta, r->clusters.species + r->from,
                      own.weight, own.flux);
    if (final) {
        add_up_with_mass(r, own.weight, own.flux, r->space.flux);
    } else {
        add_up(r, own.weight, r->space.mass);
    }
    if (r->clusters.charged) {
        find_push(r, own.theta, final ? own.charge_slope : NULL);
        add_up(r, r->space.push, r->space.push);
    }
}

WPG_INLINE void find_turning(const run *r, double *turning) {
    EACH_VECTOR(at, r) {
        vstore(turning + at, vload(r->space.push + at) / vload(r->space.mass + at));
    }
}

/* Bit k is set if the midpoint rule will not do for packet at + k, or something is not finite. */
WPG_INLINE unsigned unresolved(const run *r, size_t at) {
    const vreal mass = vload(r->space.mass + at), middle = vload(r->space.turning + at);
    const vreal varies = vfma(mass, vabs(middle - vload(r->space.first + at)),
                              vabs(vfma(-middle, mass, vload(r->space.push + at))));
    const vint fine = (varies <= MOST_CHANGE * vabs(middle * mass)) &
                      (vload(r->space.members.weight + at) > 0) &
                      (vabs(vload(r->space.flux + at)) + mass < HUGE_VAL);
    return bits_below(vsplat(0), only_where(~fine & lanes_below(r->count - at), vsplat(1)));
}

/* False if the cluster is lost. A gas or a force that is not finite is for the run to report. */
static bool follow_cluster(wpg_clusters *clusters, const wpg_cluster_kick *kick, size_t from,
                           wpg_span span) {
    const wpg_kick_space *space = clusters->space;
    const size_t first = span.from - from, size = span.to - span.from;
    const wpg_kick_members all = space->members;
    const wpg_kicked_cluster cluster = {kick->model,
                                        clusters,
                                        span,
                                        {all.theta + first, all.weight + first, all.flux + first,
                                         all.charge + first, all.charge_slope + first},
                                        clusters->external_force[span.from],
                                        clusters->pair_force[span.from]};
    double sum = cluster.force + cluster.pair_force + clusters->x[span.from], change = 0,
           charge = 0;
    for (size_t i = span.from; i < span.to; i++) {
        sum += clusters->theta[i];
    }
    if (!isfinite(sum)) {
        clusters->theta[span.from] = NAN;
        return false;
    }
    if (!wpg_kick_follow(&cluster, kick->kick, &change, &charge)) {
        clusters->strayed = most(clusters->strayed, clusters->theta[span.from] + change);
        return false;
    }
    for (size_t i = first; i < first + size; i++) {
        space->turning[i] = kick->kick != 0 ? change / kick->kick : space->first[i];
        clusters->charge[from + i] = charge / (double)size;
    }
    return true;
}

/* Leaves the members at their new rapidities, and the mean of h over the kick in the clusters'
 * `charge`. False if a cluster is lost. */
WPG_INLINE bool solve_kick(const run *r, wpg_clusters *clusters) {
    const wpg_kick_space *space = &r->space;
    EACH_VECTOR(at, r) { vstore(space->mass + at, load(r, r->clusters.weight, at)); }
    find_push(r, r->clusters.theta + r->from, NULL);
    add_up_with_mass(r, space->mass, space->push, space->push);
    find_turning(r, space->first);
    try_kick(r, space->first, 0.5 * r->kick->kick, false);
    find_turning(r, space->turning);
    if (r->clusters.charged) {
        memcpy(r->clusters.charge + r->from, space->members.charge, r->count * sizeof(double));
    }
    try_kick(r, space->turning, r->kick->kick, true);
    size_t followed = 0; /* up to this place */
    EACH_VECTOR(at, r) {
        for (unsigned bits = unresolved(r, at); bits; bits &= bits - 1) {
            const size_t i = r->from + at + (size_t)__builtin_ctz(bits);
            if (i >= followed) {
                const wpg_span span = span_of(clusters, cluster_holding(clusters, i));
                if (!follow_cluster(clusters, r->kick, r->from, span)) {
                    return false;
                }
                followed = span.to;
            }
        }
    }
    if (followed > 0) {
        try_kick(r, space->turning, r->kick->kick, true);
    }
    return true;
}

WPG_INLINE void report(const run *r) {
    const wpg_cluster_kick *kick = r->kick;
    if (kick->turning) {
        memcpy(kick->turning + r->from, r->space.turning, r->count * sizeof(double));
    }
    if (kick->power) {
        wpg_potential_rates(kick->model->potential, kick->t, r->count, r->clusters.x + r->from,
                            kick->power + r->from);
        EACH_VECTOR(at, r) {
            store(r, kick->power, at, load(r, kick->power, at) * load(r, r->clusters.charge, at));
        }
    }
}

/* Adds V h' to the fluxes, with the V of the middle of the drift. A cluster that would by then be
 * beyond a wall has turned. */
WPG_INLINE void add_potential_flux(const run *r) {
    const wpg_cluster_kick *kick = r->kick;
    const wpg_kick_space *space = &r->space;
    const wpg_geometry geometry = wpg_geometry_with(kick->model->ring, kick->model->walls);
    add_up(r, space->members.charge_slope, space->charge_slope);
    for (int round = 0; round < MIDPOINT_ROUNDS; round++) {
        for (size_t at = 0; round > 0 && at < r->count; at += WPG_LANES) {
            const vreal flux = vfma(vload(space->height + at), vload(space->charge_slope + at),
                                    vload(space->flux + at));
            vstore(space->middle + at, vfma(flux / vload(space->mass + at),
                                            vsplat(0.5 * kick->drift), load(r, r->clusters.x, at)));
        }
        for (size_t i = 0; round > 0 && wpg_has_walls(geometry) && i < r->count; i++) {
            const double inside = wpg_within_walls(geometry, space->middle[i]);
            space->middle[i] = wpg_within_walls(geometry, inside + (inside - space->middle[i]));
        }
        wpg_potential_values(kick->model->potential, kick->t + 0.5 * kick->drift, r->count,
                             round > 0 ? space->middle : r->clusters.x + r->from, space->height);
    }
    EACH_VECTOR(at, r) {
        const vreal height = vload(space->height + at);
        vstore(space->flux + at,
               vfma(height, vload(space->charge_slope + at), vload(space->flux + at)));
        vstore(space->members.flux + at, vfma(height, vload(space->members.charge_slope + at),
                                              vload(space->members.flux + at)));
    }
}

WPG_INLINE void accept(const run *r) {
    const wpg_clusters *clusters = &r->clusters;
    const wpg_kick_members own = r->space.members;
    EACH_VECTOR(at, r) {
        const vreal weight = vload(own.weight + at), mass = vload(r->space.mass + at);
        const vreal inverse = 1 / weight, velocity = vload(own.flux + at) * inverse;
        const vreal speed = vload(r->space.flux + at) * (1 / mass), x = load(r, clusters->x, at);
        const vreal offset = (load(r, clusters->y, at) - x) * load(r, clusters->weight, at);
        store(r, clusters->theta, at, vload(own.theta + at));
        store(r, clusters->y, at, vfma(offset, inverse, x));
        store(r, clusters->weight, at, weight);
        store(r, clusters->velocity, at, velocity);
        store(r, clusters->mass, at, mass);
        store(r, clusters->speed, at, speed);
        if (r->clusters.charged) {
            store(r, clusters->charge, at, vload(own.charge + at));
        }
        const vreal change = vabs(weight * (velocity - speed) - load(r, clusters->rate, at));
        unsigned bits = bits_below(load(r, clusters->leeway, at), change);
        for (; bits && at + (size_t)__builtin_ctz(bits) < r->count; bits &= bits - 1) {
            const size_t head =
                cluster_holding(clusters, r->from + at + (size_t)__builtin_ctz(bits));
            WPG_ASSERT(clusters->size[head] > 1);
            clusters->due[head] = -HUGE_VAL;
        }
    }
}

void wpg_clusters_kick(wpg_clusters *clusters, const wpg_cluster_kick *kick) {
    WPG_ASSERT(clusters->weighted && clusters->kicked);
    const wpg_model *model = kick->model;
    const bool coupled = model->potential && model->charge;
    run r = {*clusters, .kick = kick};
    for (r.from = clusters->lo; r.from < clusters->hi && !wpg_stop_is_due(); r.from += r.count) {
        const size_t last = smaller(r.from + RUN, clusters->hi) - 1;
        r.count = cluster_after(clusters, cluster_holding(clusters, last)) - r.from;
        if (!wpg_kick_space_reserve(clusters->space, r.count)) {
            clusters->out_of_memory = true;
            return;
        }
        r.space = *clusters->space;
        find_extents(&r);
        if (model->potential) {
            wpg_potential_forces(model->potential, kick->t, r.count, clusters->x + r.from,
                                 clusters->external_force + r.from);
        }
        const bool solved = solve_kick(&r, clusters);
        report(&r);
        if (solved && coupled && kick->drift != 0) {
            add_potential_flux(&r);
        }
        if (solved) {
            accept(&r);
        }
    }
}
