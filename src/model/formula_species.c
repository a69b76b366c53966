/* Compiles each species' formulas, and probes them over all scales for the model's symmetries. */
#include "model/formula_species.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "formula/flaws.h"
#include "formula/jumps.h"
#include "model/general.h"
#include "support/spelling.h"

/* Choices: probes run from 2^-OCTAVES to 2^OCTAVES, and two values that differ by less than SHARE
 * of their size count as equal. */
enum { OCTAVES = 120, PER_OCTAVE = 8, PROBES = 2 * OCTAVES * PER_OCTAVE + 2 };
static const double SHARE = 1e-9;

static double probe(int k) { return k == 0 ? 0 : exp2((double)(k - 1) / PER_OCTAVE - OCTAVES); }

static bool differ(double one, double other) {
    return fabs(one - other) > SHARE * (fabs(one) + fabs(other)) + DBL_MIN;
}

typedef struct {
    wpg_formula *momentum, *energy;
} dispersion;

static void release(void *context) {
    wpg_formula_free(((dispersion *)context)->momentum);
    wpg_formula_free(((dispersion *)context)->energy);
}

static double slope_of(const wpg_formula *formula, double theta) {
    double slope = NAN;
    wpg_section_evaluate(&(wpg_section){.formula = formula}, 1, &theta, NULL, &slope);
    return slope;
}

static double momentum(const void *own, double theta) {
    return wpg_formula_eval(((const dispersion *)own)->momentum, &theta);
}

static double energy(const void *own, double theta) {
    return wpg_formula_eval(((const dispersion *)own)->energy, &theta);
}

static double momentum_slope(const void *own, double theta) {
    return slope_of(((const dispersion *)own)->momentum, theta);
}

static double energy_slope(const void *own, double theta) {
    return slope_of(((const dispersion *)own)->energy, theta);
}

static void slopes(const void *context, size_t count, const double *theta, double *weights,
                   double *energy_slopes) {
    const dispersion *own = context;
    const wpg_node *weight = &own->momentum->nodes[own->momentum->slope];
    if (weight->operation == WPG_OP_CONSTANT) {
        for (size_t i = 0; i < count; i++) {
            weights[i] = weight->number;
        }
    } else {
        wpg_section_evaluate(&(wpg_section){.formula = own->momentum}, count, theta, NULL, weights);
    }
    wpg_section_evaluate(&(wpg_section){.formula = own->energy}, count, theta, NULL, energy_slopes);
}

const wpg_formula *wpg_species_energy_formula(const wpg_species *species) {
    return species->energy == energy ? ((const dispersion *)species->context)->energy : NULL;
}

const wpg_formula *wpg_species_momentum_formula(const wpg_species *species) {
    return species->energy == energy ? ((const dispersion *)species->context)->momentum : NULL;
}

wpg_formula *wpg_rapidity_formula_new(const wpg_formula_source *source, wpg_error *error) {
    wpg_formula *plain = wpg_formula_new(source, (const char *const[]){"theta", NULL}, error);
    wpg_formula *formula = plain ? wpg_formula_part(plain, plain->value, 0) : NULL;
    if (formula) { /* it takes over the names that messages need */
        formula->text = plain->text;
        formula->key = plain->key;
        formula->variables[0] = plain->variables[0];
        plain->text = plain->key = plain->variables[0] = NULL;
    } else if (plain) {
        wpg_fail_memory(error);
    }
    wpg_formula_free(plain);
    return formula;
}

wpg_status wpg_rapidity_formula_check_jumps(const wpg_formula *formula, double lo, double hi,
                                            wpg_error *error) {
    const double least_share = 1e-4; /* a choice, for pieces joined by constants of five digits */
    const wpg_section section = {.formula = formula};
    wpg_jumps jumps = {0};
    wpg_status status = isfinite(hi - lo)
                            ? wpg_formula_jumps(&section, lo, hi, WPG_BRIEF_EFFORT, &jumps, error)
                            : wpg_formula_jumps_outwards(&section, 0, 1, lo, hi, &jumps, error);
    for (size_t k = 0; status == WPG_OK && k < jumps.across.count; k++) {
        const wpg_stretch across = jumps.across.items[k];
        const double below = wpg_section_at(&section, across.lo),
                     above = wpg_section_at(&section, across.hi);
        if (fabs(above - below) > least_share * (fabs(above) + fabs(below))) {
            status =
                wpg_fail_input(error, formula->key,
                               "\"%s\" jumps from %.4g to %.4g at theta = %.4g, and the dynamics "
                               "sees only its slope; make it continuous, for example with tanh",
                               wpg_show(formula->text).text, below, above,
                               across.lo <= 0 && across.hi >= 0 ? 0 : across.lo);
        }
    }
    free(jumps.across.items);
    return status;
}

