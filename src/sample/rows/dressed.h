/* 1^dr, the mean speed of the frontier, integrated over theta in each slab of the envelope. It
 * reaches a whole range of rapidities beyond either end, as the outermost rows of cells may. A
 * general model has (p')^dr in its place, and rows that end with the envelope or wrap round. */
#ifndef WPG_SAMPLE_ROWS_DRESSED_H
#define WPG_SAMPLE_ROWS_DRESSED_H

#include "sample/envelope.h"
#include "sample/shift_integral.h"

typedef struct {
    size_t intervals;
    double *theta;  /* edges */
    double *before; /* [slab][edge] */
} wpg_dressed;

/* Fills a zeroed table, which needs releasing even after a failure. */
wpg_status wpg_dressed_set(wpg_dressed *dressed, const wpg_envelope *envelope,
                           const wpg_shift_integral *integral, wpg_error *error);
/* The same for a general model. With a period, it also covers the period before the envelope. */
wpg_status wpg_dressed_set_general(wpg_dressed *dressed, const wpg_envelope *envelope,
                                   double period, wpg_error *error);
void wpg_dressed_release(wpg_dressed *dressed);

/* The mean of 1^dr over [lo, hi]. */
double wpg_dressed_mean(const wpg_dressed *dressed, size_t slab, double lo, double hi);

/* The rapidity below which lies that share of the integral over [lo, hi]. */
double wpg_dressed_quantile(const wpg_dressed *dressed, size_t slab, double lo, double hi,
                            double share);

/* Adds `length` times the mean rho of each bin, in the middle of the slab, to `weights`. */
void wpg_dressed_weigh(const wpg_envelope *envelope, size_t slab, double length, double *weights);

/* The shift that packets with these weights give to rapidity theta. */
double wpg_dressed_shift(const wpg_envelope *envelope, const wpg_shift_integral *integral,
                         const double *weights, double theta);

#endif
