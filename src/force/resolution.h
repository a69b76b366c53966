/* Whether a time step resolves the features of the forces (docs/forces.md). */
#ifndef WPG_FORCE_RESOLUTION_H
#define WPG_FORCE_RESOLUTION_H

#include "force/dispersion.h"
#include "wpg/coupling.h"
#include "wpg/pair.h"

enum { WPG_MAX_TRIAL_PACKETS = 16 }; /* a choice */

/* The faster packets of a gas, from all over it. */
typedef struct {
    size_t count;
    double x[WPG_MAX_TRIAL_PACKETS], theta[WPG_MAX_TRIAL_PACKETS];
    bool are_all;                           /* otherwise others fill the starting range */
    const wpg_dispersion_table *dispersion; /* may be NULL */
} wpg_trial_packets;

typedef struct {
    double dt;    /* that would do; the one asked about if that does */
    double place; /* of the feature that needs it: a time, an x or an r */
} wpg_resolution;

/* A feature that needs more halvings of dt than this is a singularity, which none resolves. */
enum { WPG_MOST_HALVINGS = 36 };

/* Pulses, ramps and oscillations in t. */
wpg_status wpg_resolve_drives(const wpg_potential *potential, double dt, wpg_resolution *needed,
                              wpg_error *error);

/* How fast a coupling changes between its switches. */
typedef struct {
    wpg_resolution needed;
    double change, when; /* the most that log c changes within a collision */
} wpg_coupling_pace;

/* `dt` may be 0, and then any will do. `collision` is the duration of one at a given c. */
wpg_status wpg_resolve_coupling(const wpg_coupling *coupling, double dt, wpg_function collision,
                                wpg_coupling_pace *pace, wpg_error *error);

/* Walls, barriers and wells in x, where the packets can get to. */
wpg_status wpg_resolve_potential(const wpg_potential *potential, const wpg_trial_packets *packets,
                                 double dt, wpg_resolution *needed, wpg_error *error);

/* Between neighbours. */
typedef struct {
    double typical, least; /* at the start */
    double contact;        /* they come no nearer */
} wpg_pair_distances;

/* Two packets that meet head on. */
typedef struct {
    const wpg_dispersion_table *dispersion; /* paired up; may be NULL */
    double theta;                           /* of each; without a dispersion, of the distance */
} wpg_trial_pair;

/* The same for two packets. */
wpg_status wpg_resolve_pair(const wpg_pair *pair, const wpg_domain *domain,
                            wpg_pair_distances distances, wpg_trial_pair packets, double dt,
                            wpg_resolution *needed, wpg_error *error);

#endif
