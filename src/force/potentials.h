/* The kinds of external potential. Each is one file, which defines a wpg_potential_type, and one
 * row below. */
#ifndef WPG_FORCE_POTENTIALS_H
#define WPG_FORCE_POTENTIALS_H

#include "force/domain.h"
#include "formula/evaluate.h"
#include "model/geometry.h"
#include "support/key.h"
#include "wpg/potential.h"

/* Row NAME is wpg_NAME_potential. Rows follow wpg_potential_kind from 1: add at the end. */
/* clang-format off */
#define WPG_POTENTIALS(ROW) \
    ROW(harmonic) \
    ROW(quartic) \
    ROW(cosine) \
    ROW(formula) \
    /* end of the potentials */
/* clang-format on */

/* One quantity at `count` places, with the promises of wpg_potential_values. */
typedef void wpg_potential_function(const wpg_potential *potential, double t, size_t count,
                                    const double *x, double *results);

typedef struct {
    const char *name;    /* the value of potential.kind */
    const wpg_key *keys; /* its own under [potential]; kinds may list the same one */
    size_t state_size;   /* bytes of the potential's `state`, which starts zeroed */
    /* Checks the parameters, also against the geometry, and fills in the potential. */
    wpg_status (*set_up)(wpg_potential *potential, const wpg_potential_spec *spec,
                         const wpg_domain *domain, wpg_error *error);
    void (*release)(void *state); /* frees what the state points to; may be NULL */
    wpg_potential_function *values, *forces;
    wpg_potential_function *rates; /* dV/dt; called only if the potential is driven */
} wpg_potential_type;

#define WPG_DECLARE_POTENTIAL(name) extern const wpg_potential_type wpg_##name##_potential;
WPG_POTENTIALS(WPG_DECLARE_POTENTIAL)

/* By kind, so the first is "none", which has only a name. Ends with NULL. */
extern const wpg_potential_type *const wpg_potential_types[];

struct wpg_potential {
    const wpg_potential_type *type;
    wpg_potential_spec spec;
    void *state;
    bool driven;   /* V depends on t */
    double period; /* in x, if one is known exactly; else 0 */
    const wpg_switch *switches;
    size_t switch_count;
    bool only_kinks; /* V hardly jumps at any switch, though its rate may */

    /* What shows the features of V that are not periodic; a built-in kind may leave it out. */
    const wpg_formula *formula; /* in x and t */
    const wpg_section *drives;  /* functions of t that between them show how V changes */
    size_t drive_count;

    wpg_domain domain;
    char caveat[WPG_CAVEAT_SIZE]; /* what its user should read, or "" */
};

/* Increasing places from lo to hi, which are finite, with every peak, wall and kink of V at time t
 * among them: see formula/landmarks.h. Polynomials show only the ends, so add even places for their
 * shape. The caller frees the values. */
wpg_status wpg_potential_landmarks_in_x(const wpg_potential *potential, double t, double lo,
                                        double hi, wpg_numbers *places, wpg_error *error);

/* The same for pulses, ramps and kinks from t = 0 to the domain's t_end. They crowd without limit
 * at a kink or a switch. */
wpg_status wpg_potential_landmarks_in_t(const wpg_potential *potential, wpg_numbers *times,
                                        wpg_error *error);

/* What the search of one drive may cost. */
double wpg_potential_drive_effort(const wpg_potential *potential);

/* For the set_up of a trap: refuses a ring, which it does not fit. */
wpg_status wpg_trap_check_geometry(const wpg_potential *potential, const wpg_domain *domain,
                                   wpg_error *error);

/* wpg_potential_values, wpg_potential_forces or wpg_potential_rates. */
typedef void wpg_potential_quantity(const wpg_potential *potential, double t, size_t count,
                                    const double *x, double *results);

#endif
