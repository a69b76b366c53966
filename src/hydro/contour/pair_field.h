/* The mean field of the pair potential, on a mesh that follows the gas. */
#ifndef WPG_HYDRO_CONTOUR_PAIR_FIELD_H
#define WPG_HYDRO_CONTOUR_PAIR_FIELD_H

#include "hydro/contour/branches.h"
#include "wpg/pair.h"

/* Zeroed, it is empty. Free `shifts`. */
typedef struct {
    const wpg_pair *pair;
    wpg_geometry geometry;
    size_t cells, capacity; /* across the gas at the start; and the most */
    double origin, spacing;
    ptrdiff_t first, count; /* the cells that hold gas */
    double *shifts;         /* U averaged around each distance; owns the other arrays */
    double *sharp;          /* the same, less the smoothing by the splines */
    double *numbers, *values;
} wpg_pair_field;

/* For a gas in this range of x. False when memory runs out. */
bool wpg_pair_field_set(wpg_pair_field *field, const wpg_pair *pair, wpg_geometry geometry,
                        const double range[2], size_t cells);

/* Doubles or halves the spacing to suit the range. Not within a step. */
void wpg_pair_field_follow(wpg_pair_field *field, const double range[2]);

/* Whether the mesh can hold this range. */
bool wpg_pair_field_holds(const wpg_pair_field *field, const double range[2]);

/* Adds the cuts with which a rule resolves the cells. False when memory runs out. */
bool wpg_pair_field_cut(const wpg_pair_field *field, const double range[2], wpg_quadrature *rule);

/* Finds the field of a gas in this range, with `densities` at the nodes of `rule`. */
void wpg_pair_field_solve(wpg_pair_field *field, const double range[2], const wpg_quadrature *rule,
                          const double *densities);

double wpg_pair_field_force(const wpg_pair_field *field, double x);

/* `doubt` receives the part of it that depends on the smoothing. */
double wpg_pair_field_energy(const wpg_pair_field *field, double *doubt);

#endif
