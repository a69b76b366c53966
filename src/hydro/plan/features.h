/* The walls and narrow barriers of a potential, and the spacings in x that resolve them. */
#ifndef WPG_HYDRO_FEATURES_H
#define WPG_HYDRO_FEATURES_H

#include "hydro/stretch.h"
#include "model/models.h"

/* A choice: a feature below this share of the energy span does not matter. */
#define WPG_SLIGHT_ENERGY 1e-4

/* Where gas can be at time t: between lo and hi, wherever V is at most `top`. */
typedef struct {
    double t, lo, hi, top;
} wpg_extent;

/* Zeroed, it is empty. Free `at`. */
typedef struct {
    size_t count, capacity;
    wpg_need *at;
} wpg_needs;

wpg_status wpg_needs_append(wpg_needs *needs, wpg_need need, wpg_error *error);

/* Appends the places that need a spacing below `spacing`. */
wpg_status wpg_features_find(wpg_needs *needs, const wpg_potential *potential, wpg_extent extent,
                             double energy_span, double spacing, wpg_error *error);

/* The finest need that the mesh misses by enough to matter, or NULL. */
const wpg_need *wpg_features_missed(const wpg_needs *needs, const wpg_mesh *mesh);

#endif
