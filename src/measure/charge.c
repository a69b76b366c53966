/* The values of charges, and the names of their datasets. */
#include "measure/charge.h"

#include <math.h>
#include <stdio.h>

#include "formula/evaluate.h"
#include "support/check.h"

static const wpg_named_charge *named_charge(const wpg_measure_spec *measure, int charge) {
    WPG_ASSERT(charge >= WPG_FIRST_NAMED &&
               (size_t)(charge - WPG_FIRST_NAMED) < measure->charges.count);
    return &measure->charges.items[charge - WPG_FIRST_NAMED];
}

static void raise_to(int power, size_t count, const double *theta, double *values) {
    _Static_assert(WPG_MAX_POWER == 4, "a power is a product of two factors up to theta^2");
    for (size_t i = 0; i < count; i++) {
        const double square = theta[i] * theta[i];
        values[i] = (power >= 2 ? square : 1) * (power == 4 ? square : power % 2 ? theta[i] : 1);
    }
}

wpg_status wpg_charge_values(const wpg_measure_spec *measure, int charge, size_t count,
                             const double *theta, double *values, wpg_error *error) {
    return wpg_species_charge_values(measure, charge, 0, count, theta, values, error);
}

wpg_status wpg_species_charge_values(const wpg_measure_spec *measure, int charge, size_t s,
                                     size_t count, const double *theta, double *values,
                                     wpg_error *error) {
    if (charge < WPG_FIRST_NAMED) {
        raise_to(charge, count, theta, values);
        return WPG_OK;
    }
    WPG_ASSERT(values != theta);
    const wpg_formula *formula = named_charge(measure, charge)->formula;
    wpg_section_evaluate(&(wpg_section){formula, .held = {0, (double)s + 1}}, count, theta, values,
                         NULL);
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(values[i])) {
            WPG_TRY(wpg_formula_eval_finite(formula, (const double[]){theta[i], (double)s + 1},
                                            &values[i], error));
        }
    }
    return WPG_OK;
}

static wpg_dataset_name spell(const wpg_measure_spec *measure, int charge, const char *prefix) {
    wpg_dataset_name name;
    if (charge < WPG_FIRST_NAMED) {
        snprintf(name.text, sizeof name.text, "%s%d", prefix, charge);
    } else {
        snprintf(name.text, sizeof name.text, "%s", named_charge(measure, charge)->name);
    }
    return name;
}

wpg_dataset_name wpg_charge_phrase(const wpg_measure_spec *measure, int charge) {
    return spell(measure, charge, "theta^");
}

wpg_dataset_name wpg_charge_dataset(const wpg_measure_spec *measure, size_t named,
                                    const char *suffix) {
    wpg_dataset_name name;
    snprintf(name.text, sizeof name.text, "%s_%s",
             named_charge(measure, WPG_FIRST_NAMED + (int)named)->name, suffix);
    return name;
}

wpg_dataset_name wpg_correlation_dataset(const wpg_measure_spec *measure, size_t correlation,
                                         char letter) {
    const int p = measure->correlations[correlation][0], q = measure->correlations[correlation][1];
    const char *joint = p < WPG_FIRST_NAMED && q < WPG_FIRST_NAMED ? "" : "_";
    wpg_dataset_name name;
    snprintf(name.text, sizeof name.text, "%c%s%.*s%s%.*s", letter, joint, WPG_LONGEST_CHARGE_NAME,
             spell(measure, p, "").text, joint, WPG_LONGEST_CHARGE_NAME,
             spell(measure, q, "").text);
    return name;
}
