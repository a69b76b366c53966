/* Compiles a user's formula, and keeps its text for messages. */
#include "wpg/formula.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "formula/parse.h"
#include "support/spelling.h"

static bool copy_names(wpg_formula *formula, const wpg_formula_source *source,
                       const char *const *variables) {
    for (size_t i = 0; variables[i]; i++) {
        if (!(formula->variables[i] = strdup(variables[i]))) {
            return false;
        }
    }
    formula->text = strdup(source->text);
    formula->key = strdup(source->key ? source->key : "");
    return formula->text && formula->key;
}

wpg_formula *wpg_formula_new(const wpg_formula_source *source, const char *const *variables,
                             wpg_error *error) {
    static const char *const none[] = {NULL};
    variables = variables ? variables : none;
    size_t count = 0;
    for (; variables[count]; count++) {
        if (count == WPG_MAX_VARIABLES) {
            wpg_fail(error, WPG_FAILED, "a formula takes up to %d variables; make '%s' a constant",
                     WPG_MAX_VARIABLES, variables[count]);
            return NULL;
        }
    }
    wpg_tree tree = {0};
    int root = WPG_NO_NODE;
    wpg_formula *formula = NULL;
    if (wpg_formula_check_text(source, variables, error) == WPG_OK &&
        wpg_formula_parse(source, variables, &tree, &root, error) == WPG_OK) {
        formula = wpg_tree_extract(&tree, root, WPG_NO_SLOPE, count);
        if (!formula || !copy_names(formula, source, variables)) {
            wpg_fail_memory(error);
            wpg_formula_free(formula);
            formula = NULL;
        }
    }
    wpg_tree_release(&tree);
    return formula;
}

void wpg_constants_clear(wpg_constants *constants) {
    for (size_t i = 0; i < constants->count; i++) {
        free(constants->names[i]);
    }
    free(constants->names);
    free(constants->values);
    *constants = (wpg_constants){0};
}

void wpg_formula_free(wpg_formula *formula) {
    if (!formula) {
        return;
    }
    for (size_t i = 0; i < formula->variable_count; i++) {
        free(formula->variables[i]);
    }
    free(formula->key);
    free(formula->text);
    free(formula->nodes);
    free(formula);
}

wpg_status wpg_formula_eval_finite(const wpg_formula *formula, const double *values, double *result,
                                   wpg_error *error) {
    *result = wpg_formula_eval(formula, values);
    if (isfinite(*result)) {
        return WPG_OK;
    }
    char place[256] = "";
    for (size_t i = 0; values && i < formula->variable_count; i++) {
        wpg_append_text(place, sizeof place, "%s %s = %g", i ? "," : " at", formula->variables[i],
                        values[i]);
    }
    return wpg_fail_input(error, formula->key, "\"%s\" is %s%s; look for %s",
                          wpg_show(formula->text).text,
                          isnan(*result) ? "not a number" : "infinite", place,
                          isnan(*result) ? "0/0, or a root or logarithm of a negative number"
                                         : "a division by zero, log(0) or an overflow");
}

bool wpg_formula_uses(const wpg_formula *formula, const char *variable) {
    return wpg_formula_mentions(formula->text, variable);
}

wpg_status wpg_formula_value(const wpg_formula_source *source, double *value, wpg_error *error) {
    wpg_formula *formula = wpg_formula_new(source, NULL, error);
    if (!formula) {
        return error->status;
    }
    const wpg_status status = wpg_formula_eval_finite(formula, NULL, value, error);
    wpg_formula_free(formula);
    return status;
}
