/* The clusters near a wall as a wpg_wall_layer. The rest of the gas cannot have reached the wall,
 * and its y do not change when a cluster beyond all of it is mirrored. So a layer is corrected on
 * its own, and then settled with the rest like any block. */
#include "gas/clusters/map_private.h"
#include "support/lanes.h"
#include "support/stop.h"

/* With negative shifts a layer takes in so many more clusters, for the trades. A choice. */
enum { TRADING_CLUSTERS = 5 };

/* A layer may be pushed beyond its wall by trades with the rest. If that goes on for so many
 * rounds, the whole gas is taken as one layer. A choice. */
enum { ROUNDS_IN_LAYERS = 4 };

static wpg_span all_of(const wpg_clusters *layer) { return (wpg_span){layer->lo, layer->hi}; }

static size_t outermost_head(const wpg_clusters *layer, wpg_wall wall) {
    return wall == WPG_LOW_WALL ? layer->lo : cluster_before(layer, layer->hi);
}

typedef struct {
    wpg_clusters clusters;
    const wpg_wall_step *walls;
    size_t total; /* packets in the whole gas */
    const wpg_model *model;
} cluster_layer;

static void drift(void *context, double time) {
    cluster_layer *layer = context;
    wpg_clusters *clusters = &layer->clusters;
    for (size_t i = clusters->lo; i < clusters->hi; i++) {
        clusters->y[i] = real_fma(clusters->velocity[i], time, clusters->y[i]);
        clusters->x[i] = real_fma(clusters->speed[i], time, clusters->x[i]);
    }
    const bool backwards = layer->walls->dt < 0; /* split times look forwards only */
    clusters->now += backwards ? 0 : time;
    if (backwards || time < 0) {
        wpg_clusters_settle(clusters, all_of(clusters));
    } else {
        wpg_clusters_repair_all(clusters);
    }
    if (!clusters->kernel.convex) {
        wpg_clusters_trade(clusters, all_of(clusters));
    }
}

static wpg_cluster_motion outermost(const void *context, wpg_wall wall) {
    const wpg_clusters *clusters = &((const cluster_layer *)context)->clusters;
    const size_t head = outermost_head(clusters, wall);
    return (wpg_cluster_motion){clusters->x[head], clusters->speed[head]};
}

static void settle_mirrored(wpg_clusters *clusters, wpg_span span) {
    wpg_clusters_adopt(clusters, span, true);
    const wpg_span changed = wpg_clusters_repair(clusters, span);
    if (!clusters->kernel.convex) {
        wpg_clusters_trade(clusters, span_widened(clusters, changed, TRADING_CLUSTERS));
    }
}

static void mirror(void *context, wpg_wall wall, wpg_cluster_motion from, wpg_cluster_motion to) {
    wpg_clusters *clusters = &((cluster_layer *)context)->clusters;
    const wpg_span span = span_of(clusters, outermost_head(clusters, wall));
    for (size_t i = span.from; i < span.to; i++) {
        wpg_mirror_member(from, to, &clusters->y[i], &clusters->theta[i]);
        clusters->x[i] = to.x;
    }
    settle_mirrored(clusters, span);
}

static void bounce(void *context, const wpg_wall_contact *contact) {
    cluster_layer *layer = context;
    wpg_clusters *clusters = &layer->clusters;
    const wpg_span span = span_of(clusters, outermost_head(clusters, contact->wall));
    const wpg_kicked_cluster cluster = {layer->model,   clusters,
                                        span,           clusters->space->members,
                                        contact->force, contact->pair_force};
    wpg_clusters_bounce(clusters, &cluster, layer->walls, contact);
    settle_mirrored(clusters, span);
}

static double pair_force(const void *context, wpg_wall wall, double ahead) {
    const cluster_layer *layer = context;
    const wpg_clusters *clusters = &layer->clusters;
    const wpg_span own = span_of(clusters, outermost_head(clusters, wall));
    const double place = wpg_wall_place(layer->walls, wall);
    double force = 0;
    for (size_t i = 0; i < layer->total; i++) {
        const double back = i < clusters->lo || i >= clusters->hi ? clusters->speed[i] * ahead : 0;
        if (i < own.from || i >= own.to) {
            force += wpg_wall_pair_force(layer->walls, wall, clusters->x[i] - back - place);
        }
    }
    return force;
}

static double fastest_of(const wpg_clusters *clusters) {
    vreal fastest = {0};
    for (size_t at = 0; at < clusters->hi; at += WPG_LANES) {
        fastest = vgreater(vabs(vload_up_to(clusters->velocity + at, clusters->hi - at)), fastest);
    }
    return most_of_lanes(fastest);
}

