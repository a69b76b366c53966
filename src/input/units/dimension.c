/* Follows the power of mass through formulas. A bare number may be a length, a time or a speed,
 * but never an energy, so this one power tells whether a value was given a unit of energy. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "formula/parse.h"
#include "input/record.h"
#include "input/units/units.h"
#include "support/memory.h"
#include "support/spelling.h"

static const double ROUNDING = 1e-9; /* of a power such as 3 * (1/3) */

/* NaN, the power of zero, differs from none. */
static bool differ(double one, double other) { return fabs(one - other) > ROUNDING; }

/* The text with each constant that holds a mass written as (name*m^power). The caller frees it. */
static char *with_masses(const wpg_settings *settings, const char *text) {
    char *result = NULL;
    size_t size = 0, length = 0;
    FILE *out = open_memstream(&result, &size);
    if (!out) {
        return NULL;
    }
    const char *copied = text;
    for (const char *name; (name = wpg_formula_next_name(&text, &length));) {
        const size_t k = wpg_constants_find(&settings->constants, name, length);
        if (k < settings->constants.count && !wpg_spells("m", name, length) &&
            differ(settings->record->constants[k].mass_power, 0)) {
            fprintf(out, "%.*s(%.*s*m^(%.17g))", (int)(name - copied), copied, (int)length, name,
                    settings->record->constants[k].mass_power);
            copied = text;
        }
    }
    fputs(copied, out);
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed) {
        free(result);
        return NULL;
    }
    return result;
}

static double common(double one, double other, const char **fault) {
    if (differ(one, other)) {
        *fault = "adds, compares or chooses between terms of different dimensions, such as an "
                 "energy and a bare number; give each energy its unit, as in 5*nK or m*theta^2/2";
    }
    return isnan(one) ? other : one;
}

static double pure(double argument, const char **fault) {
    if (differ(argument, 0)) {
        *fault =
            "has an energy or a mass in a function or a power that needs a pure number; divide "
            "it by another, as in exp(-m*theta^2/(300*nK))";
    }
    return 0;
}

/* Variable 0 is the mass. */
static double power_of(const wpg_node *nodes, int k, const double *powers, const char **fault) {
    const wpg_node *node = &nodes[k];
    if (node->operation <= WPG_OP_VARIABLE) {
        return node->number != 0 ? 0 : node->operation == WPG_OP_VARIABLE ? 1 : NAN;
    }
    const double a = powers[node->a], b = powers[node->b];
    switch (node->operation) {
    case WPG_OP_NEGATE:
    case WPG_OP_ABS:
        return a;
    case WPG_OP_MULTIPLY:
        return a + b;
    case WPG_OP_DIVIDE:
        return a - b;
    case WPG_OP_SQUARE:
        return 2 * a;
    case WPG_OP_SQRT:
        return a / 2;
    case WPG_OP_CBRT:
        return a / 3;
    case WPG_OP_SMALL_POWER:
    case WPG_OP_POWER:
        return nodes[node->b].uses ? pure(a, fault) + pure(b, fault) : a * nodes[node->b].number;
    case WPG_OP_ADD:
    case WPG_OP_SUBTRACT:
    case WPG_OP_MIN:
    case WPG_OP_MAX:
        return common(a, b, fault);
    case WPG_OP_CHOICE:
        return common(b, powers[node->c], fault);
    case WPG_OP_ATAN2:
    case WPG_OP_LESS:
    case WPG_OP_AT_MOST:
    case WPG_OP_EQUAL:
    case WPG_OP_UNEQUAL:
        common(a, b, fault);
        return 0;
    case WPG_OP_SIGN:
        return 0;
    default:
        return pure(a, fault);
    }
}

static wpg_status follow(const wpg_tree *tree, int root, const char **fault, double *power,
                         wpg_error *error) {
    double *powers = wpg_allocate((size_t)tree->count, sizeof *powers);
    if (!powers) {
        return wpg_fail_memory(error);
    }
    for (int k = 0; k < tree->count; k++) {
        powers[k] = power_of(tree->nodes, k, powers, fault);
    }
    *power = powers[root];
    free(powers);
    return WPG_OK;
}

wpg_status wpg_mass_power(const wpg_settings *settings, const char *key, const wpg_toml_node *node,
                          const char *const *variables, double *power, wpg_error *error) {
    if (node->type != WPG_TOML_TEXT) {
        *power = (node->type == WPG_TOML_INTEGER ? node->integer == 0 : node->real == 0) ? NAN : 0;
        return WPG_OK;
    }
    const char *names[WPG_MAX_VARIABLES + 1] = {"m"};
    for (size_t i = 0; variables && variables[i]; i++) {
        WPG_REQUIRE(i + 1 < WPG_MAX_VARIABLES, key, "no variable is left for the mass");
        names[i + 1] = variables[i];
    }
    char *text = with_masses(settings, node->text);
    if (!text) {
        return wpg_fail_memory(error);
    }
    wpg_tree tree = {0};
    int root = WPG_NO_NODE;
    const char *fault = NULL;
    wpg_status status = wpg_formula_parse(&(wpg_formula_source){text, key, &settings->constants},
                                          names, &tree, &root, error);
    if (status == WPG_OK) {
        status = follow(&tree, root, &fault, power, error);
    }
    wpg_tree_release(&tree);
    free(text);
    if (fault) {
        return wpg_fail_input(error, key, "\"%s\" %s", wpg_show(node->text).text, fault);
    }
    *power = fabs(*power) <= ROUNDING ? 0 : *power;
    return status;
}

wpg_status wpg_units_check(const wpg_settings *settings, const char *key, bool is_energy,
                           const wpg_toml_node *node, const char *const *variables,
                           wpg_error *error) {
    if (!wpg_has_units(settings)) {
        return WPG_OK;
    }
    double power = 0;
    WPG_TRY(wpg_mass_power(settings, key, node, variables, &power, error));
    if (!differ(power, is_energy)) {
        return WPG_OK;
    }
    if (node->type != WPG_TOML_TEXT) {
        return wpg_fail_input(error, key,
                              "with [units] a bare number is no temperature or energy; give it a "
                              "unit, in quotes, as in \"150*nK\"");
    }
    const wpg_shown text = wpg_show(node->text);
    if (power == 0) {
        return wpg_fail_input(
            error, key,
            "\"%s\" has no unit of energy, and with [units] a bare number is no "
            "temperature or energy; write it, or its constants, with nK, uK, hbar "
            "or m, as in 150*nK, hbar*2*pi*3*kHz or m*(omega*x)^2/2",
            text.text);
    }
    return wpg_fail_input(error, key,
                          "\"%s\" has the dimension of mass to the power %g, where %s; m, hbar, nK "
                          "and uK each hold one mass, so a rapidity is hbar*k/m and a frequency is "
                          "an energy over hbar",
                          text.text, power,
                          is_energy ? "an energy has 1" : "this key is no energy and needs 0");
}
