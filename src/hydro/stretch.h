/* Points in x that crowd around the walls and narrow barriers of a potential. */
#ifndef WPG_HYDRO_STRETCH_H
#define WPG_HYDRO_STRETCH_H

#include "hydro/mesh.h"

/* A choice: with more, even points cost little more. */
enum { WPG_MAX_FOCI = 16 };

/* A place, and the spacing of the points there. */
typedef struct {
    double x, spacing;
} wpg_focus;

/* The spacing that the potential needs at a place and time. Without it a wall would lose the gas.
 */
typedef struct {
    double x, t, spacing;
    bool wall;
} wpg_need;

/* It fixes only the proportions: the number of points is that of the grid. Zeroed, it is even. */
typedef struct {
    double spacing; /* far from the foci */
    size_t count;
    wpg_focus foci[WPG_MAX_FOCI];
    wpg_geometry geometry; /* for its walls */
} wpg_stretching;

/* Adds foci until the `needs` are about met. False if there is no room for them all. */
bool wpg_stretch_fit(wpg_stretching *stretch, const wpg_hydro_grid *grid, size_t count,
                     const wpg_need *needs);

/* The number of points with which the spacings are just those of `stretch`, which is not even. */
double wpg_stretch_points(const wpg_stretching *stretch, const wpg_hydro_grid *grid);

/* The spacing of `grid` far from the foci, and at its finest. */
double wpg_stretch_coarsest(const wpg_stretching *stretch, const wpg_hydro_grid *grid);
double wpg_stretch_finest(const wpg_stretching *stretch, const wpg_hydro_grid *grid);

/* Moves the points of an even mesh, which must then be released. */
wpg_status wpg_stretch_apply(const wpg_stretching *stretch, wpg_mesh *mesh, wpg_error *error);

#endif
