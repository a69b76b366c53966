/* The uniform gas in which the states of several Fermi seas are filled: its 1^dr and theta^dr. */
#ifndef WPG_HYDRO_CONTOUR_SEAS_H
#define WPG_HYDRO_CONTOUR_SEAS_H

#include "thermo/convolution.h"
#include "wpg/bins.h"

enum { WPG_SEA_RULES = 13, WPG_SEA_MOST_NODES = 64 };

/* A Gauss-Legendre rule on [-1, 1]. */
typedef struct {
    size_t order;
    double nodes[WPG_SEA_MOST_NODES], weights[WPG_SEA_MOST_NODES];
    /* [k * order + j] is the weight of node j in Legendre coefficient k. */
    double to_legendre[WPG_SEA_MOST_NODES * WPG_SEA_MOST_NODES];
} wpg_sea_rule;

/* Which rule a sea needs, for some tolerance. */
typedef struct {
    /* The largest half-width that each rule serves; for Lieb-Liniger, over hbar c. */
    double widest[WPG_SEA_RULES];
    /* Lieb-Liniger: the rule integrates a pole outside the Bernstein ellipse of this semi-axis. */
    double ellipses[WPG_SEA_RULES];
    double end_panel; /* other kernels: the width of the panel at either end of a wide sea */
} wpg_sea_accuracy;

/* Threads may share one. */
typedef struct {
    wpg_kernel kernel;  /* of the present time */
    wpg_thermo *thermo; /* for kernels without a closed form */
    wpg_sea_rule rules[WPG_SEA_RULES];
    wpg_sea_accuracy quick, fine; /* for velocities, and for tables and results */
} wpg_sea_model;

/* `span` is that of the rapidities at the start. */
wpg_sea_model *wpg_sea_model_new(const wpg_kernel *kernel, double span, double tolerance,
                                 wpg_error *error);
void wpg_sea_model_free(wpg_sea_model *model);

typedef struct {
    double lo, hi;
    size_t rule, first; /* its rule, and its first node */
    bool plain;         /* the rule integrates the kernel as it is */
} wpg_sea_panel;

/* One thread's. Zeroed, it is empty. */
typedef struct {
    wpg_places edges; /* the increasing Fermi points, which the caller gives */
    const wpg_sea_model *model;
    const wpg_sea_accuracy *accuracy;
    double centre;
    size_t panel_count, size, capacity;
    wpg_sea_panel *panels;
    double *nodes;          /* theta - centre; owns the other arrays of doubles */
    double *weights;        /* over the area of a cell */
    double *one, *momentum; /* 1^dr and (theta - centre)^dr */
    double *row, *matrix;   /* scratch */
    size_t *pivots;
    uint64_t work; /* so far, in the unit of WPG_HYDRO_MOST_WORK */
} wpg_seas;

typedef enum { WPG_SEAS_DRESSED, WPG_SEAS_UNSTABLE, WPG_SEAS_NO_MEMORY } wpg_seas_result;

/* Unstable if 1^dr is not positive. */
wpg_seas_result wpg_seas_dress(wpg_seas *seas, const wpg_sea_model *model,
                               const wpg_sea_accuracy *accuracy);

/* The same for the one sea from -half to half. */
wpg_seas_result wpg_seas_dress_one(wpg_seas *seas, const wpg_sea_model *model,
                                   const wpg_sea_accuracy *accuracy, double half);
void wpg_seas_release(wpg_seas *seas);

/* The rest need dressed seas. The effective velocity is NaN where 1^dr is not positive. */
double wpg_seas_velocity(wpg_seas *seas, double theta);

/* The integral of rho (theta - origin)^p, for p from 0 to count - 1. */
void wpg_seas_moments(const wpg_seas *seas, double origin, size_t count, double *moments);

/* The integral of rho theta (theta - v), which is c dE/dc per length for Lieb-Liniger. */
double wpg_seas_interaction(const wpg_seas *seas);

/* Adds `weight` times the integral of rho over each bin to `sums`. */
void wpg_seas_bin(const wpg_seas *seas, const wpg_bins *bins, double weight, double *sums);

#endif
