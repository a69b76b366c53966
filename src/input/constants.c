/* The [constants] table: names, order of evaluation, and use. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/record.h"
#include "input/units/units.h"
#include "support/memory.h"
#include "support/spelling.h"

enum { LONGEST_NAME = 64 }; /* a choice, so that messages can quote a name whole */

typedef struct {
    char text[sizeof "constants." + LONGEST_NAME];
} constant_key;

static constant_key key_of(const wpg_settings *settings, size_t index) {
    constant_key key;
    snprintf(key.text, sizeof key.text, "constants.%s", settings->constants.names[index]);
    return key;
}

static const char *formula_of(const wpg_settings *settings, size_t index) {
    const wpg_toml_node *node = settings->record->constants[index].entry.node;
    return node && node->text ? node->text : "";
}

/* The index of the next constant that the text at `*cursor` names, or the count. */
static size_t next_mention(const wpg_constants *constants, const char **cursor) {
    size_t length = 0;
    for (const char *name; (name = wpg_formula_next_name(cursor, &length));) {
        const size_t index = wpg_constants_find(constants, name, length);
        if (index < constants->count) {
            return index;
        }
    }
    return constants->count;
}

static bool is_variable(const char *name) {
    for (const wpg_key *key = wpg_keys(); key < wpg_keys() + wpg_key_count(); key++) {
        for (size_t i = 0; key->type == WPG_KEY_FORMULA && key->words[i]; i++) {
            if (strcmp(key->words[i], name) == 0) {
                return true;
            }
        }
    }
    return false;
}

static wpg_status check_name(const char *name, wpg_error *error) {
    const size_t length = wpg_name_length(name);
    if (length == 0 || name[length] || length > LONGEST_NAME) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "a constant's name has up to %d letters, digits and _, and does not start "
                        "with a digit",
                        LONGEST_NAME);
    }
    if (strcmp(name, "pi") == 0) {
        return wpg_fail(error, WPG_BAD_INPUT, "pi is built in; remove this definition");
    }
    if (is_variable(name) || wpg_formula_function_named(name, length)) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "%s is a %s in formulas; choose another name, such as %s0", name,
                        is_variable(name) ? "variable" : "function", name);
    }
    return WPG_OK;
}

static wpg_status append(wpg_settings *settings, const char *name, wpg_error *error) {
    wpg_constants *constants = &settings->constants;
    const size_t n = constants->count;
    if (!WPG_RESIZE(constants->names, n + 1) || !WPG_RESIZE(constants->values, n + 1) ||
        !WPG_RESIZE(settings->record->constants, n + 1)) {
        return wpg_fail_memory(error);
    }
    constants->names[n] = strdup(name);
    if (!constants->names[n]) {
        return wpg_fail_memory(error);
    }
    constants->values[n] = 0;
    settings->record->constants[n] = (wpg_constant_entry){0};
    constants->count++;
    return WPG_OK;
}

wpg_status wpg_constants_define(wpg_settings *settings, const char *name, wpg_entry entry,
                                wpg_error *error) {
    WPG_TRY(check_name(name, error));
    const size_t index = wpg_constants_find(&settings->constants, name, strlen(name));
    if (index == WPG_MAX_CONSTANTS) {
        return wpg_fail(error, WPG_BAD_INPUT, "the limit is %d constants; remove some",
                        WPG_MAX_CONSTANTS);
    }
    if (index == settings->constants.count) {
        WPG_TRY(append(settings, name, error));
    }
    wpg_constant_entry *constant = &settings->record->constants[index];
    if (constant->in_file && entry.origin == WPG_FROM_FILE) {
        return wpg_fail(error, WPG_BAD_INPUT, "line %d defines this constant too; keep one",
                        constant->entry.line);
    }
    constant->entry = entry;
    constant->in_file = constant->in_file || entry.origin == WPG_FROM_FILE;
    return WPG_OK;
}

wpg_status wpg_constants_add_unit(wpg_settings *settings, const char *name, double value,
                                  double mass_power, wpg_error *error) {
    const size_t index = settings->constants.count;
    WPG_TRY(append(settings, name, error));
    settings->constants.values[index] = value;
    settings->record->constants[index] = (wpg_constant_entry){
        .entry.origin = WPG_BY_DEFAULT, .progress = WPG_RESOLVED, .mass_power = mass_power};
    return WPG_OK;
}

