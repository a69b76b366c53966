/* What the ways of drawing a state share. */
#ifndef WPG_SAMPLE_METHOD_H
#define WPG_SAMPLE_METHOD_H

#include "gas/backup.h"
#include "gas/columns.h"
#include "model/geometry.h"
#include "numerics/random.h"
#include "sample/flaws.h"
#include "sample/tables.h"
#include "support/stop.h"
#include "wpg/map.h"
#include "wpg/sampler.h"

/* One thread's scratch space for drawing; wpg/sampler.h calls it wpg_drawer. */
typedef struct wpg_drawer wpg_workspace;

typedef struct {
    /* Checks the state and builds the sampler's tables. */
    wpg_status (*prepare)(wpg_sampler *sampler, wpg_error *error);
    /* Frees sampler->plan, which is not NULL. May be NULL if the method keeps no plan. */
    void (*release)(void *plan);
    /* Stage 0 gets an empty gas. The last stage leaves it settled. */
    wpg_status (*stage)(wpg_workspace *workspace, int64_t stage, wpg_gas *gas, wpg_chain *chain,
                        wpg_error *error);
} wpg_method;

extern const wpg_method wpg_method_particles, wpg_method_metropolis, wpg_method_forest,
    wpg_method_tonks, wpg_method_sweep, wpg_method_bare_cells, wpg_method_stratified;

enum { WPG_MAX_FLAWS = 6 }; /* more than any method has */

struct wpg_sampler {
    wpg_initial_spec spec;
    const wpg_kernel *kernel;
    wpg_geometry geometry;
    double rod; /* the length of repulsive rods; 0 for every other kernel */
    uint64_t seed;
    const wpg_method *method;
    void *plan;
    wpg_scales scales;
    double kept; /* the share of scales.packets that `remove` leaves */
    int64_t stages;
    wpg_flaw flaws[WPG_MAX_FLAWS];
    size_t flaw_count;
    char warning[2048];           /* all of them, and that of Fermi cells */
    wpg_shift_integral *integral; /* of a Metropolis state with a formula */

    /* Local states only. */
    wpg_cell_law cells;
    bool fixes_number; /* to the nearest whole numbers */
    wpg_profile *profile;

    wpg_species_tables *species;    /* NULL when the method uses none */
    wpg_shift_integral **integrals; /* of each pair of species that both have an envelope */
    double densest;                 /* a place where the density peaks */
    double rapidity;                /* root mean square */
    double run_up;                  /* the length over which a gas forgets that it has an edge */
    double dX;   /* bare length of a cell; a row of cells is 2 pi hbar / dX wide in p */
    size_t rows; /* of all species; 0 when the method uses none */
    struct wpg_filling *filling; /* from which the errors of cells are estimated */
};

/* Otherwise bare packets are Poisson. */
static inline bool wpg_sampler_has_cells(const wpg_sampler *sampler) {
    return sampler->cells != WPG_POISSON;
}

static inline const wpg_shift_integral *wpg_sampler_integral(const wpg_sampler *sampler, size_t s,
                                                             size_t s2) {
    return sampler->integrals[s * sampler->kernel->species_count + s2];
}

/* Item i of initial.species or measure.tracer_species, counted from 0. */
static inline uint8_t wpg_listed_species(const wpg_numbers *species, size_t i) {
    return species->count > 0 ? (uint8_t)(species->values[i] - 1) : 0;
}

/* A periodic rapidity in its own range, and any other as it is. */
static inline double wpg_reduced_rapidity(const wpg_kernel *kernel, double theta) {
    if (kernel->period == 0) {
        return theta;
    }
    const double reduced = remainder(theta, kernel->period);
    return reduced < 0.5 * kernel->period ? reduced : -reduced;
}

static inline wpg_packet wpg_tracer_packet(const wpg_sampler *sampler, size_t k, int32_t label) {
    const double theta = wpg_reduced_rapidity(sampler->kernel, sampler->spec.tracers.values[k]);
    wpg_packet tracer = wpg_lone_packet(0, theta, label);
    tracer.species = wpg_listed_species(&sampler->spec.tracer_species, k);
    return tracer;
}

