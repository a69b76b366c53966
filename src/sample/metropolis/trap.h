/* The potential of a Metropolis state, and a rough guess at the cloud that it holds. */
#ifndef WPG_SAMPLE_METROPOLIS_TRAP_H
#define WPG_SAMPLE_METROPOLIS_TRAP_H

#include "sample/method.h"
#include "sample/metropolis/landscape.h"
#include "wpg/potential.h"

typedef struct {
    wpg_potential *potential; /* NULL for a flat ring or box */
    double temperature;
    wpg_terrain terrain;
    double
        before[WPG_MOST_INTERVALS + 1]; /* the guess: the share of the packets before each edge */
    double width;                       /* standard deviation of one packet alone in the trap */
    double speed, bare_density; /* in the guess: root mean square theta, and mean n / 2 pi */
    double bare_width;          /* in the guess: the spread of X */
    double crowding;            /* the largest |shift| * density, in the guess */
} wpg_trap;

/* Refuses a temperature or potential that gives no Gibbs state. Sets the sampler's scales. The trap
 * starts zeroed, and its potential needs freeing even after a failure. */
wpg_status wpg_trap_set(wpg_trap *trap, wpg_sampler *sampler, wpg_error *error);

/* The place with this share of the guessed cloud to its left. */
double wpg_trap_quantile(const wpg_trap *trap, double share);

/* For a burn-in of this length. */
void wpg_trap_warn_of_narrow_wells(const wpg_trap *trap, int64_t sweeps, wpg_sampler *sampler);

#endif
