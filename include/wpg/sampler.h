/* Initial states. A realisation depends on the seed and its own number alone. */
#ifndef WPG_SAMPLER_H
#define WPG_SAMPLER_H

#include "wpg/gas.h"
#include "wpg/profile.h"

/* A flag that a signal handler may raise. The two types have one layout. */
#ifdef __cplusplus
#include <atomic>
typedef std::atomic<int> wpg_flag;
#else
#include <stdatomic.h>
typedef atomic_int wpg_flag;
#endif

WPG_BEGIN_PUBLIC

typedef enum { WPG_STATE_LOCAL, WPG_STATE_METROPOLIS, WPG_STATE_PARTICLES } wpg_state_kind;
typedef enum { WPG_SAMPLER_SWEEP, WPG_SAMPLER_BARE_CELLS, WPG_SAMPLER_STRATIFIED } wpg_sampler_kind;

typedef struct {
    wpg_state_kind state;
    wpg_numbers remove;  /* lo, hi, lo, hi, ...: packets with x in [lo, hi) are deleted */
    wpg_numbers tracers; /* rapidities of extra packets at x = 0, which take the last labels */

    wpg_profile_spec local; /* Metropolis reads its constant temperature from here too */
    wpg_sampler_kind sampler;
    double dX; /* bare length of a Fermi or Bose cell; 0 chooses one */

    int64_t particles; /* Metropolis */
    int64_t sweeps;    /* of burn-in; 0 chooses a number */
    wpg_formula_source potential;

    wpg_numbers theta, x, bare; /* explicit particles */

    bool exact_number; /* every draw of a local state has local.number particles */
    double walls[2];   /* as in wpg/geometry.h */
    bool for_g2; /* a dX that is chosen must give the right clusters too, as currents also need */
    bool for_transport; /* fluctuations in time are measured, and count for more in the choice of
                           sampler */

    wpg_numbers species, tracer_species; /* from 1, for each of `theta` and `tracers`; empty if all
                                            are of the first */
} wpg_initial_spec;

/* Rough sizes, known before any draw. */
typedef struct {
    double packets; /* after `remove`, with the tracers */
    double x_lo, x_hi;
    double speed; /* root mean square bare velocity e'/p'; 0 only if no packet moves */
} wpg_scales;

/* What a Markov chain carries from stage to stage besides the gas. Zeroed before stage 0. */
typedef struct {
    double acceptance; /* after the last stage: the share of moves accepted */
    double trend; /* after the last stage: late minus earlier mean energy of the burn-in, in units
                     of T; its ensemble mean vanishes when the burn-in is long enough */
    double memory[6];
} wpg_chain;

/* Immutable, so threads may share one. */
typedef struct wpg_sampler wpg_sampler;

/* Borrows `kernel` and the arrays of `spec`. Every check of the initial state happens here. */
wpg_sampler *wpg_sampler_new(const wpg_initial_spec *spec, const wpg_kernel *kernel, double ring,
                             uint64_t seed, wpg_error *error);
void wpg_sampler_free(wpg_sampler *sampler);

wpg_scales wpg_sampler_scales(const wpg_sampler *sampler);

/* NULL unless the state is local. The sampler owns it. */
const wpg_profile *wpg_sampler_profile(const wpg_sampler *sampler);

/* A caveat about this state that its user should read, or NULL. The sampler owns it. */
const char *wpg_sampler_warning(const wpg_sampler *sampler);

/* A long draw comes in stages of a fraction of a second, between which `gas` and `chain` hold all
 * there is to save. Most states need one stage. */
int64_t wpg_sampler_stages(const wpg_sampler *sampler);

/* Scratch space for one caller at a time. No result depends on `threads` or on earlier calls. */
typedef struct wpg_drawer wpg_drawer;

/* Once `abandon` (which may be NULL) is non-zero, a stage that takes long gives WPG_STOPPED and can
 * be run again later from the same arguments. */
wpg_drawer *wpg_drawer_new(const wpg_sampler *sampler, int threads, const wpg_flag *abandon,
                           wpg_error *error);
void wpg_drawer_free(wpg_drawer *workspace);

/* Stage 0 replaces the contents of `gas`. After the last stage it is settled, with zero laps and
 * work, and on a ring with x in [-ring/2, ring/2). */
wpg_status wpg_drawer_stage(wpg_drawer *workspace, uint64_t realisation, int64_t stage,
                            wpg_gas *gas, wpg_chain *chain, wpg_error *error);

/* All the stages at once. */
wpg_status wpg_drawer_draw(wpg_drawer *workspace, uint64_t realisation, wpg_gas *gas,
                           wpg_error *error);

WPG_END_PUBLIC

#endif