/* Checks the species that go with a list of finite rapidities, and the model at these. */
wpg_status wpg_sampler_check_species(const wpg_sampler *sampler, const wpg_numbers *species,
                                     const wpg_numbers *rapidities, const char *key,
                                     wpg_error *error);

/* wpg_gas_append for any species. */
static inline wpg_status wpg_append_packet(wpg_gas *gas, double position, size_t species,
                                           double theta, wpg_error *error) {
    WPG_TRY(wpg_gas_append(gas, position, theta, error));
    gas->species[gas->count - 1] = (uint8_t)species;
    return WPG_OK;
}

/* Whether `remove` deletes a packet at x. On a ring an interval may reach across the ends. */
bool wpg_sampler_removes(const wpg_sampler *sampler, double x);

typedef struct wpg_rows wpg_rows;
typedef struct wpg_candidate wpg_candidate;

struct wpg_drawer {
    const wpg_sampler *sampler;
    const atomic_int *abandon;
    wpg_random random;
    wpg_map *map, *line_map; /* the same one unless the gas is on a ring */
    wpg_rows *rows;
    wpg_gas spare, rejected;
    wpg_candidate *candidates; /* of a stratified draw */
    size_t candidate_capacity;

    wpg_backup backup;
    size_t capacity;   /* of the arrays below */
    double *shifts;    /* between one packet and each of the others */
    double *potential; /* V of each packet, or the node potentials of a cluster's tree */
    double *excess;    /* of each rod of a cluster over an even spacing */
    size_t *parent;    /* of each member of a cluster's tree */
    size_t *new_label; /* by old label */
};

/* Makes room for `count` entries in the workspace's arrays, keeping their contents. */
wpg_status wpg_workspace_reserve(wpg_workspace *workspace, size_t count, wpg_error *error);

static inline wpg_status wpg_workspace_poll(const wpg_workspace *workspace, wpg_error *error) {
    if (workspace->abandon && atomic_load_explicit(workspace->abandon, memory_order_relaxed)) {
        return wpg_fail(error, WPG_STOPPED, "stopped while drawing an initial state");
    }
    return wpg_stop_or(WPG_OK, error);
}

/* Records a flaw, in whole sentences. */
void wpg_sampler_warn(wpg_sampler *sampler, wpg_flaw_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For a fixed number of rods that, with the tracers, do not fit. */
wpg_status wpg_sampler_fail_overfull(const wpg_sampler *sampler, const char *key, size_t count,
                                     wpg_error *error);

/* Whether that many repulsive rods leave some of the ring or box free; true for any other gas. */
static inline bool wpg_sampler_fits(const wpg_sampler *sampler, size_t count) {
    return wpg_has_room(sampler->geometry, count, sampler->rod);
}

/* Whether no packet of a settled gas is beyond a wall. */
bool wpg_sampler_holds(const wpg_sampler *sampler, const wpg_gas *gas);

/* Makes that so, and leaves the gas settled. */
wpg_status wpg_push_within_walls(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error);

/* For messages about a bounded space. */
static inline const char *wpg_sampler_space(const wpg_sampler *sampler) {
    return wpg_is_ring(sampler->geometry) ? "ring" : "box";
}

/* Stage 0 of the method, which empties the gas first. */
wpg_status wpg_draw_afresh(wpg_workspace *workspace, wpg_gas *gas, wpg_chain *chain,
                           wpg_error *error);

/* The same for a local state, on condition that it has this many particles. */
wpg_status wpg_draw_with_number(wpg_workspace *workspace, size_t number, wpg_gas *gas,
                                wpg_error *error);

/* After whole clusters were added or taken away. Leaves the gas settled and wrapped. */
wpg_status wpg_settle_after_edit(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error);

/* Adds the sampler's tracers to a settled, wrapped gas, and leaves it so. */
wpg_status wpg_insert_tracers(wpg_workspace *workspace, wpg_gas *gas, wpg_error *error);

#endif