static wpg_span layer_at(const wpg_clusters *clusters, wpg_geometry geometry, wpg_wall wall,
                         double reach) {
    const size_t n = clusters->hi;
    wpg_span span = wall == WPG_LOW_WALL ? (wpg_span){0, 0} : (wpg_span){n, n};
    while (wall == WPG_LOW_WALL && span.to < n && clusters->x[span.to] < geometry.lo + reach) {
        span.to = cluster_after(clusters, span.to);
    }
    while (wall == WPG_HIGH_WALL && span.from > 0 &&
           clusters->x[span.from - 1] > geometry.hi - reach) {
        span.from = cluster_before(clusters, span.from);
    }
    return span_widened(clusters, span, clusters->kernel.convex ? 0 : TRADING_CLUSTERS);
}

static wpg_status reflect_span(wpg_map *map, const wpg_model *model, const wpg_wall_step *walls,
                               wpg_span span, double least_jump, bool in_time, wpg_error *error) {
    wpg_clusters *whole = &map->clusters;
    cluster_layer own = {*whole, walls, whole->hi, model};
    own.clusters.lo = span.from;
    own.clusters.hi = span.to;
    if (whole->kicked && !wpg_kick_space_reserve(whole->space, span.to - span.from)) {
        return wpg_fail_memory(error);
    }
    const wpg_wall_layer layer = {&own,
                                  span.to - span.from,
                                  {span.from == 0, span.to == whole->hi},
                                  least_jump,
                                  drift,
                                  outermost,
                                  mirror,
                                  pair_force,
                                  whole->weighted ? bounce : NULL};
    const wpg_status status = wpg_layer_reflect(walls, &layer, in_time, error);
    own.clusters.now = whole->now; /* which it is but for rounding */
    wpg_clusters_repair_all(&own.clusters);
    whole->out_of_memory |= own.clusters.out_of_memory;
    return status;
}

/* How far the gas is beyond each wall; true if that is more than `least` for either. */
static bool find_excess(const wpg_clusters *clusters, wpg_geometry geometry, double least,
                        double excess[WPG_WALL_COUNT]) {
    excess[WPG_LOW_WALL] = geometry.lo - clusters->x[0];
    excess[WPG_HIGH_WALL] = clusters->x[clusters->hi - 1] - geometry.hi;
    return excess[WPG_LOW_WALL] > least || excess[WPG_HIGH_WALL] > least;
}

/* Both layers are corrected before either meets the rest. */
static wpg_status reflect_layers(wpg_map *map, const wpg_model *model, const wpg_wall_step *walls,
                                 double reach, double least_jump, bool in_time, wpg_error *error) {
    wpg_clusters *clusters = &map->clusters;
    const wpg_span spans[] = {layer_at(clusters, walls->geometry, WPG_LOW_WALL, reach),
                              layer_at(clusters, walls->geometry, WPG_HIGH_WALL, reach)};
    if (spans[WPG_LOW_WALL].to >= spans[WPG_HIGH_WALL].from) {
        return reflect_span(map, model, walls, all_of(clusters), least_jump, in_time, error);
    }
    double excess[WPG_WALL_COUNT];
    find_excess(clusters, walls->geometry, 0, excess);
    for (wpg_wall wall = WPG_LOW_WALL; wall < WPG_WALL_COUNT; wall++) {
        if (excess[wall] > 0) {
            WPG_TRY(reflect_span(map, model, walls, spans[wall], least_jump, in_time, error));
        }
    }
    const size_t seams[] = {spans[WPG_LOW_WALL].to, spans[WPG_HIGH_WALL].from};
    for (wpg_wall wall = WPG_LOW_WALL; wall < WPG_WALL_COUNT; wall++) {
        if (excess[wall] > 0 && !wpg_stop_is_due()) {
            wpg_clusters_settle_seam(clusters, seams[wall], true);
        }
    }
    return WPG_OK;
}

wpg_status wpg_map_reflect(wpg_map *map, const wpg_model *model, const wpg_wall_step *walls,
                           wpg_gas *gas, wpg_error *error) {
    const wpg_clusters *clusters = &map->clusters;
    const wpg_geometry geometry = walls->geometry;
    double excess[WPG_WALL_COUNT];
    if (!find_excess(clusters, geometry, 0, excess)) {
        return WPG_OK;
    }
    const double reach = wpg_layer_reach(walls, fastest_of(clusters));
    /* Some thousand roundings of the lengths that add up to x. */
    const double rounding = 0x1p-42 * (fabs(clusters->x[0]) + fabs(clusters->x[clusters->hi - 1]) +
                                       fabs(shift_of_pair(clusters, 0, 0, clusters->weighted)) /
                                           weight_of(clusters, 0, clusters->weighted) +
                                       reach);
    const double least_jump = clusters->kernel.convex ? INFINITY : rounding;
    for (int round = 0; round <= ROUNDS_IN_LAYERS; round++) {
        WPG_TRY(round < ROUNDS_IN_LAYERS
                    ? reflect_layers(map, model, walls, reach, least_jump, round == 0, error)
                    : reflect_span(map, model, walls, all_of(clusters), least_jump, false, error));
        WPG_TRY(wpg_map_status(map, error));
        if (!find_excess(clusters, geometry, rounding, excess)) {
            break;
        }
    }
    wpg_gas_confine(geometry, gas);
    return WPG_OK;
}
