#include "model/field.h"

#include <math.h>
#include <stdlib.h>

#include "wpg/gas.h"

static const char *const variables[] = {"x", "t", NULL};

static double value_at(const wpg_formula *formula, double x, double t) {
    return wpg_formula_eval(formula, (const double[]){x, t});
}

double wpg_slice_along_x(const void *slice, double x) {
    const wpg_slice *at = slice;
    return value_at(at->formula, x, at->held);
}

double wpg_slice_along_t(const void *slice, double t) {
    const wpg_slice *at = slice;
    return value_at(at->formula, at->held, t);
}

static double negated(const void *formula, double x) { return -value_at(formula, x, 0); }

wpg_table_spec wpg_field_table_spec(const wpg_field *field, wpg_function *function,
                                    const void *context) {
    const wpg_domain *domain = &field->domain;
    const double limit = domain->ring > 0 ? domain->ring / 2 : INFINITY;
    return (wpg_table_spec){function, context, domain->x_lo,          domain->x_hi,
                            -limit,   limit,   .period = domain->ring};
}

static void release_terms(wpg_field *field) {
    for (size_t k = 0; k < field->term_count; k++) {
        wpg_table_free(field->terms[k].table);
        wpg_formula_free(field->terms[k].of_x);
        wpg_formula_free(field->terms[k].of_t);
        field->terms[k] = (wpg_field_term){0};
    }
    field->term_count = 0;
}

void wpg_field_release(wpg_field *field) {
    release_terms(field);
    wpg_formula_free(field->formula);
    free(field->switches);
}

/* A safeguard against reading the text otherwise than the formula's parser does. */
static bool terms_match(const wpg_field *field) {
    const wpg_domain *domain = &field->domain;
    for (int k = 1; k <= 256; k++) {
        const double x = domain->x_lo + (domain->x_hi - domain->x_lo + 1) * fmod(k * M_SQRT2, 1);
        const double t = domain->t_end * fmod(k * M_E, 1);
        double miss = value_at(field->formula, x, t), size = 0;
        for (size_t i = 0; i < field->term_count; i++) {
            const double term =
                value_at(field->terms[i].of_x, x, t) * value_at(field->terms[i].of_t, x, t);
            miss -= term;
            size += fabs(term);
        }
        if (fabs(miss) > 1e-9 * size + 1e-300) {
            return false;
        }
    }
    return true;
}

/* Leaves no terms if they do not compile, as when the texts have grown too long. */
static void compile_terms(wpg_field *field, const wpg_formula_source *source) {
    wpg_text_pool pool = {0};
    const wpg_products sum = field->is_static ? (wpg_products){1, {{source->text, "1"}}}
                                              : wpg_separate(source->text, &pool);
    wpg_formula_source factor = *source;
    wpg_error ignored;
    bool fine = true;
    while (fine && field->term_count < sum.count) {
        wpg_field_term *term = &field->terms[field->term_count];
        factor.text = sum.product[field->term_count].of_x;
        term->of_x = wpg_formula_new(&factor, variables, &ignored);
        factor.text = sum.product[field->term_count++].of_t;
        term->of_t = wpg_formula_new(&factor, variables, &ignored);
        fine = term->of_x && term->of_t;
        term->driven = fine && wpg_formula_uses(term->of_t, "t");
    }
    wpg_text_pool_release(&pool);
    if (!fine || !terms_match(field)) {
        release_terms(field);
    }
}

wpg_status wpg_field_init(wpg_field *field, const wpg_formula_source *source,
                          const wpg_domain *domain, wpg_error *error) {
    field->formula = wpg_formula_new(source, variables, error);
    if (!field->formula) {
        return error->status;
    }
    field->domain = *domain;
    if (domain->ring > 0) {
        field->domain.x_lo = -domain->ring / 2;
        field->domain.x_hi = domain->ring / 2;
    }
    field->is_static = !wpg_formula_uses(field->formula, "t");
    WPG_TRY(wpg_field_check_start(field, error));
    compile_terms(field, source);
    for (size_t k = 0; k < field->term_count; k++) {
        wpg_field_term *term = &field->terms[k];
        if (wpg_formula_uses(term->of_x, "x")) {
            const wpg_table_spec spec = wpg_field_table_spec(field, negated, term->of_x);
            term->table = wpg_table_new(&spec, error);
            if (!term->table) {
                return error->status;
            }
        }
    }
    return wpg_field_check_shape(field, error);
}