static wpg_status refuse_weight(const wpg_formula *p, double theta, wpg_error *error) {
    return wpg_fail_input(
        error, "model.momentum",
        "the momentum must rise with theta, but the slope of \"%s\" is %g at or near "
        "theta = %g; choose a rapidity in which p' > 0 everywhere",
        wpg_show(p->text).text, slope_of(p, theta), theta);
}

/* Far out a slope may underflow, so a zero counts only if a positive slope lies beyond it. */
static wpg_status probe_weight(const wpg_formula *p, wpg_error *error) {
    bool rises = false;
    for (int side = -1; side <= 1; side += 2) {
        double zero = NAN;
        for (int k = 0; k < PROBES; k++) {
            const double theta = side * probe(k), slope = slope_of(p, theta);
            /* One that is a difference, as that of tanh is, may round to just below 0. */
            const bool falls = slope < -SHARE * fabs(slope_of(p, 0));
            if (falls || (slope > SHARE * fabs(slope_of(p, 0)) && !isnan(zero))) {
                return refuse_weight(p, falls ? theta : zero, error);
            }
            zero = slope == 0 && isnan(zero) && k == 0 ? theta : zero;
            rises |= slope > 0;
        }
    }
    return rises ? WPG_OK : refuse_weight(p, 0, error);
}

static bool is_even(const dispersion *own) {
    for (int k = 1; k < PROBES; k++) {
        const double theta = probe(k);
        if (differ(energy(own, theta), energy(own, -theta)) ||
            differ(momentum_slope(own, theta), momentum_slope(own, -theta))) {
            return false;
        }
    }
    return true;
}

static wpg_formula *compile(const wpg_kernel *kernel, wpg_formula_source source, const char *key,
                            const char *otherwise, size_t s, wpg_error *error) {
    wpg_species_formula room;
    source.text = source.text ? source.text : otherwise;
    source.key = key;
    return wpg_rapidity_formula_new(wpg_formula_of_species(kernel, &source, s, &room), error);
}

static wpg_status set_up_species(wpg_kernel *kernel, const wpg_kernel_spec *spec, size_t s,
                                 wpg_species *species, wpg_error *error) {
    dispersion *own = (dispersion *)species->context;
    *species =
        (wpg_species){momentum, momentum_slope, energy, energy_slope, own, 1, .slopes = slopes};
    own->momentum = compile(kernel, spec->momentum, "model.momentum", "theta", s, error);
    own->energy =
        own->momentum ? compile(kernel, spec->energy, "model.energy", "theta^2/2", s, error) : NULL;
    if (!own->energy) {
        return error->status;
    }
    kernel->lacks_parity |= !is_even(own);
    return probe_weight(own->momentum, error);
}

static wpg_status check_symmetry(const wpg_kernel *pair, const wpg_formula_source *shift, size_t s,
                                 size_t s2, wpg_error *error) {
    wpg_species_formula room;
    wpg_formula *swapped = wpg_formula_new(wpg_formula_of_pair(shift, s2, s, &room),
                                           (const char *const[]){"d", NULL}, error);
    wpg_status status = swapped ? WPG_OK : error->status;
    const double floor = SHARE * SHARE * fabs(pair->a);
    for (int k = 0; status == WPG_OK && k < PROBES; k++) {
        const double d = probe(k), one = wpg_formula_eval(wpg_kernel_formula(pair), &d);
        const double other = wpg_formula_eval(swapped, &d);
        if ((differ(one, other) && fabs(one - other) > floor) || (k == 0 && !isfinite(other))) {
            status = wpg_fail_input(
                error, "model.shift",
                "the kernel must be symmetric in s and s2, but at d = %g it is %.12g for s = %zu, "
                "s2 = %zu and %.12g with the two swapped; write it with s + s2, s*s2 or abs(s - "
                "s2)",
                d, one, s + 1, s2 + 1, other);
        }
    }
    wpg_formula_free(swapped);
    return status;
}

