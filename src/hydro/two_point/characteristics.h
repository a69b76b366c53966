/* The paths along which the Euler equation carries the filling, through one step of a flow:
 *
 *     dx/dt = v_eff        dtheta/dt = F + (theta - v_eff) dlog c/dt
 */
#ifndef WPG_HYDRO_TWO_POINT_CHARACTERISTICS_H
#define WPG_HYDRO_TWO_POINT_CHARACTERISTICS_H

#include "hydro/two_point/fluid.h"
#include "hydro/two_point/product.h"

/* In spacings from the first point of the mesh. On a ring x counts laps. */
typedef struct {
    double x, theta;
    int64_t image; /* of the box, in which it would be had it gone straight through the walls */
} wpg_position;

/* Zeroed, it is empty. It must not move once it is set. */
typedef struct {
    const wpg_mesh *mesh;
    wpg_force_field field; /* at the end of the step */
    double t, log_c;       /* then */
    double dt, log_change;
    double *lead, *one_dressed; /* at the start of the step; the first owns all the arrays */
    double *mean_lead;
    double *kicks[2]; /* rows along x: the spacings in theta gained before the drift, and after */
} wpg_characteristics;

/* Borrows `mesh` and `model`. Release them even after a failure. */
wpg_status wpg_characteristics_set(wpg_characteristics *paths, const wpg_mesh *mesh,
                                   const wpg_model *model, wpg_error *error);
void wpg_characteristics_release(wpg_characteristics *paths);

/* The next step starts from this fluid, or ends at it. */
void wpg_characteristics_start(wpg_characteristics *paths, const wpg_fluid *fluid);
void wpg_characteristics_end(wpg_characteristics *paths, const wpg_fluid *fluid);

void wpg_characteristics_follow(const wpg_characteristics *paths, size_t count,
                                wpg_position *positions);

/* The position in its image of the box, which depends smoothly on the start. The second takes such
 * a position back into the box, or into the first lap of a ring. */
wpg_position wpg_unfolded(const wpg_mesh *mesh, wpg_position at);
wpg_position wpg_folded(const wpg_mesh *mesh, wpg_position at);

/* The root mean square of the spacings by which the step moves the gas. */
double wpg_characteristics_travel(const wpg_characteristics *paths, const wpg_fluid *fluid);

/* Cubic interpolation in an array over the mesh. Only on a ring does it read ghost points. */
double wpg_value_at(const wpg_mesh *mesh, const double *values, wpg_position at);

/* The same for many fields, in whole vectors. They have a row for each x and theta, in that order.
 */
void wpg_values_at(const wpg_mesh *mesh, wpg_matrix fields, wpg_position at, double *values);

/* The spacing in x, over dx. */
double wpg_width_at(const wpg_mesh *mesh, double x);

static inline double wpg_theta_at(const wpg_mesh *mesh, wpg_position at) {
    return mesh->grid.theta.min + (at.theta + 0.5) * mesh->dtheta;
}

#endif