static double rate_at(const wpg_field *field, const wpg_formula *formula, double x, double t) {
    const double span = field->domain.t_end > 0 ? fmin(field->domain.t_end, 16) : 1;
    return wpg_derivative(wpg_slice_along_t, &(wpg_slice){formula, x}, t, span);
}

static double evaluate_directly(const wpg_field *field, wpg_field_quantity quantity, double t,
                                double x) {
    x = wpg_ring_wrap(x, field->domain.ring);
    if (quantity == WPG_FIELD_FORCE) {
        const double span = field->domain.x_hi - field->domain.x_lo;
        return -wpg_derivative(wpg_slice_along_x, &(wpg_slice){field->formula, t}, x,
                               span > 0 && span < 16 ? span : 16);
    }
    return quantity == WPG_FIELD_VALUE ? value_at(field->formula, x, t)
                                       : rate_at(field, field->formula, x, t);
}

/* The quantity is `constant` plus the weighted values or slopes of the tables. */
typedef struct {
    double constant, weight[WPG_MAX_PRODUCTS];
} mixture;

static mixture mixture_at(const wpg_field *field, wpg_field_quantity quantity, double t) {
    mixture mix = {0};
    for (size_t k = 0; k < field->term_count; k++) {
        const wpg_field_term *term = &field->terms[k];
        if ((quantity == WPG_FIELD_FORCE && !term->table) ||
            (quantity == WPG_FIELD_RATE && !term->driven)) {
            continue;
        }
        const double g = quantity == WPG_FIELD_RATE ? rate_at(field, term->of_t, 0, t)
                                                    : value_at(term->of_t, 0, t);
        if (term->table) {
            mix.weight[k] = quantity == WPG_FIELD_FORCE ? g : -g;
        } else {
            mix.constant += g * value_at(term->of_x, 0, t);
        }
    }
    return mix;
}

enum { BLOCK = 256 };
/* Where terms cancel to less than this share of their size, too few digits are left. */
static const double CANCELLED = 1e-5;

static void evaluate_block(const wpg_field *field, wpg_field_quantity quantity, double t,
                           const mixture *mix, size_t count, const double *x, double *results) {
    double sum[BLOCK], size[BLOCK], part[BLOCK];
    for (size_t i = 0; i < count; i++) {
        sum[i] = mix->constant;
        size[i] = fabs(mix->constant);
    }
    for (size_t k = 0; k < field->term_count; k++) {
        const double weight = mix->weight[k];
        if (weight == 0) {
            continue;
        }
        (quantity == WPG_FIELD_FORCE ? wpg_table_slopes : wpg_table_values)(field->terms[k].table,
                                                                            count, x, part);
        for (size_t i = 0; i < count; i++) {
            sum[i] += weight * part[i];
            size[i] += fabs(weight * part[i]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        const bool sound = fabs(sum[i]) >= CANCELLED * size[i];
        results[i] = sound ? sum[i] : evaluate_directly(field, quantity, t, x[i]);
    }
}

void wpg_field_eval(const wpg_field *field, wpg_field_quantity quantity, double t, size_t count,
                    const double *x, double *results) {
    if (field->is_static && quantity == WPG_FIELD_FORCE && field->terms[0].table) {
        wpg_table_slopes(field->terms[0].table, count, x, results);
    } else if (field->term_count > 0) {
        const mixture mix = mixture_at(field, quantity, t);
        for (size_t at = 0; at < count; at += BLOCK) {
            evaluate_block(field, quantity, t, &mix, count - at < BLOCK ? count - at : BLOCK,
                           x + at, results + at);
        }
    } else {
        for (size_t i = 0; i < count; i++) {
            results[i] = evaluate_directly(field, quantity, t, x[i]);
        }
    }
}
