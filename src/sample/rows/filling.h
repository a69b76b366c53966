/* The state where the gas is densest, from which the errors of Fermi and Bose cells are estimated.
 * cell_size.c measures it and chooses dX; cell_flaws.c words the warnings. */
#ifndef WPG_SAMPLE_ROWS_FILLING_H
#define WPG_SAMPLE_ROWS_FILLING_H

#include "sample/method.h"

enum { WPG_FILLING_POINTS = 2048 };

/* One species, at even steps across its rows. */
typedef struct {
    double step;
    double one[WPG_FILLING_POINTS];    /* 1^dr */
    double effect[WPG_FILLING_POINTS]; /* n 1^dr: what one more cell adds to the dressed count */
    double weight[WPG_FILLING_POINTS]; /* how much an error of the frontier matters there */
} wpg_species_filling;

typedef struct wpg_filling {
    double cell;     /* its area */
    double variance; /* Var(N) per unit length times `cell`, in the true gas */
    double flux;     /* the same for a transfer, per unit time, if packets moved at theta / 1^dr */
    double squared_effect; /* its integral */
    double stretch;
    size_t count;
    wpg_species_filling species[];
} wpg_filling;

typedef struct {
    double theta, one;
    double momentum; /* for each unit of the axis */
} wpg_filling_point;

/* Step i of species s. */
wpg_filling_point wpg_filling_point_of(const wpg_sampler *sampler, size_t s, double step, size_t i);

/* Whether species s is common enough to have a place in the filling. */
bool wpg_filling_has(const wpg_sampler *sampler, size_t s);

/* Shares of the true variance of a count in this stretch: the whole error, and that of its ends. */
double wpg_filling_error(const wpg_filling *f, double stretch, double dX);
double wpg_filling_error_from_length(const wpg_filling *f, double stretch, double dX);

/* The dX with the least error for such a count. */
double wpg_local_best_length(const wpg_sampler *sampler, double stretch);

/* The packets' typical p'. */
double wpg_local_typical_weight(const wpg_sampler *sampler);

#endif
