/* The coupling of atoms in a tight waveguide, from their scattering length a (Olshanii 1998):
 *
 *     c = 2 a / (a_perp^2 (1 - C a / a_perp))        a_perp^2 = hbar / (m omega_perp)
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formula/search.h"
#include "input/record.h"
#include "input/units/units.h"

static const char LENGTH_KEY[] = "model.scattering_length", OMEGA_KEY[] = "model.omega_perp";

enum { TEXT_SIZE = 5 * WPG_MAX_FORMULA_LENGTH }; /* for each of the two formulas twice */

typedef struct {
    char number[2][WPG_NUMBER_SIZE];
    const char *a, *omega;
    char margin[TEXT_SIZE / 2], c[TEXT_SIZE]; /* 1 - C a / a_perp, and the coupling */
} formulas;

static const char *text_of(const wpg_settings *settings, const char *key, double value,
                           char number[WPG_NUMBER_SIZE]) {
    const char *ramp = wpg_entry_named(settings, key)->text;
    wpg_format_number(value, number);
    return ramp ? ramp : number;
}

static void compose(const wpg_settings *settings, formulas *f) {
    f->a = text_of(settings, LENGTH_KEY, settings->scattering_length, f->number[0]);
    f->omega = text_of(settings, OMEGA_KEY, settings->omega_perp, f->number[1]);
    snprintf(f->margin, sizeof f->margin, "1 - 1.0326*(%s)*sqrt(m*(%s)/hbar)", f->a, f->omega);
    snprintf(f->c, sizeof f->c, "2*(%s)*m*(%s)/hbar/(%s)", f->a, f->omega, f->margin);
}

static wpg_formula *compile(const wpg_settings *settings, const char *text, const char *key,
                            wpg_error *error) {
    return wpg_formula_new(&(wpg_formula_source){text, key, &settings->constants},
                           (const char *const[]){"t", NULL}, error);
}

static wpg_stretch_state judge(void *context, const wpg_enclosure *nodes, double lo, double hi) {
    (void)lo, (void)hi;
    const wpg_formula *formula = context;
    const wpg_interval range = nodes[formula->value].range;
    return range.lo > 0 ? WPG_STRETCH_DROP : range.hi > 0 ? WPG_STRETCH_HALVE : WPG_STRETCH_KEEP;
}

/* The first time of the run at which the formula is seen not to be positive, or NaN. What stays in
 * doubt here is left to the check of c(t) itself. */
static wpg_status find_zero(const wpg_settings *settings, const char *text, const char *key,
                            double *when, wpg_error *error) {
    wpg_formula *formula = compile(settings, text, key, error);
    if (!formula) {
        return error->status;
    }
    const double end = settings->times.values[settings->times.count - 1];
    const wpg_section section = {.formula = formula};
    const double finest = 1e-9 * end; /* more than a message shows */
    wpg_stretches found = {0};
    const bool searched = wpg_search_run(
        &(wpg_search){&section, judge, formula, finest, WPG_BRIEF_EFFORT}, 0, end, &found);
    *when = NAN;
    for (size_t k = 0; isnan(*when) && k < 2 * found.count; k++) {
        const double t = k % 2 ? found.items[k / 2].hi : found.items[k / 2].lo;
        *when = wpg_section_at(&section, t) <= 0 ? t : NAN;
    }
    free(found.items);
    wpg_formula_free(formula);
    return searched ? WPG_OK : wpg_fail_memory(error);
}

static wpg_status check_positive(const wpg_settings *settings, const char *text, const char *key,
                                 wpg_error *error) {
    double t = NAN;
    WPG_TRY(find_zero(settings, text, key, &t, error));
    return isnan(t) ? WPG_OK
                    : wpg_fail_input(error, key,
                                     "reaches 0 at t = %g ms, and with it c; the Lieb-Liniger gas "
                                     "must stay repulsive, so keep it positive or end sooner",
                                     t);
}

static wpg_status check_resonance(const wpg_settings *settings, const formulas *f,
                                  wpg_error *error) {
    double t = NAN;
    WPG_TRY(find_zero(settings, f->margin, LENGTH_KEY, &t, error));
    if (isnan(t)) {
        return WPG_OK;
    }
    wpg_formula *omega = compile(settings, f->omega, OMEGA_KEY, error);
    if (!omega) {
        return error->status;
    }
    const double width = sqrt(settings->kernel.hbar / wpg_formula_eval(omega, &t));
    wpg_formula_free(omega);
    return wpg_fail_input(error, LENGTH_KEY,
                          "at t = %g ms it is at or beyond the confinement-induced resonance, "
                          "a_perp/1.0326 = %.4g nm, where c diverges and turns negative; reduce it "
                          "or omega_perp. A bare length is in um, and a bare frequency per ms",
                          t, 1e3 * width / 1.0326);
}

static wpg_status set_coupling(wpg_settings *settings, const formulas *f, wpg_error *error) {
    WPG_TRY(check_positive(settings, f->a, LENGTH_KEY, error));
    WPG_TRY(check_positive(settings, f->omega, OMEGA_KEY, error));
    WPG_TRY(check_resonance(settings, f, error));
    const bool ramps = wpg_entry_named(settings, LENGTH_KEY)->text;
    const char *key = ramps ? LENGTH_KEY : OMEGA_KEY;
    wpg_formula *c = compile(settings, f->c, key, error);
    const wpg_status status =
        c ? wpg_formula_eval_finite(c, &(double){0}, &settings->kernel.c, error) : error->status;
    wpg_formula_free(c);
    WPG_TRY(status);
    return ramps || wpg_entry_named(settings, OMEGA_KEY)->text
               ? wpg_set_coupling(settings, f->c, key, error)
               : WPG_OK;
}

wpg_status wpg_confinement_apply(wpg_settings *settings, wpg_error *error) {
    const bool has_length = wpg_is_given(settings, LENGTH_KEY);
    if (!has_length && !wpg_is_given(settings, OMEGA_KEY)) {
        return WPG_OK;
    }
    if (!wpg_has_units(settings)) {
        return wpg_fail_input(error, has_length ? LENGTH_KEY : OMEGA_KEY,
                              "needs the atom's mass; add [units], with for example atom = "
                              "\"Rb87\", or give c instead");
    }
    if (!has_length || !wpg_is_given(settings, OMEGA_KEY)) {
        return wpg_fail_missing(has_length ? OMEGA_KEY : LENGTH_KEY, "give c alone", error);
    }
    formulas *f = malloc(sizeof *f);
    if (!f) {
        return wpg_fail_memory(error);
    }
    compose(settings, f);
    const wpg_status status = set_coupling(settings, f, error);
    free(f);
    return status;
}