/* One that holds a mass keeps its formula, so that it still does in the resolved input. */
static wpg_status find_mass_power(wpg_settings *settings, size_t index, const char *key,
                                  wpg_error *error) {
    wpg_constant_entry *constant = &settings->record->constants[index];
    const wpg_toml_node *node = constant->entry.node;
    double power = 0;
    WPG_TRY(wpg_mass_power(settings, key, node, NULL, &power, error));
    if (settings->constants.values[index] == 0 || power == 0 || isnan(power)) {
        return WPG_OK;
    }
    constant->mass_power = power;
    constant->entry.text = wpg_value_text(node->text);
    return constant->entry.text ? WPG_OK : wpg_fail_memory(error);
}

static wpg_status resolve(wpg_settings *settings, size_t index, wpg_error *error) {
    wpg_constants *constants = &settings->constants;
    wpg_constant_entry *all = settings->record->constants;
    if (all[index].progress == WPG_RESOLVED) {
        return WPG_OK;
    }
    all[index].progress = WPG_RESOLVING;
    const constant_key key = key_of(settings, index);
    const char *cursor = formula_of(settings, index);
    /* An overlong formula is refused below, unread. */
    cursor = strlen(cursor) > WPG_MAX_FORMULA_LENGTH ? "" : cursor;
    for (size_t other; (other = next_mention(constants, &cursor)) < constants->count;) {
        if (all[other].progress == WPG_RESOLVING) {
            return wpg_fail_input(error, key.text,
                                  "the definition is circular: %s needs %s, which needs %s; give "
                                  "one of them a number",
                                  constants->names[index], constants->names[other],
                                  constants->names[index]);
        }
        WPG_TRY(resolve(settings, other, error));
    }
    all[index].progress = WPG_RESOLVED;
    WPG_TRY(wpg_value_number(constants, key.text, all[index].entry.node, &constants->values[index],
                             error));
    return wpg_has_units(settings) ? find_mass_power(settings, index, key.text, error) : WPG_OK;
}

wpg_status wpg_constants_resolve_for(wpg_settings *settings, const char *formula,
                                     wpg_error *error) {
    for (size_t i;
         (i = next_mention(&settings->constants, &formula)) < settings->constants.count;) {
        WPG_TRY(resolve(settings, i, error));
    }
    return WPG_OK;
}

wpg_status wpg_constants_resolve(wpg_settings *settings, wpg_error *error) {
    for (size_t i = 0; i < settings->constants.count; i++) {
        WPG_TRY(resolve(settings, i, error));
    }
    return WPG_OK;
}

void wpg_constants_mark_used(wpg_settings *settings, const char *formula) {
    for (size_t i;
         (i = next_mention(&settings->constants, &formula)) < settings->constants.count;) {
        if (!settings->record->constants[i].used) {
            settings->record->constants[i].used = true;
            wpg_constants_mark_used(settings, formula_of(settings, i));
        }
    }
}

static bool any_mentions(const wpg_toml_node *nodes, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++) {
        if ((nodes[i].text && wpg_formula_mentions(nodes[i].text, name)) ||
            any_mentions(nodes[i].items, nodes[i].count, name)) {
            return true;
        }
    }
    return false;
}

static wpg_status refuse_idle(const wpg_settings *settings, size_t index, wpg_error *error) {
    const constant_key key = key_of(settings, index);
    if (settings->record->constants[index].in_file) {
        return wpg_fail_input(error, key.text,
                              "no formula uses this constant, so setting it would change nothing; "
                              "set the keys themselves, or start from a file with the formulas");
    }
    wpg_guess guess = {.word = settings->constants.names[index]};
    char advice[256] = "";
    for (size_t i = 0; i < settings->constants.count; i++) {
        if (settings->record->constants[i].in_file) {
            wpg_guess_offer(&guess, settings->constants.names[i]);
            wpg_append_text(advice, sizeof advice, "%s%s", *advice ? ", " : "the file defines ",
                            settings->constants.names[i]);
        }
    }
    if (guess.best) {
        snprintf(advice, sizeof advice, "did you mean constants.%s?", guess.best);
    }
    return wpg_fail_input(error, key.text,
                          "the file has no such constant and no formula uses it; %s",
                          *advice ? advice : "set the keys themselves");
}

wpg_status wpg_constants_check_overrides(const wpg_settings *settings, const wpg_toml_node *trees,
                                         size_t tree_count, wpg_error *error) {
    for (size_t i = 0; i < settings->constants.count; i++) {
        if (settings->record->constants[i].entry.origin == WPG_FROM_SET &&
            !any_mentions(trees, tree_count, settings->constants.names[i])) {
            return refuse_idle(settings, i, error);
        }
    }
    return WPG_OK;
}
