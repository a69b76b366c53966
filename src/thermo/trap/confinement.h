/* Where a potential holds its gas. Towards an infinite limit, a trap ends at its rim: the barrier
 * beyond which V never again rises above the gas. What lies outside is left empty, so a well of
 * finite depth holds a metastable gas. See docs/thermodynamics.md. */
#ifndef WPG_THERMO_TRAP_CONFINEMENT_H
#define WPG_THERMO_TRAP_CONFINEMENT_H

#include "thermo/profile_source.h"

/* How each refusal of a trap that leaks begins. */
#define WPG_UNCONFINED "the trap does not confine the gas: "

/* That of a source with parts has the places of all, and the bottom of the one that fills first. */
typedef struct wpg_confinement {
    wpg_source *source;
    double limits[2];
    bool find_region;
    wpg_places places;             /* between neighbours, V and T are monotonic */
    double *energies;              /* wpg_trap_energy there; infinite where V has no value */
    size_t bottom;                 /* of the deepest well */
    double escape;                 /* the energy at which gas leaves that well; may be infinite */
    double temperature, crossover; /* at the bottom, and wpg_thermal_crossover there */
    double least;                  /* the energy at the bottom */
    struct wpg_confinement *parts;
} wpg_confinement;

/* V, less any formula for mu. */
static inline double wpg_trap_energy(const wpg_source *source, double x) {
    return -wpg_formula_eval(source->value, &x);
}

static inline bool wpg_trap_is_open(const wpg_confinement *confinement, int side) {
    return isinf(confinement->limits[side]);
}

/* Takes the source's region as the limits. Release it even after a failure. */
wpg_status wpg_confinement_set(wpg_confinement *confinement, wpg_source *source, bool find_region,
                               wpg_error *error);
void wpg_confinement_release(wpg_confinement *confinement);

/* Sets the source's region and rims, for its present mu. Refuses a gas that pours over a rim. This
 * and the next are in region.c. */
wpg_status wpg_confinement_find_region(const wpg_confinement *confinement, wpg_error *error);

/* Refuses a gas of `number` packets if a notable share of them reaches a rim. */
wpg_status wpg_source_check_rims(const wpg_source *source, double number, wpg_error *error);

/* Sets the source's mu and region so that it holds its `number`; in number.c. */
wpg_status wpg_confinement_meet_number(const wpg_confinement *confinement, wpg_error *error);

#endif
