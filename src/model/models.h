/* The integrable models. Each is one file, which defines a wpg_model_type, and one row below. A
 * wpg_kernel is a model with its parameters filled in. */
#ifndef WPG_MODEL_MODELS_H
#define WPG_MODEL_MODELS_H

#include <math.h>

#include "model/species.h"
#include "support/check.h"
#include "support/key.h"
#include "support/phrases.h"
#include "support/vector.h"
#include "wpg/formula.h"
#include "wpg/kernel.h"

/* Row NAME is wpg_NAME_model, in NAME.c. A row's place is its wpg_kernel_kind: add at the end. */
/* clang-format off */
#define WPG_MODELS(ROW) \
    ROW(hard_rods) \
    ROW(lieb_liniger) \
    ROW(toda) \
    ROW(formula) \
    ROW(sinh_gordon) \
    ROW(xxz) \
    /* end of the models */
/* clang-format on */

typedef struct {
    const char *name;    /* the value of model.kernel */
    const wpg_key *keys; /* its own under [model]; may be NULL */
    /* Checks the parameters and fills in the kernel, which has its kind, type and hbar. */
    wpg_status (*set_up)(wpg_kernel *kernel, const wpg_kernel_spec *spec, wpg_error *error);
    /* a(d) in each lane: finite, and even in d to the bit. Not called if the kernel is constant. */
    vreal (*shifts)(const wpg_kernel *kernel, vreal d);
    void (*release)(void *state); /* frees a kernel's state; NULL if it keeps none */
    /* Refuses a shift that is not finite up to |d| = reach. NULL if it is finite everywhere. */
    wpg_status (*check_range)(const wpg_kernel *kernel, double reach, wpg_error *error);
    bool is_quantum; /* so its statistics is Fermi by default, and it has no use for [units] */
} wpg_model_type;

#define WPG_DECLARE_MODEL(name) extern const wpg_model_type wpg_##name##_model;
WPG_MODELS(WPG_DECLARE_MODEL)

/* Ends with NULL. */
extern const wpg_model_type *const wpg_model_types[];

/* Hot loops copy this, so that it cannot alias their arrays: keep it small. */
struct wpg_kernel {
    wpg_kernel_kind kind;
    const wpg_model_type *type;
    const wpg_species *species;
    size_t species_count;
    bool convex;    /* a(d) >= 0 everywhere */
    bool repulsive; /* a(d) < 0 everywhere */
    bool constant;
    bool singular; /* a(0) stands in for an infinite repulsion */
    double a;      /* when constant */
    /* If a(d) is a smooth function of log d beyond some d, and of d below it, that d. With 0,
     * integrals over the kernel find its structure by probing. */
    double width;
    double numbers[4]; /* the model's own, like `state`; it names the entries with an enum */
    void *state;
    double hbar, nanokelvin; /* as in the spec, but hbar is never 0 */
    /* NULL for one Galilean species. Otherwise T(d) is that of wpg_kernel_between alone: `convex`
     * and `repulsive` hold for all pairs, `width` is the least, and `constant`, `a` and `numbers`
     * are unset. */
    struct wpg_general *general;
    double period; /* of the rapidity, which then lies in [-period/2, period/2); 0 for none */
    bool numbers_species; /* its formulas may use s */
    bool lacks_parity;    /* some e or p' is not even, so theta -> -theta is no symmetry */
};

struct wpg_general {
    size_t count;
    wpg_species *species;
    wpg_kernel **pairs; /* count by count */
    char *contexts;
    size_t context_size;
    void (*release)(void *context);
};

/* The area of bare phase space, in X and theta, that holds one state: 2 pi hbar. */
static inline double wpg_cell_area(const wpg_kernel *kernel) { return 2 * M_PI * kernel->hbar; }

/* An energy, mu or T for a message, in the user's units: "%s" with wpg_energy_phrase(...).text. */
static inline wpg_phrase wpg_energy_phrase(const wpg_kernel *kernel, double energy) {
    return wpg_phrase_energy(energy, kernel->nanokelvin);
}

/* wpg_kernel_new for a caller that will know the gas, and then calls the function below. */
wpg_kernel *wpg_kernel_new_unchecked(const wpg_kernel_spec *spec, wpg_error *error);

/* Refuses a model that a reflection would change. */
wpg_status wpg_kernel_allows_walls(const wpg_kernel *kernel, wpg_error *error);

/* Refuses a shift that is not finite up to |d| = reach. */
wpg_status wpg_kernel_check_range(const wpg_kernel *kernel, double reach, wpg_error *error);

static inline bool wpg_kernel_is_galilean(const wpg_kernel *kernel) { return !kernel->general; }

static inline bool wpg_spec_is_general(const wpg_kernel_spec *spec) {
    return spec->kind == WPG_KERNEL_SINH_GORDON || spec->kind == WPG_KERNEL_XXZ ||
           (spec->kind == WPG_KERNEL_FORMULA &&
            (spec->energy.text || spec->momentum.text || spec->species != 0));
}

/* The length of the axis `species`: 0 if the model does not number them, or its strings are yet to
 * be chosen. */
static inline size_t wpg_spec_numbered_species(const wpg_kernel_spec *spec) {
    return (size_t)(spec->kind == WPG_KERNEL_XXZ ? spec->strings : spec->species);
}

/* For code that has no notion of a packet's species. */
static inline const wpg_species *wpg_only_species(const wpg_kernel *kernel) {
    WPG_ASSERT(kernel->species_count == 1);
    return kernel->species;
}

/* Whether the special code for rods applies. A constant formula takes the general code, which the
 * tests compare with it. */
static inline bool wpg_kernel_is_hard_rods(const wpg_kernel *kernel) {
    return kernel->kind == WPG_KERNEL_HARD_RODS;
}

/* The user's formula for a(d), whose landmarks show its narrow features. NULL for other models. */
const wpg_formula *wpg_kernel_formula(const wpg_kernel *kernel);

#endif
