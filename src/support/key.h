/* The description of an input key. Models, potentials and observables list their own with it, and
 * input/keys.c gathers them all. */
#ifndef WPG_SUPPORT_KEY_H
#define WPG_SUPPORT_KEY_H

#include <stdbool.h>
#include <stddef.h>

#include "wpg/error.h"

/* The comments give the type of the member that a key's offset points to. */
typedef enum {
    WPG_KEY_REAL,      /* double */
    WPG_KEY_COUNT,     /* any 64-bit integer */
    WPG_KEY_WORD,      /* an enum, in the order of `words` */
    WPG_KEY_FLAG,      /* bool */
    WPG_KEY_FORMULA,   /* wpg_formula_source */
    WPG_KEY_LIST,      /* wpg_numbers */
    WPG_KEY_INTERVAL,  /* double[2] */
    WPG_KEY_INTERVALS, /* wpg_numbers */
    WPG_KEY_POWERS,    /* wpg_measure_spec */
    WPG_KEY_CHARGES    /* wpg_named_charges */
} wpg_key_type;

typedef enum { WPG_ANY_SIGN, WPG_NOT_NEGATIVE, WPG_POSITIVE } wpg_key_sign;

typedef struct {
    const char *name; /* dotted; NULL ends a list of keys */
    /* Of the member that takes the value, in the spec of whatever lists the key. With 0 the value
     * goes among the spec's `parameters`, under the key's name. */
    size_t offset;
    wpg_key_type type;
    wpg_key_sign sign;
    const char *example;  /* TOML, for messages */
    const char *advice;   /* for a word that is none of the choices; may be NULL */
    const char *fallback; /* TOML: the default */
    /* The key applies only if `owner`, an earlier key, is present and, unless `kinds` is 0, is one
     * of the words whose bits are set there. */
    const char *owner;
    unsigned kinds;
    bool required; /* where it applies */
    bool neutral;  /* has no bearing on what a realisation adds to the results */
    /* Set by input/keys.c. It also makes model.kernel or potential.kind the owner of a row's keys
     * that have none. */
    bool is_parameter;
    bool unbounded; /* an interval whose ends may be infinite */
    bool ramps;     /* a real that may be a formula in t; the member takes its value at t = 0 */
    bool is_energy; /* or an energy times lengths and times: with [units] it needs a unit */
    unsigned char
        species; /* a formula may use s, or with 2 also s2, where the model numbers its species */
    double most; /* the largest magnitude, or a list's length; 0 for no limit */
    const char *const *words; /* the choices, or a formula's variables; ends with NULL */
    /* For choices with more spellings than letter case allows; may be NULL. */
    wpg_status (*find_word)(const char *word, int *index, wpg_error *error);
} wpg_key;

#endif
