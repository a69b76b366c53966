/* The force on the grid: the external one and the mean field of the pair potential. */
#ifndef WPG_HYDRO_FORCE_FIELD_H
#define WPG_HYDRO_FORCE_FIELD_H

#include "hydro/general/bare.h"
#include "hydro/mean_field.h"

/* A choice: this share of the packets may be mere ripples or tails. */
#define WPG_NEXT_TO_NONE 1e-5

/* Zeroed, it is empty. */
typedef struct {
    const wpg_mesh *mesh;
    const wpg_model *model;
    bool driven;           /* the potential depends on time */
    wpg_numbers landmarks; /* of the potential in time; borrowed, and may be empty */
    double *x;             /* owns all the arrays */
    double *force;         /* the total */
    double *external, *density;
    double *values;  /* scratch: of the potential, its force or an impulse */
    double *misfit;  /* scratch: of the force from a parabola in time */
    double *samples; /* rows of the force or V at times within a step */
    double *shares;  /* of the gas at each point, or 0 where it is negligible; for split steps */
    wpg_mean_field pair;
    double *edges, *edge_values; /* halfway to the next point, and V there */
    double *pair_force;

    /* For a general model; see wpg_force_field_couple. */
    const wpg_bare *bare;
    double cap;        /* on |force| */
    double *potential; /* V, if it changes the velocities; otherwise 0 */
    double *charged;   /* the density of the charge that V couples to; or else it is `density` */
    double *spare;
} wpg_force_field;

/* Borrows `mesh` and `model`. */
wpg_status wpg_force_field_set(wpg_force_field *field, const wpg_mesh *mesh, const wpg_model *model,
                               wpg_error *error);
void wpg_force_field_release(wpg_force_field *field);

/* From now on V couples to the charge of `bare`, which it borrows, and `force` is capped. */
void wpg_force_field_couple(wpg_force_field *field, const wpg_bare *bare);

/* After `cap` has changed. A force that is not finite becomes 0, and V is kept within its range
 * over the points that are not capped. */
void wpg_force_field_apply_cap(wpg_force_field *field, double t);

/* The impulse that moves the most easily pushed rapidity by one spacing. */
static inline double wpg_force_field_unit_kick(const wpg_force_field *field) {
    return field->mesh->dtheta / (field->bare ? field->bare->per_force : 1);
}

/* Brings `force` up to date, and `density` too if it is driven or has a pair potential. */
void wpg_force_field_update(wpg_force_field *field, const double *rho, double t);

/* The largest |force|, or NaN if one is not finite. */
double wpg_force_field_strength(const wpg_force_field *field);

/* Brings `density` and `shares` up to date. */
void wpg_force_field_share_out(wpg_force_field *field, const double *rho);

/* The mean size of the finite `values`, weighted with `shares`. */
double wpg_force_field_mean(const wpg_force_field *field, const double *values);

/* The potential need not be finite where there is no gas at all. */
double wpg_force_field_energy(wpg_force_field *field, const double *rho, double t);

/* The pair potential's part of the energy that was last found. */
double wpg_force_field_pair_energy(const wpg_force_field *field);

/* Shortens a step from t until it follows the potential's changes, however brief, and until the
 * strongest force in it moves a rapidity by at most `largest_kick`. With `on_gas`, both go by the
 * mean; in a capped field the first always does. */
double wpg_force_field_limit_step(wpg_force_field *field, double t, double dt, double largest_kick,
                                  bool on_gas);

/* The impulse at each point in one of the two kicks of a step. Each has a third of its own end of
 * the step, where the field must be up to date, and two thirds of the `middle`. Together they are
 * Simpson's rule, and place a uniformly pushed gas exactly. */
const double *wpg_force_field_impulse(wpg_force_field *field, double middle, double duration);

/* The work on `density` in a step, at the rate that holds a `share` of the way through it. The step
 * must have been sampled: the rate is that of a parabola in time, as dV/dt may jump at either end.
 */
void wpg_force_field_sample(wpg_force_field *field, double t, double end);
double wpg_force_field_work(const wpg_force_field *field, double share);

#endif
