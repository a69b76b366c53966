/* A potential given as a formula in x and t. */
#ifndef WPG_MODEL_FIELD_H
#define WPG_MODEL_FIELD_H

#include "model/separation.h"
#include "model/table.h"
#include "wpg/potential.h"

typedef enum { WPG_FIELD_VALUE, WPG_FIELD_FORCE, WPG_FIELD_RATE } wpg_field_quantity;

/* One product f(x + s(t)) g(t) of V. */
typedef struct {
    wpg_formula *of_x, *of_t;
    wpg_formula *shift; /* NULL for none */
    wpg_table *table;   /* of -f, whose slope is a force; NULL when f is constant */
    bool driven;        /* g depends on t */
} wpg_field_term;

typedef struct {
    wpg_formula *formula;
    wpg_domain domain; /* on a ring, x_lo and x_hi are its ends */
    bool is_static;    /* then the only term is V itself */
    size_t term_count; /* 0 when V does not separate and is evaluated directly */
    wpg_field_term terms[WPG_MAX_PRODUCTS];
    size_t switch_count;
    wpg_switch *switches;
} wpg_field;

/* Fills a zeroed field, which must be released even after a failure. */
wpg_status wpg_field_init(wpg_field *field, const wpg_formula_source *source,
                          const wpg_domain *domain, wpg_error *error);
void wpg_field_release(wpg_field *field);

/* `x` and `results` must not overlap. */
void wpg_field_eval(const wpg_field *field, wpg_field_quantity quantity, double t, size_t count,
                    const double *x, double *results);

double wpg_field_shift(const wpg_field_term *term, double t);

/* A formula in x and t with one of the two held, as a wpg_function of the other. */
typedef struct {
    const wpg_formula *formula;
    double held;
} wpg_slice;

double wpg_slice_along_x(const void *slice, double x);
double wpg_slice_along_t(const void *slice, double t);

/* How to tabulate a function of x over the field's domain. */
wpg_table_spec wpg_field_table_spec(const wpg_field *field, wpg_function *function,
                                    const void *context);

/* Refuse a V that is not finite where the gas starts, and one that jumps in x or at the seam. The
 * second needs the terms, and sets the switches. */
wpg_status wpg_field_check_start(const wpg_field *field, wpg_error *error);
wpg_status wpg_field_check_shape(wpg_field *field, wpg_error *error);

#endif
