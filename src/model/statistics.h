/* The statistics of the quasiparticles, one row for each wpg_statistics. Nothing else may ask which
 * one it has: it reads the property that it needs here. Fermi's functions are those of Yang 1969,
 * and f enters the variance of a charge as in Doyon 2017. */
#ifndef WPG_MODEL_STATISTICS_H
#define WPG_MODEL_STATISTICS_H

#include "wpg/thermo.h"

/* How many packets a bare cell of area 2 pi holds. Switch on it with no default, so that a new law
 * is a compiler warning wherever it matters. */
typedef enum { WPG_POISSON, WPG_BERNOULLI, WPG_GEOMETRIC } wpg_cell_law;

typedef struct {
    const char *name;      /* the value of initial.statistics; NULL ends the table */
    const char *particles; /* for messages */
    double (*free_energy)(double epsilon); /* L */
    double (*occupation)(double epsilon);  /* n = -dL / d epsilon */
    double (*entropy)(double occupation);  /* for each packet, where 0 < n < most_occupation */
    double exchange;                       /* f = 1 + exchange n scales fluctuations */
    double most_occupation;                /* may be infinite */
    double saturation;                     /* below this epsilon n hardly grows; may be -infinity */
    double condensation;                   /* epsilon lies above this; may be -infinity */
    wpg_cell_law cells;
} wpg_statistics_type;

extern const wpg_statistics_type wpg_statistics_types[];

/* Refuses a value that has no row. Constructors call it before the next. */
wpg_status wpg_statistics_check(wpg_statistics statistics, wpg_error *error);
const wpg_statistics_type *wpg_statistics_type_of(wpg_statistics statistics);

/* f: the variance of a cell's count over its mean. */
static inline double wpg_statistical_factor(const wpg_statistics_type *statistics,
                                            double occupation) {
    return statistics->exchange == 0 ? 1 : 1 + statistics->exchange * occupation;
}

/* n from exp(-epsilon). */
static inline double wpg_occupation_of_weight(const wpg_statistics_type *statistics,
                                              double weight) {
    return statistics->exchange == 0 ? weight : weight / (1 - statistics->exchange * weight);
}

/* log(1 + exp(x)), without overflow. */
double wpg_softplus(double x);

#endif