wpg_status wpg_formula_species_set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec,
                                      wpg_error *error) {
    if (spec->species < 0 || spec->species > WPG_MAX_FORMULA_SPECIES) {
        return wpg_fail_input(error, "model.species", "give 1 to %d", WPG_MAX_FORMULA_SPECIES);
    }
    const size_t count = spec->species > 0 ? (size_t)spec->species : 1;
    wpg_species *species = wpg_general_start(kernel, count, sizeof(dispersion), release, error);
    if (!species) {
        return error->status;
    }
    kernel->numbers_species = spec->species > 0;
    for (size_t s = 0; s < count; s++) {
        WPG_TRY(set_up_species(kernel, spec, s, &species[s], error));
        for (size_t s2 = 0; s2 <= s; s2++) {
            wpg_species_formula room;
            const wpg_kernel_spec own = {
                .kind = spec->kind,
                .hbar = spec->hbar,
                .nanokelvin = spec->nanokelvin,
                .shift = kernel->numbers_species ? *wpg_formula_of_pair(&spec->shift, s, s2, &room)
                                                 : spec->shift};
            wpg_kernel *pair = wpg_kernel_new_unchecked(&own, error);
            if (!pair) {
                return error->status;
            }
            wpg_general_set_pair(kernel, s, s2, pair);
            WPG_TRY(s2 < s ? check_symmetry(pair, &spec->shift, s, s2, error) : WPG_OK);
        }
    }
    return WPG_OK;
}

static wpg_stretch_state judge_weight(void *weight, const wpg_enclosure *nodes, double lo,
                                      double hi) {
    const wpg_formula *formula = weight;
    if (nodes[formula->value].range.lo > 0) {
        return WPG_STRETCH_DROP;
    }
    return wpg_formula_eval(formula, &(double){0.5 * lo + 0.5 * hi}) > 0 ? WPG_STRETCH_HALVE
                                                                         : WPG_STRETCH_KEEP;
}

static wpg_status check_weight(const wpg_formula *p, double lo, double hi, wpg_error *error) {
    wpg_formula *weight = wpg_formula_part(p, p->slope, WPG_NO_SLOPE);
    const wpg_search search = {&(wpg_section){.formula = weight}, judge_weight, weight,
                               SHARE * (hi - lo), WPG_BRIEF_EFFORT};
    wpg_stretches found = {0};
    wpg_status status =
        weight && wpg_search_run(&search, lo, hi, &found) ? WPG_OK : wpg_fail_memory(error);
    const double size =
        fmax(slope_of(p, lo), fmax(slope_of(p, 0.5 * lo + 0.5 * hi), slope_of(p, hi)));
    for (size_t k = 0; status == WPG_OK && k < found.count; k++) {
        const double theta = 0.5 * found.items[k].lo + 0.5 * found.items[k].hi;
        if (found.items[k].state != WPG_STRETCH_HALVE && !(slope_of(p, theta) > SHARE * size)) {
            status = refuse_weight(p, theta, error);
        }
    }
    free(found.items);
    wpg_formula_free(weight);
    return status;
}

wpg_status wpg_kernel_check_rapidities(const wpg_kernel *kernel, size_t s, double lo, double hi,
                                       wpg_error *error) {
    const wpg_formula *formulas[] = {wpg_species_momentum_formula(&kernel->species[s]),
                                     wpg_species_energy_formula(&kernel->species[s])};
    for (size_t k = 0; formulas[0] && k < 2; k++) {
        const wpg_section section = {.formula = formulas[k]};
        double flaw = NAN;
        WPG_TRY(wpg_formula_first_flaw(&section, lo, hi, &flaw, error));
        WPG_TRY(isnan(flaw) ? WPG_OK : wpg_formula_refuse_flaw(&section, flaw, error));
        WPG_TRY(lo < hi ? wpg_rapidity_formula_check_jumps(formulas[k], lo, hi, error) : WPG_OK);
    }
    return formulas[0] ? check_weight(formulas[0], lo, hi, error) : WPG_OK;
}
