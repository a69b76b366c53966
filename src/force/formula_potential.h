/* A potential given as a formula in x and t. */
#ifndef WPG_FORCE_FORMULA_POTENTIAL_H
#define WPG_FORCE_FORMULA_POTENTIAL_H

#include "force/potentials.h"
#include "formula/plane.h"
#include "formula/separation.h"
#include "formula/table.h"

/* One product f(x + s(t)) g(t) of V. Each formula has its slope. */
typedef struct {
    wpg_formula *of_x; /* -f, whose slope is a force */
    wpg_formula *of_t;
    wpg_formula *displacement; /* NULL for none */
    wpg_table *table;          /* of -f; NULL when that is constant */
} wpg_potential_term;

/* The `state` of a wpg_formula_potential. */
typedef struct {
    wpg_formula *formula;
    wpg_formula *negated;   /* -V, with its slope in x */
    wpg_formula *with_rate; /* V, with its slope in t */
    wpg_geometry geometry;
    const wpg_domain *domain; /* the potential's, as is the caveat */
    char *caveat;
    bool is_static;    /* then the only term is V itself */
    size_t term_count; /* 0 when V does not separate and is evaluated directly */
    wpg_potential_term terms[WPG_MAX_PRODUCTS];

    /* The first `factor_count` depend on t alone, and are owned. The rest are V at fixed places. */
    wpg_section *drives;
    size_t drive_count, factor_count;
    size_t switch_count;
    wpg_switch *switches;
    bool closes_legs; /* V itself jumps at some switch, and not only its rate */
} wpg_potential_formula;

/* s(t), or 0 for a term that does not move. */
double wpg_term_displacement(const wpg_potential_term *term, double t);

/* Stands in for a time at which V reads 0/0, as sin(t)/t does. The share of the run is the square
 * root of the rounding, which a 0/0 magnifies. */
static inline double wpg_instant_after(const wpg_domain *domain, double t) {
    return t + 0x1p-26 * domain->t_end;
}

/* These fill the starting range evenly. */
static inline double wpg_sample_place(const wpg_domain *domain, size_t k) {
    const double centre = wpg_domain_centre(domain), radius = wpg_domain_radius(domain);
    const wpg_geometry geometry = wpg_domain_geometry(domain);
    if (!wpg_has_walls(geometry)) {
        return centre + (2 * wpg_even_share(k) - 1) * radius;
    }
    const double lo = fmax(centre - radius, geometry.lo), hi = fmin(centre + radius, geometry.hi);
    return lo + wpg_even_share(k) * (hi - lo);
}

/* The whole run, at the places within so many radii of the centre. A search of the plane looks once
 * this closely, a choice, and once as far as a table reaches. */
enum { WPG_CLOSE_REACH = 4 };
static inline wpg_rectangle wpg_potential_formula_plane(const wpg_potential_formula *V,
                                                        double radii) {
    const double centre = wpg_domain_centre(V->domain),
                 reach = radii * wpg_domain_radius(V->domain);
    return (wpg_rectangle){
        {[WPG_VAR_X] = {fmax(centre - reach, V->geometry.lo), fmin(centre + reach, V->geometry.hi)},
         [WPG_VAR_T] = {0, V->domain->t_end}}};
}

/* Sets the drives and the switches, from the terms. */
wpg_status wpg_potential_formula_find_drives(wpg_potential_formula *V, wpg_error *error);
void wpg_potential_formula_release_drives(wpg_potential_formula *V);

/* Refuses a V that is not finite where the gas starts, and one that jumps in x or at the seam. The
 * potential has its drives and switches. */
wpg_status wpg_potential_formula_check(const wpg_potential *potential, wpg_error *error);

#endif
