/* The external potential V(x, t). */
#ifndef WPG_POTENTIAL_H
#define WPG_POTENTIAL_H

#include "wpg/function.h"
#include "wpg/parameter.h"

WPG_BEGIN_PUBLIC

typedef enum {
    WPG_POTENTIAL_NONE,
    WPG_POTENTIAL_HARMONIC, /* omega^2 x^2 / 2 */
    WPG_POTENTIAL_QUARTIC,  /* omega^4 x^4 / 4 */
    WPG_POTENTIAL_COSINE,   /* amplitude cos(2 pi x / period) */
    WPG_POTENTIAL_FORMULA
} wpg_potential_kind;

typedef struct {
    wpg_potential_kind kind;
    double omega;
    double amplitude, period;
    wpg_formula_source V;
    wpg_parameter parameters[WPG_MAX_PARAMETERS]; /* of any other kind */
    wpg_formula_source charge; /* see wpg/potential_charge.h; no text for the particle number */
} wpg_potential_spec;

/* The kind that potential.kind calls `name`, which need not have a constant above. False if none.
 */
bool wpg_potential_kind_named(const char *name, wpg_potential_kind *kind);

/* Where and when forces will be asked for. Values outside stay right, but may be slower. */
typedef struct {
    double ring;       /* circumference, or 0 for the open line */
    double x_lo, x_hi; /* on the line: where the gas starts */
    double t_end;
    double speed;      /* typical of the gas, which says what is negligible in V; 0 if not known */
    double walls[2];   /* as in wpg/geometry.h */
    double nanokelvin; /* as in wpg_kernel_spec, for messages; 0 without units */
} wpg_domain;

/* Immutable, so threads may share one. */
typedef struct wpg_potential wpg_potential;

/* `spec->kind` is not NONE. Refuses a potential that is not periodic on the ring. */
wpg_potential *wpg_potential_new(const wpg_potential_spec *spec, const wpg_domain *domain,
                                 wpg_error *error);
void wpg_potential_free(wpg_potential *potential);

/* The kind and its numbers, for steppers that inline the built-in forces. `V` and `parameters` are
 * cleared. */
const wpg_potential_spec *wpg_potential_spec_of(const wpg_potential *potential);
bool wpg_potential_is_static(const wpg_potential *potential);

/* V, -dV/dx and dV/dt at `count` places. On a ring x need not be wrapped; it must not overlap the
 * results. The bits of an element depend on its x and on t alone, never on its index or its
 * neighbours. */
void wpg_potential_values(const wpg_potential *potential, double t, size_t count, const double *x,
                          double *values);
void wpg_potential_forces(const wpg_potential *potential, double t, size_t count, const double *x,
                          double *forces);
void wpg_potential_rates(const wpg_potential *potential, double t, size_t count, const double *x,
                         double *rates);

/* The sudden changes of V or of its rate with 0 <= before < t_end, in order. The potential owns
 * them. The rates leave them out: the work of one is the sum over packets of V(x, after) -
 * V(x, before). */
size_t wpg_potential_switches(const wpg_potential *potential, const wpg_switch **switches);

WPG_END_PUBLIC

#endif
