/* A potential V(x, t) from a formula (docs/formulas.md). Where V separates into terms f(x + s(t))
 * g(t), each f is tabulated; otherwise V and its exact derivatives are evaluated. */
#include "force/formula_potential.h"

#include <math.h>
#include <stdlib.h>

#include "formula/bounds.h"
#include "formula/period.h"
#include "support/check.h"
#include "support/sizes.h"

typedef enum { VALUE, FORCE, RATE } quantity_kind;

static const char *const variables[] = {[WPG_VAR_X] = "x", [WPG_VAR_T] = "t", NULL};

double wpg_term_displacement(const wpg_potential_term *term, double t) {
    return term->displacement ? wpg_formula_eval(term->displacement, (const double[]){0, t}) : 0;
}

static wpg_table *tabulate(const wpg_potential_formula *V, const wpg_potential_term *term,
                           wpg_error *error) {
    const wpg_domain *domain = V->domain;
    const wpg_interval run[] = {{0, 0}, {0, domain->t_end}};
    const double weight = wpg_largest_size(wpg_formula_bounds(term->of_t, run));
    wpg_table_spec spec = {term->of_x,
                           wpg_domain_centre(domain) + wpg_term_displacement(term, 0),
                           wpg_domain_radius(domain),
                           -INFINITY,
                           INFINITY,
                           .scale = weight > 0 ? wpg_domain_energy(domain) / weight : 0,
                           .compact = true};
    /* A moving shape is periodic, if at all, only once it is displaced. */
    if (!term->displacement && wpg_is_ring(V->geometry)) {
        spec.period = wpg_shortest_period(term->of_x, V->geometry.period);
        spec.radius = spec.hi = spec.period / 2;
        spec.lo = -spec.hi;
    }
    if (!term->displacement && wpg_has_walls(V->geometry)) {
        spec.lo = V->geometry.lo;
        spec.hi = V->geometry.hi;
        spec.radius = fmin(spec.radius, spec.hi - spec.lo);
    }
    return wpg_table_new(&spec, error);
}

static void release(void *state) {
    wpg_potential_formula *V = state;
    for (size_t k = 0; k < V->term_count; k++) {
        wpg_table_free(V->terms[k].table);
        wpg_formula_free(V->terms[k].of_x);
        wpg_formula_free(V->terms[k].of_t);
        wpg_formula_free(V->terms[k].displacement);
    }
    wpg_potential_formula_release_drives(V);
    wpg_formula_free(V->negated);
    wpg_formula_free(V->with_rate);
    wpg_formula_free(V->formula);
}

/* False if memory ran out. */
static bool derive_formulas(wpg_potential_formula *V) {
    const size_t count = V->formula->variable_count;
    const int root = V->formula->value;
    wpg_tree tree = {0};
    wpg_tree_copy(&tree, V->formula);
    const wpg_products sum =
        V->is_static ? (wpg_products){1, {{root, wpg_tree_constant(&tree, 1), WPG_NO_NODE}}}
                     : wpg_separate(&tree, root);
    V->negated =
        wpg_tree_extract(&tree, wpg_tree_unary(&tree, WPG_OP_NEGATE, root), WPG_VAR_X, count);
    V->with_rate = wpg_tree_extract(&tree, root, WPG_VAR_T, count);
    bool fine = V->negated && V->with_rate;
    while (fine && V->term_count < sum.count) {
        const wpg_product *nodes = &sum.product[V->term_count];
        wpg_potential_term *term = &V->terms[V->term_count++];
        term->of_x = wpg_tree_extract(&tree, wpg_tree_unary(&tree, WPG_OP_NEGATE, nodes->of_x),
                                      WPG_VAR_X, count);
        term->of_t = wpg_tree_extract(&tree, nodes->of_t, WPG_VAR_T, count);
        fine = term->of_x && term->of_t;
        if (fine && nodes->displacement != WPG_NO_NODE) {
            term->displacement = wpg_tree_extract(&tree, nodes->displacement, WPG_VAR_T, count);
            fine = term->displacement != NULL;
        }
    }
    wpg_tree_release(&tree);
    return fine;
}

static wpg_status set_up(wpg_potential *potential, const wpg_potential_spec *spec,
                         const wpg_domain *domain, wpg_error *error) {
    wpg_potential_formula *V = potential->state;
    potential->formula = V->formula = wpg_formula_new(&spec->V, variables, error);
    if (!V->formula) {
        return error->status;
    }
    V->domain = &potential->domain;
    V->caveat = potential->caveat;
    V->geometry = wpg_domain_geometry(domain);
    V->is_static = !wpg_formula_uses(V->formula, "t");
    potential->driven = !V->is_static;
    if (!derive_formulas(V)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_potential_formula_find_drives(V, error));
    potential->drives = V->drives;
    potential->drive_count = V->drive_count;
    potential->switches = V->switches;
    potential->switch_count = V->switch_count;
    potential->only_kinks = !V->closes_legs;
    WPG_TRY(wpg_potential_formula_check(potential, error));
    for (size_t k = 0; k < V->term_count; k++) {
        wpg_potential_term *term = &V->terms[k];
        if (wpg_formula_depends_on(term->of_x, WPG_VAR_X)) {
            term->table = tabulate(V, term, error);
            if (!term->table) {
                return error->status;
            }
        }
    }
    return WPG_OK;
}

/* The rate of sqrt(t) is infinite for an instant, which does no work. Where V itself fails, so does
 * the force. */
static double finite_rate(double rate) { return isfinite(rate) ? rate : 0; }

