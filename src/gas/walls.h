/* Reflection at hard walls (docs/map.md, "Walls"): the cluster that reaches one is mirrored as a
 * whole. A step first drifts as on the open line; what is here then corrects the packets near the
 * walls. */
#ifndef WPG_GAS_WALLS_H
#define WPG_GAS_WALLS_H

#include "model/geometry.h"
#include "wpg/gas.h"
#include "wpg/model.h"

typedef enum { WPG_LOW_WALL, WPG_HIGH_WALL, WPG_WALL_COUNT } wpg_wall;

/* The walls during one drift. */
typedef struct {
    wpg_geometry geometry;
    const wpg_potential *potential; /* borrowed, like the pair; either may be NULL */
    const wpg_pair *pair;
    double t, dt; /* the drift's start and its length, of either sign */
} wpg_wall_step;

static inline wpg_wall_step wpg_wall_step_of(const wpg_model *model) {
    return (wpg_wall_step){wpg_geometry_with(model->ring, model->walls), model->potential,
                           model->pair, 0, 0};
}

static inline double wpg_wall_place(const wpg_wall_step *walls, wpg_wall wall) {
    return wall == WPG_LOW_WALL ? walls->geometry.lo : walls->geometry.hi;
}

/* Of a cluster: its place and its velocity. */
typedef struct {
    double x, speed;
} wpg_cluster_motion;

/* The pair force on a packet at the wall from one that is `offset` from it, on either side. */
double wpg_wall_pair_force(const wpg_wall_step *walls, wpg_wall wall, double offset);

/* The mirror image of a cluster that is at or beyond `wall`, `elapsed` into the drift. Under a
 * force, it has the same energy at the end of the step. `pair_force` is what each member felt at
 * the moment of contact: that of any other moment would heat the gas steadily. */
wpg_cluster_motion wpg_wall_bounce(const wpg_wall_step *walls, wpg_wall wall,
                                   wpg_cluster_motion from, double elapsed, double pair_force);

/* What that does to each member; `y` may be offset from x by any constant. */
static inline void wpg_mirror_member(wpg_cluster_motion from, wpg_cluster_motion to, double *y,
                                     double *theta) {
    *y = to.x - (*y - from.x);
    *theta = (from.speed + to.speed) - *theta;
}

/* After a drift, the packets that may have met a wall lie within this distance of it, or beyond. */
static inline double wpg_layer_reach(const wpg_wall_step *walls, double fastest) {
    return 2 * fastest * fabs(walls->dt);
}

/* What a cluster that is mirrored under a force needs, where its velocity is not its mean theta. */
typedef struct {
    wpg_wall wall;
    wpg_cluster_motion from;
    double force, pair_force; /* on a unit of charge, and on a particle */
    double height;            /* V at the wall */
    double lead;              /* the time of the contact, from the middle of the drift */
    bool arrives;             /* rather than having jumped beyond the wall */
} wpg_wall_contact;

/* A run of whole clusters at one end of a gas, or all of it, which moves as if it were alone. Each
 * function leaves it settled. */
typedef struct {
    void *packets;
    size_t count;
    bool touches[WPG_WALL_COUNT];
    /* Negative shifts can make a cluster jump over a wall. Less than this beyond it is rounding.
     * Infinite if there are no jumps. */
    double least_jump;
    void (*drift)(void *packets, double time); /* as on the open line; `time` has either sign */
    wpg_cluster_motion (*outermost)(const void *packets, wpg_wall wall);
    void (*mirror)(void *packets, wpg_wall wall, wpg_cluster_motion from, wpg_cluster_motion to);
    /* On each member of that cluster, from the whole gas, which is `ahead` of the layer in time. */
    double (*pair_force)(const void *packets, wpg_wall wall, double ahead);
    /* For a weighted gas, in place of wpg_wall_bounce and `mirror`; otherwise NULL. */
    void (*bounce)(void *packets, const wpg_wall_contact *contact);
} wpg_wall_layer;

/* Takes a layer that has made the drift as on the open line, and puts in the reflections, each at
 * its own time. Without `in_time`, it just mirrors what is beyond a wall now. Fails only if the
 * packets do not fit, or a force has made one run away. A stop leaves the work half done. */
wpg_status wpg_layer_reflect(const wpg_wall_step *walls, const wpg_wall_layer *layer, bool in_time,
                             wpg_error *error);

/* Moves onto a wall the packets of a settled gas that rounding has left beyond it. */
void wpg_gas_confine(wpg_geometry geometry, wpg_gas *gas);

#endif
