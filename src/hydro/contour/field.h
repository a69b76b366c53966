/* The gas that a contour bounds, and the motion that it gives to each point of the contour:
 *
 *     dx/dt = v,    dtheta/dt = F + (theta - v) d(log c)/dt */
#ifndef WPG_HYDRO_CONTOUR_FIELD_H
#define WPG_HYDRO_CONTOUR_FIELD_H

#include "hydro/contour/one_sea.h"
#include "hydro/contour/pair_field.h"
#include "wpg/model.h"

/* From the best to the worst. A trial that is too long may meet any but the last. */
typedef enum {
    WPG_FIELD_FOUND,
    WPG_FIELD_FLUNG,    /* a point has left all bounds */
    WPG_FIELD_UNSTABLE, /* 1^dr is not positive */
    WPG_FIELD_BAD_FORCE,
    WPG_FIELD_NO_MEMORY
} wpg_field_result;

typedef struct {
    double t;
    double c, ramp; /* with a coupling: c, and the rate of log c */
    bool frozen;    /* within a jump of c, where nothing else changes */
} wpg_moment;

/* `velocity` and `ramp` are in the point's copy of the space, and `force` in the real one. */
typedef struct {
    double velocity, ramp, force;
    double external; /* the part of the force that V exerts */
} wpg_point_rate;

/* Zeroed, it is empty. */
typedef struct {
    const wpg_model *model;
    wpg_sea_model *sea_model;
    wpg_one_sea_table table;
    wpg_pair_field pair;
    int threads;
    wpg_seas *seas; /* for each thread */

    /* Of the contour that was last placed. */
    size_t capacity;
    wpg_place *places;
    wpg_shape *shapes;
    double *x, *forces; /* scratch */
    wpg_branches branches;
    wpg_quadrature rule;
    double *densities, *interactions, *values; /* at its nodes; the last is scratch */

    bool finds_momentum;
    double momentum; /* if so, the total, from the last call for the rates or the densities */

    uint64_t work;       /* outside the seas */
    bool is_heavy;       /* enough for threads */
    size_t most_seas;    /* at one x, so far */
    double undefined_at; /* where the force was last not finite */
} wpg_field;

/* Borrows `model`. `fastest` is the largest Fermi rapidity. Release it even after a failure. */
wpg_status wpg_field_set(wpg_field *field, const wpg_model *model, double fastest, double tolerance,
                         wpg_error *error);
void wpg_field_release(wpg_field *field);

/* Joins `points`, which stand in for the contour's own, and finds their places and shapes. */
wpg_field_result wpg_field_place(wpg_field *field, const wpg_contour *contour, wpg_point *points);

/* The same, and finds the branches and the kernel of that moment. */
wpg_field_result wpg_field_load(wpg_field *field, const wpg_contour *contour, wpg_point *points,
                                wpg_moment moment);

/* The rest need a loaded field. This one sets its rule, with the cuts that it has been given. */
wpg_field_result wpg_field_set_rule(wpg_field *field, size_t stride);

/* The rates of the points, and that of the work done on the gas. */
wpg_field_result wpg_field_rates(wpg_field *field, const wpg_contour *contour,
                                 const wpg_point *points, wpg_moment moment, wpg_point_rate *rates,
                                 double *power);

/* Finds `densities` and `interactions` on a rule of its own, and the mean field. */
wpg_field_result wpg_field_weigh(wpg_field *field);

/* The integral of V n, from `densities`. */
double wpg_field_external_energy(wpg_field *field, double t);

/* Dresses the seas at x in the calling thread's `seas`. */
wpg_field_result wpg_field_dress(const wpg_field *field, double x, wpg_seas *seas);

/* So far, in the unit of WPG_HYDRO_MOST_WORK. */
double wpg_field_work(const wpg_field *field);

#endif
