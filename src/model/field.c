#include "model/field.h"

#include <math.h>
#include <stdlib.h>

#include "model/period.h"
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

double wpg_field_shift(const wpg_field_term *term, double t) {
    return term->shift ? value_at(term->shift, 0, t) : 0;
}

static wpg_table *tabulate(const wpg_field *field, const wpg_field_term *term, wpg_error *error) {
    wpg_table_spec spec = wpg_field_table_spec(field, negated, term->of_x);
    if (term->shift) { /* a moving shape is periodic, if at all, only once it is shifted */
        const double shift = wpg_field_shift(term, 0);
        spec = (wpg_table_spec){
            negated,         term->of_x,    spec.core_lo + shift, spec.core_hi + shift,
            .lo = -INFINITY, .hi = INFINITY};
    } else if (spec.period > 0) {
        spec.period = wpg_shortest_period(negated, term->of_x, spec.period);
        spec.core_lo = spec.lo = -spec.period / 2;
        spec.core_hi = spec.hi = spec.period / 2;
    }
    spec.compact = true;
    return wpg_table_new(&spec, error);
}

static void release_terms(wpg_field *field) {
    for (size_t k = 0; k < field->term_count; k++) {
        wpg_table_free(field->terms[k].table);
        wpg_formula_free(field->terms[k].of_x);
        wpg_formula_free(field->terms[k].of_t);
        wpg_formula_free(field->terms[k].shift);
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
            const wpg_field_term *term = &field->terms[i];
            const double part =
                value_at(term->of_x, x + wpg_field_shift(term, t), t) * value_at(term->of_t, x, t);
            miss -= part;
            size += fabs(part);
        }
        if (fabs(miss) > 1e-9 * size + 1e-300) {
            return false;
        }
    }
    return true;
}

static wpg_formula *compile(wpg_formula_source source, const char *text) {
    wpg_error ignored;
    source.text = text;
    return text ? wpg_formula_new(&source, variables, &ignored) : NULL;
}

/* Leaves no terms if they do not compile, as when the texts have grown too long. */
static void compile_terms(wpg_field *field, const wpg_formula_source *source) {
    wpg_text_pool pool = {0};
    const wpg_products sum = field->is_static ? (wpg_products){1, {{source->text, "1", NULL}}}
                                              : wpg_separate(source->text, &pool);
    bool fine = true;
    while (fine && field->term_count < sum.count) {
        const wpg_product *texts = &sum.product[field->term_count];
        wpg_field_term *term = &field->terms[field->term_count++];
        term->of_x = compile(*source, texts->of_x);
        term->of_t = compile(*source, texts->of_t);
        term->shift = compile(*source, texts->shift);
        fine = term->of_x && term->of_t && (term->shift || !texts->shift);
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
            term->table = tabulate(field, term, error);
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

/* The quantity is `constant` plus weighted values and slopes of the tables, at x + shift. */
typedef struct {
    double constant;
    struct {
        double value, slope, shift;
    } term[WPG_MAX_PRODUCTS];
} mixture;

static void mix_in(const wpg_field *field, size_t k, wpg_field_quantity quantity, double t,
                   mixture *mix) {
    const wpg_field_term *term = &field->terms[k];
    double value = 0, slope = 0;
    if (quantity == WPG_FIELD_VALUE) {
        value = value_at(term->of_t, 0, t);
    } else if (quantity == WPG_FIELD_FORCE) {
        slope = term->table ? -value_at(term->of_t, 0, t) : 0;
    } else {
        value = term->driven ? rate_at(field, term->of_t, 0, t) : 0;
        slope = term->shift ? value_at(term->of_t, 0, t) * rate_at(field, term->shift, 0, t) : 0;
    }
    if (!term->table && value != 0) {
        mix->constant += value * value_at(term->of_x, 0, t);
        value = 0;
    }
    mix->term[k].value = -value; /* the tables hold -f */
    mix->term[k].slope = -slope;
    mix->term[k].shift = wpg_field_shift(term, t);
}

enum { BLOCK = 256 };
/* Where terms cancel to less than this share of their size, too few digits are left. */
static const double CANCELLED = 1e-5;

typedef struct {
    size_t count;
    double sum[BLOCK], size[BLOCK];
} tally;

typedef void table_reader(const wpg_table *, size_t, const double *, double *);

static void add_part(tally *total, double weight, table_reader *read, const wpg_table *table,
                     const double *x) {
    if (weight != 0) {
        double part[BLOCK];
        read(table, total->count, x, part);
        for (size_t i = 0; i < total->count; i++) {
            total->sum[i] += weight * part[i];
            total->size[i] += fabs(weight * part[i]);
        }
    }
}

static void shift_places(double ring, double shift, size_t count, const double *x,
                         double *shifted) {
    const double inverse = ring > 0 ? 1 / ring : 0;
    for (size_t i = 0; i < count; i++) {
        shifted[i] = (x[i] - ring * rint(x[i] * inverse)) + shift;
    }
}

static void evaluate_block(const wpg_field *field, wpg_field_quantity quantity, double t,
                           const mixture *mix, size_t count, const double *x, double *results) {
    tally total;
    total.count = count;
    for (size_t i = 0; i < count; i++) {
        total.sum[i] = mix->constant;
        total.size[i] = fabs(mix->constant);
    }
    for (size_t k = 0; k < field->term_count; k++) {
        const wpg_field_term *term = &field->terms[k];
        double shifted[BLOCK];
        if (term->shift) {
            shift_places(field->domain.ring, mix->term[k].shift, count, x, shifted);
        }
        const double *places = term->shift ? shifted : x;
        add_part(&total, mix->term[k].value, wpg_table_values, term->table, places);
        add_part(&total, mix->term[k].slope, wpg_table_slopes, term->table, places);
    }
    int64_t unsound = 0;
    for (size_t i = 0; i < count; i++) {
        const bool sound = fabs(total.sum[i]) >= CANCELLED * total.size[i];
        results[i] = sound ? total.sum[i] : NAN;
        unsound += !sound;
    }
    for (size_t i = 0; unsound > 0 && i < count; i++) {
        if (isnan(results[i])) {
            results[i] = evaluate_directly(field, quantity, t, x[i]);
        }
    }
}

void wpg_field_eval(const wpg_field *field, wpg_field_quantity quantity, double t, size_t count,
                    const double *x, double *results) {
    if (field->is_static && quantity == WPG_FIELD_FORCE && field->terms[0].table) {
        wpg_table_slopes(field->terms[0].table, count, x, results);
    } else if (field->term_count > 0) {
        mixture mix = {0};
        for (size_t k = 0; k < field->term_count; k++) {
            mix_in(field, k, quantity, t, &mix);
        }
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
