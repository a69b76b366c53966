/* The initial state: the profile, cut to its region and with `remove` applied. */
#ifndef WPG_HYDRO_START_H
#define WPG_HYDRO_START_H

#include "hydro/mesh.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_settings *settings;
    const wpg_profile *profile;
    const wpg_kernel *kernel;
    wpg_geometry geometry;
    double region[2];                                /* given, or found by the profile */
    double number;                                   /* of particles */
    double species_numbers[WPG_MAX_FORMULA_SPECIES]; /* in a mixture */
    double support[2];                               /* outside which the gas is negligible */
    double densest, peak_density;
    double *jumps; /* increasing places where rho changes suddenly; none for a ground state */
    size_t jump_count;
    double *narrowing;  /* the share of the grid's edge over which each is smoothed */
    double side_offset; /* distance from a jump at which either side is read */
} wpg_start;

/* Borrows its arguments. */
wpg_status wpg_start_set(wpg_start *start, const wpg_settings *settings, const wpg_profile *profile,
                         const wpg_kernel *kernel, wpg_error *error);
void wpg_start_release(wpg_start *start);

/* Whether x is in the region and not removed. */
bool wpg_start_is_filled(const wpg_start *start, double x);

/* Behind a wall it is the mirror image. So a wall is a jump only if rho is not even in theta there.
 */
double wpg_start_species_rho(const wpg_start *start, size_t s, double x, double theta);

static inline double wpg_start_rho(const wpg_start *start, double x, double theta) {
    return wpg_start_species_rho(start, 0, x, theta);
}

/* Fills the zeroed `rho`, with jumps in x smoothed over the grid's `edge`, and returns the number
 * of packets on the grid. With `project`, features in theta that are too fine for the grid keep
 * their moments, at many times the cost. */
double wpg_start_fill(const wpg_start *start, const wpg_mesh *mesh, bool project, double *rho);

/* What this smoothing does at one place. */
typedef struct {
    double moved; /* packets, across it to the left */
    /* Of the nearest edge, if that is within its width; otherwise 0. */
    double width, size; /* the size is the integral over theta of the |jump| of rho */
    double slope;       /* of the density on its two sides, on average */
} wpg_smoothing;

wpg_smoothing wpg_start_smoothing_at(const wpg_start *start, const wpg_mesh *mesh, double x);

#endif