static void evaluate_tree(const wpg_potential_formula *V, quantity_kind quantity, double t,
                          size_t count, const double *x, double *results) {
    for (size_t i = 0; i < count; i++) {
        results[i] = wpg_wrap(V->geometry, x[i]);
    }
    const wpg_section section = {quantity == FORCE ? V->negated : V->with_rate, WPG_VAR_X, {0, t}};
    wpg_section_evaluate(&section, count, results, quantity == VALUE ? results : NULL,
                         quantity == VALUE ? NULL : results);
}

static void evaluate_directly(const wpg_potential_formula *V, quantity_kind quantity, double t,
                              size_t count, const double *x, double *results) {
    evaluate_tree(V, quantity, t, count, x, results);
    for (size_t i = 0; i < count; i++) {
        if (quantity == RATE) {
            results[i] = finite_rate(results[i]);
        } else if (isnan(results[i]) && !V->is_static) {
            evaluate_tree(V, quantity, wpg_instant_after(V->domain, t), 1, x + i, results + i);
        }
    }
}

/* The quantity is `constant` plus weighted values and slopes of the tables, at x + displacement. */
typedef struct {
    double constant;
    struct {
        double value, slope, displacement;
    } term[WPG_MAX_PRODUCTS];
} mixture;

static double rate_of(const wpg_formula *factor, double t) {
    double rate = 0;
    wpg_section_evaluate(&(wpg_section){factor, .along = WPG_VAR_T}, 1, &t, NULL, &rate);
    return finite_rate(rate);
}

static void mix_in(const wpg_potential_formula *V, size_t k, quantity_kind quantity, double t,
                   mixture *mix) {
    const wpg_potential_term *term = &V->terms[k];
    const double weight = wpg_formula_eval(term->of_t, (const double[]){0, t});
    double value = 0, slope = 0;
    if (quantity == VALUE) {
        value = weight;
    } else if (quantity == FORCE) {
        slope = term->table ? -weight : 0;
    } else {
        value = rate_of(term->of_t, t);
        slope = term->displacement ? weight * rate_of(term->displacement, t) : 0;
    }
    if (!term->table) {
        mix->constant -= value * wpg_formula_eval(term->of_x, NULL);
        value = slope = 0;
    }
    mix->term[k].value = -value; /* the tables hold -f */
    mix->term[k].slope = -slope;
    mix->term[k].displacement = wpg_term_displacement(term, t);
}

/* Places evaluated at a time. A choice: the four arrays of a block take 8 KiB, and stay in
 * cache. */
enum { BLOCK = 256 };

/* Where terms cancel to less than this share of their size, V itself is evaluated. A choice: it
 * leaves five of the ten digits of a table. */
static const double CANCELLED = 1e-5;

typedef struct {
    size_t count;
    double sum[BLOCK], size[BLOCK];
} block_sum;

typedef void table_reader(const wpg_table *, size_t, const double *, double *);

static void add_part(block_sum *total, double weight, table_reader *read, const wpg_table *table,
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

static void displace(wpg_geometry geometry, double displacement, size_t count, const double *x,
                     double *displaced) {
    const double ring = geometry.period, inverse = wpg_is_ring(geometry) ? 1 / ring : 0;
    for (size_t i = 0; i < count; i++) {
        displaced[i] = (x[i] - ring * rint(x[i] * inverse)) + displacement;
    }
}

static void evaluate_block(const wpg_potential_formula *V, quantity_kind quantity, double t,
                           const mixture *mix, size_t count, const double *x, double *results) {
    WPG_ASSERT(count <= BLOCK);
    block_sum total;
    total.count = count;
    for (size_t i = 0; i < count; i++) {
        total.sum[i] = mix->constant;
        total.size[i] = fabs(mix->constant);
    }
    for (size_t k = 0; k < V->term_count; k++) {
        const wpg_potential_term *term = &V->terms[k];
        double displaced[BLOCK];
        if (term->displacement) {
            displace(V->geometry, mix->term[k].displacement, count, x, displaced);
        }
        const double *places = term->displacement ? displaced : x;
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
            evaluate_directly(V, quantity, t, 1, x + i, results + i);
        }
    }
}

/* `x` and `results` must not overlap. */
static void evaluate(const wpg_potential_formula *V, quantity_kind quantity, double t, size_t count,
                     const double *x, double *results) {
    if (V->is_static && quantity == FORCE && V->terms[0].table) {
        wpg_table_slopes(V->terms[0].table, count, x, results);
    } else if (V->term_count > 0) {
        mixture mix = {0};
        for (size_t k = 0; k < V->term_count; k++) {
            mix_in(V, k, quantity, t, &mix);
        }
        for (size_t at = 0; at < count; at += BLOCK) {
            evaluate_block(V, quantity, t, &mix, smaller(count - at, BLOCK), x + at, results + at);
        }
    } else {
        evaluate_directly(V, quantity, t, count, x, results);
    }
}

static void values(const wpg_potential *potential, double t, size_t count, const double *x,
                   double *results) {
    evaluate(potential->state, VALUE, t, count, x, results);
}

static void forces(const wpg_potential *potential, double t, size_t count, const double *x,
                   double *results) {
    evaluate(potential->state, FORCE, t, count, x, results);
}

static void rates(const wpg_potential *potential, double t, size_t count, const double *x,
                  double *results) {
    evaluate(potential->state, RATE, t, count, x, results);
}

static const wpg_key keys[] = {{"potential.V", offsetof(wpg_potential_spec, V), WPG_KEY_FORMULA,
                                .required = true, .example = "\"x^2/2\"", .words = variables,
                                .is_energy = true},
                               {0}};

const wpg_potential_type wpg_formula_potential = {
    "formula", keys, sizeof(wpg_potential_formula), set_up, release, values, forces, rates};
