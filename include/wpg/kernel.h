/* An integrable model: the scattering shift a(d) of two packets whose rapidities differ by d. A
 * *general* model has a dispersion or species of its own, and a symmetric kernel T(d) for each pair
 * of species; packet i is then shifted by T / p'(theta_i). */
#ifndef WPG_KERNEL_H
#define WPG_KERNEL_H

#include "wpg/parameter.h"

WPG_BEGIN_PUBLIC

typedef enum {
    WPG_KERNEL_HARD_RODS,
    WPG_KERNEL_LIEB_LINIGER,
    WPG_KERNEL_TODA,
    WPG_KERNEL_FORMULA,
    WPG_KERNEL_SINH_GORDON,
    WPG_KERNEL_XXZ
} wpg_kernel_kind;

enum { WPG_MAX_SPECIES = 96, WPG_MAX_FORMULA_SPECIES = 16 };

typedef struct {
    wpg_kernel_kind kind;
    double a;                 /* hard rods: < 0 repulsive, > 0 attractive, 0 free */
    double c;                 /* Lieb-Liniger: the coupling, > 0 */
    wpg_formula_source shift; /* formula: even in d */
    wpg_parameter parameters[WPG_MAX_PARAMETERS]; /* of any other kind */
    /* Planck's constant over 2 pi and the mass, as a length times a rapidity; 0 stands for 1. A
     * bare cell has the area 2 pi hbar, and the Lieb-Liniger shift is a function of d / hbar. */
    double hbar;
    double nanokelvin; /* the energy of 1 nK, in which messages then quote energies; 0 for none */
    wpg_formula_source energy, momentum; /* formula: in theta; no text for theta^2/2 and theta */
    int64_t species;    /* formula: how many; with 0 there is one, and s is an ordinary name */
    double alpha, mass; /* sinh-Gordon: in (0, 1); 0 stands for a mass of 1 */
    double delta;       /* XXZ: > 1 */
    int64_t strings;    /* XXZ: the longest that is kept; with 0, wpg_system_build chooses */
} wpg_kernel_spec;

/* The kind that model.kernel calls `name`, which need not have a constant above. False if none. */
bool wpg_kernel_kind_named(const char *name, wpg_kernel_kind *kind);

/* Toda's a(d) = 2 log|d| takes any smaller |d| to be this, so a(0) is about -55.3. */
#define WPG_TODA_FLOOR 1e-12

/* Immutable, so threads may share one. */
typedef struct wpg_kernel wpg_kernel;

/* Knowing no gas, it refuses a formula that is not finite up to |d| = 64. wpg_system_build takes
 * the range from the gas instead. */
wpg_kernel *wpg_kernel_new(const wpg_kernel_spec *spec, wpg_error *error);
void wpg_kernel_free(wpg_kernel *kernel);

wpg_kernel_kind wpg_kernel_kind_of(const wpg_kernel *kernel);

size_t wpg_kernel_species_count(const wpg_kernel *kernel);

/* The kernel whose a(d) is T(d) between two species, which count from 0. It belongs to `kernel`,
 * and is that itself unless the model is general. */
const wpg_kernel *wpg_kernel_between(const wpg_kernel *kernel, size_t s, size_t s2);

/* Of a general model, this and the next give T(d) of the first species with itself. Finite for
 * every finite d, Toda's d = 0 included. */
double wpg_kernel_shift(const wpg_kernel *kernel, double d);

/* shifts[k] = a(theta - others[k]), vectorised, with the bits of wpg_kernel_shift. */
void wpg_kernel_shifts(const wpg_kernel *kernel, double theta, size_t count, const double *others,
                       double *shifts);

/* True when a(d) >= 0 everywhere: the inverse map is then unique. */
bool wpg_kernel_is_convex(const wpg_kernel *kernel);

/* True when a(d) is the same for all d, as for rods or a constant formula. */
bool wpg_kernel_is_constant(const wpg_kernel *kernel);

WPG_END_PUBLIC

#endif
