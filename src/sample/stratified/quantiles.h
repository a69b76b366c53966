/* A profile by its quantiles: the place with a given number of packets to its left, and there the
 * rapidity with a given share of them below it. Points that are uniform in those two numbers have
 * the density rho, whatever their correlations (Rosenblatt 1952). */
#ifndef WPG_SAMPLE_STRATIFIED_QUANTILES_H
#define WPG_SAMPLE_STRATIFIED_QUANTILES_H

#include "sample/envelope.h"

/* Multiples of this, modulo 1, are as even as any such sequence. */
#define WPG_GOLDEN_STEP 0.6180339887498949

/* Distributions, one after another. Each has the right weight between two knots, and there a
 * density that is linear. */
typedef struct {
    wpg_places at, density, before;
} wpg_knots;

/* Slabs in x, each with the rapidities of its middle. Zeroed, it is empty. */
typedef struct {
    size_t slabs;
    double number; /* of packets in all */
    wpg_knots x, theta;
    size_t *first;          /* of each slab's knots in theta, and one more */
    double *dressed;        /* for each slab, what dressing adds to Var(N), for each packet */
    double largest_dressed; /* 1^dr, averaged over the packets of a slab, at its largest */
    double holes;           /* the mean of 1 - n over all packets */
} wpg_quantiles;

/* For Fermi statistics. The table needs releasing even after a failure. `number` is the profile's,
 * or what it was to be. */
wpg_status wpg_quantiles_set(wpg_quantiles *table, const wpg_profile *profile, double number,
                             wpg_error *error);
void wpg_quantiles_release(wpg_quantiles *table);

static inline double wpg_quantiles_middle(const wpg_quantiles *table, size_t slab) {
    return 0.5 * (table->x.at.at[slab] + table->x.at.at[slab + 1]);
}

/* The place with `number` packets to its left. */
wpg_cursor wpg_quantiles_place(const wpg_quantiles *table, double number);

/* The rapidity with `share` of a slab's packets below it, and the inverse. */
double wpg_quantiles_rapidity(const wpg_quantiles *table, size_t slab, double share);
double wpg_quantiles_share(const wpg_quantiles *table, size_t slab, double theta);

#endif
