/* Forces on a weighted gas (docs/map.md, "General models"). A kick keeps x and each member's
 * u = w (y - x), and changes the theta of all members of a cluster alike. */
#ifndef WPG_GAS_CLUSTERS_KICK_H
#define WPG_GAS_CLUSTERS_KICK_H

#include "gas/clusters/clusters.h"
#include "gas/clusters/totals.h"
#include "gas/walls.h"

/* Packets at the rapidities that a kick would give them. */
typedef struct {
    double *theta, *weight, *flux; /* the last is e' */
    double *charge, *charge_slope;
} wpg_kick_members;

/* One thread's scratch space, in whole vectors. A zeroed one is empty. */
struct wpg_kick_space {
    size_t capacity;
    wpg_kick_members members;
    /* Of each packet's cluster: */
    double *mass, *push, *flux, *charge_slope; /* the sums of w, of the forces, of e' and of h' */
    double *first, *turning;                   /* d theta / dt as the kick starts, and on average */
    double *middle, *height;                   /* x and V in the middle of the drift */
    wpg_extents *extents;
};

bool wpg_kick_space_reserve(wpg_kick_space *space, size_t count);
void wpg_kick_space_release(wpg_kick_space *space);

typedef struct {
    const wpg_model *model;
    double t, kick, drift; /* the drift that follows starts at t */
    /* Each of these may be NULL. */
    double *turning; /* receives d theta / dt */
    double *power;   /* receives h dV/dt */
} wpg_cluster_kick;

/* Kicks all the clusters, gives them the velocities of the drift, and makes those due whose split
 * time no longer holds. Their `pair_force` must be up to date. */
void wpg_clusters_kick(wpg_clusters *clusters, const wpg_cluster_kick *kick);

/* What follows is for one cluster. */

typedef struct {
    const wpg_model *model;
    const wpg_clusters *clusters;
    wpg_span span;
    wpg_kick_members members; /* scratch, from its first element */
    double force, pair_force; /* on a unit of charge, and on a particle */
} wpg_kicked_cluster;

/* Over the members. */
typedef struct {
    double mass, flux, charge, charge_slope;
} wpg_kick_sums;

/* Fills the members in, with `change` added to each theta. */
wpg_kick_sums wpg_kick_try(const wpg_kicked_cluster *cluster, double change);

/* Follows a kick of any length, in as many steps as it needs, from `*change` on. `charge` receives
 * its mean over the kick. False if it runs into a rapidity that the model does not allow. */
bool wpg_kick_follow(const wpg_kicked_cluster *cluster, double length, double *change,
                     double *charge);

/* Mirrors the cluster at a wall, as wpg_wall_bounce does a Galilean one. It is then to be adopted.
 */
void wpg_clusters_bounce(wpg_clusters *clusters, const wpg_kicked_cluster *cluster,
                         const wpg_wall_step *walls, const wpg_wall_contact *contact);

#endif
