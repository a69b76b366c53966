/* Checks the value of one key and stores it in the settings. */
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/measure/measure.h"
#include "input/model/species.h"
#include "input/units/units.h"
#include "model/general.h"
#include "support/phrases.h"
#include "support/sizes.h"
#include "support/spelling.h"

typedef struct {
    wpg_settings *settings;
    const wpg_key *key;
    void *target;
    wpg_error *error;
} reader;

const char *wpg_toml_node_description(const wpg_toml_node *node) {
    static const char *const descriptions[] = {[WPG_TOML_TABLE] = "a table",
                                               [WPG_TOML_LIST] = "a list",
                                               [WPG_TOML_TEXT] = "text",
                                               [WPG_TOML_INTEGER] = "a number",
                                               [WPG_TOML_REAL] = "a number",
                                               [WPG_TOML_FLAG] = "true or false",
                                               [WPG_TOML_DATE] = "a date or a time of day"};
    return descriptions[node->type];
}

wpg_status wpg_value_number(const wpg_constants *constants, const char *key,
                            const wpg_toml_node *node, double *value, wpg_error *error) {
    switch (node->type) {
    case WPG_TOML_TEXT:
        return wpg_formula_value(&(wpg_formula_source){node->text, key, constants}, value, error);
    case WPG_TOML_INTEGER:
        *value = (double)node->integer;
        return WPG_OK;
    case WPG_TOML_REAL:
        *value = node->real;
        return isfinite(*value)
                   ? WPG_OK
                   : wpg_fail_input(error, key, "must be a finite number, not %g", *value);
    default:
        return wpg_fail_input(error, key, "expected a number or a formula in quotes, not %s",
                              wpg_toml_node_description(node));
    }
}

static wpg_status check_units(const reader *read, const wpg_toml_node *node,
                              const char *const *variables) {
    return wpg_units_check(read->settings, read->key->name, read->key->is_energy, node, variables,
                           read->error);
}

static wpg_status read_number(const reader *read, const wpg_toml_node *node, double *value) {
    WPG_TRY(
        wpg_value_number(&read->settings->constants, read->key->name, node, value, read->error));
    if (node->text && !read->key->neutral) {
        wpg_constants_mark_used(read->settings, node->text);
    }
    return check_units(read, node, NULL);
}

static wpg_status wrong_shape(const reader *read, const char *expected, const wpg_toml_node *node) {
    char found[96];
    if (node->type == WPG_TOML_LIST) {
        snprintf(found, sizeof found, "a list of %zu%s", node->count,
                 node->count > 2 ? " (decimals take a point, not a comma)" : "");
    } else {
        snprintf(found, sizeof found, "%s", wpg_toml_node_description(node));
    }
    return wpg_fail_input(read->error, read->key->name, "expected %s, not %s; for example %s = %s",
                          expected, found, strrchr(read->key->name, '.') + 1, read->key->example);
}

static wpg_status check_range(const reader *read, double value) {
    const wpg_key *key = read->key;
    const double nanokelvin = key->is_energy ? read->settings->kernel.nanokelvin : 0;
    if (key->sign == WPG_POSITIVE && value <= 0) {
        return wpg_fail_input(read->error, key->name,
                              "must be positive, not %g; for example %s = %s", value,
                              strrchr(key->name, '.') + 1, key->example);
    }
    if (key->sign == WPG_NOT_NEGATIVE && value < 0) {
        return wpg_fail_input(read->error, key->name, "must be zero or positive, not %s",
                              wpg_phrase_energy(value, nanokelvin).text);
    }
    if (key->most > 0 && fabs(value) > key->most) {
        return wpg_fail_input(read->error, key->name, "%.16g is beyond the limit of %g; reduce it",
                              value, key->most);
    }
    return WPG_OK;
}

char *wpg_value_text(const char *formula) {
    char *text = strdup(formula);
    for (char *blank = text; blank && (blank = strpbrk(blank, "\t\r\n"));) {
        *blank = ' ';
    }
    return text;
}

static wpg_status keep_text(const reader *read, const char *given, char **kept) {
    *kept = wpg_value_text(given);
    wpg_constants_mark_used(read->settings, given);
    return *kept ? WPG_OK : wpg_fail_memory(read->error);
}

/* `value` is that at t = 0. */
static wpg_status read_ramp(const reader *read, const wpg_toml_node *node, double *value) {
    static const char *const variables[] = {"t", NULL};
    const wpg_formula_source source = {node->text, read->key->name, &read->settings->constants};
    wpg_formula *ramp = wpg_formula_new(&source, variables, read->error);
    const wpg_status status = ramp ? wpg_formula_eval_finite(ramp, &(double){0}, value, read->error)
                                   : read->error->status;
    wpg_formula_free(ramp);
    wpg_constants_mark_used(read->settings, node->text);

    return status == WPG_OK ? check_units(read, node, variables) : status;
}

static wpg_status store_real(const reader *read, const wpg_toml_node *node) {
    double *value = read->target;
    const bool may_ramp = read->key->ramps && node->text;
    const bool ramps = may_ramp && wpg_formula_mentions(node->text, "t");
    WPG_TRY(may_ramp ? read_ramp(read, node, value) : read_number(read, node, value));
    if (ramps || (node->text && read->key->is_energy && wpg_has_units(read->settings))) {
        WPG_TRY(keep_text(read, node->text, &wpg_entry_of(read->settings, read->key)->text));
    }
    return check_range(read, *value);
}

/* Plain digits keep all 63 bits, which a double would not. */
static bool read_exact_integer(const wpg_toml_node *node, int64_t *count) {
    if (node->type == WPG_TOML_TEXT && *node->text &&
        !node->text[strspn(node->text, "0123456789")]) {
        errno = 0;
        *count = strtoll(node->text, NULL, 10);
        return errno == 0;
    }
    *count = node->integer;
    return node->type == WPG_TOML_INTEGER;
}

static wpg_status read_count(const reader *read, const wpg_toml_node *node, int64_t *count) {
    if (read_exact_integer(node, count)) {
        return WPG_OK;
    }
    double value = 0;
    WPG_TRY(read_number(read, node, &value));
    if (fabs(value) >= 0x1p53) {
        WPG_TRY(check_range(read, value));
        return wpg_fail_input(read->error, read->key->name,
                              "%g is too large to be exact; write plain digits, up to %" PRId64,
                              value, INT64_MAX);
    }
    /* A formula such as 0.1*30 misses by a few roundings. The cap keeps a real fraction of a large
     * number from passing for those. */
    const double roundings = 8, most_missed = 1e-3;
    if (fabs(value - round(value)) > fmin(roundings * DBL_EPSILON * fabs(value), most_missed)) {
        return wpg_fail_input(read->error, read->key->name,
                              "must be a whole number, not %.16g; in a formula use round(...)",
                              value);
    }
    *count = (int64_t)round(value);
    return WPG_OK;
}

static wpg_status store_count(const reader *read, const wpg_toml_node *node) {
    int64_t count = 0;
    WPG_TRY(read_count(read, node, &count));
    memcpy(read->target, &count, sizeof count);
    return check_range(read, (double)count);
}

static wpg_status store_word(const reader *read, const wpg_toml_node *node) {
    if (node->type != WPG_TOML_TEXT) {
        return wrong_shape(read, "a word in quotes", node);
    }
    const char *start = node->text + strspn(node->text, " ");
    size_t length = strlen(start);
    while (length > 0 && start[length - 1] == ' ') {
        length--;
    }
    const wpg_shown word = wpg_show_part(start, length);
    if (read->key->find_word) {
        return read->key->find_word(word.text, read->target, read->error);
    }
    wpg_guess guess = {.word = word.text};
    char choices[256] = "";
    for (int i = 0; read->key->words[i]; i++) {
        if (wpg_same_word(read->key->words[i], word.text)) {
            memcpy(read->target, &i, sizeof i);
            return WPG_OK;
        }
        wpg_guess_offer(&guess, read->key->words[i]);
        wpg_append_text(choices, sizeof choices, "%s\"%s\"", i ? ", " : "", read->key->words[i]);
    }
    if (guess.best) {
        wpg_append_text(choices, sizeof choices, "; did you mean \"%s\"?", guess.best);
    } else if (read->key->advice) {
        wpg_append_text(choices, sizeof choices, "; %s", read->key->advice);
    }

    return wpg_fail_input(read->error, read->key->name, "\"%s\" is not one of %s", word.text,
                          choices);
}

static wpg_status store_flag(const reader *read, const wpg_toml_node *node) {
    const char *word = node->text ? node->text : "";
    if (node->type != WPG_TOML_FLAG && !wpg_same_word(word, "true") &&
        !wpg_same_word(word, "false")) {
        return wrong_shape(read, "true or false", node);
    }
    *(bool *)read->target = node->integer || wpg_same_word(word, "true");
    return WPG_OK;
}

/* A formula that uses none of its variables is checked like a number. */
static wpg_status check_formula(const reader *read, const wpg_formula_source *source) {
    wpg_formula *formula = wpg_formula_new(source, read->key->words, read->error);
    if (!formula) {
        return read->error->status;
    }
    bool varies = false;
    for (const char *const *variable = read->key->words; *variable; variable++) {
        varies = varies || wpg_formula_uses(formula, *variable);
    }
    double value = 0;
    const wpg_status status =
        varies ? WPG_OK : wpg_formula_eval_finite(formula, NULL, &value, read->error);
    wpg_formula_free(formula);
    return varies || status != WPG_OK ? status : check_range(read, value);
}

static wpg_status store_formula(const reader *read, const wpg_toml_node *node) {
    char number[WPG_NUMBER_SIZE] = "";
    if (node->type != WPG_TOML_TEXT) {
        double value = 0;
        WPG_TRY(read_number(read, node, &value));
        wpg_format_number(value, number);
    }
    char *text = NULL;
    WPG_TRY(keep_text(read, node->type == WPG_TOML_TEXT ? node->text : number, &text));
    wpg_formula_source *source = read->target;
    *source = (wpg_formula_source){text, read->key->name, &read->settings->constants};
    const size_t species = read->key->species > 0 ? wpg_numbered_species(read->settings) : 0;
    if (species > 0 && read->key->species < 2 && wpg_formula_mentions(text, "s2")) {
        return wpg_fail_input(read->error, read->key->name,
                              "only model.shift has a second species s2; write s");
    }
    /* Unless their number is given, the strings beyond the first are checked once it is chosen. */
    const size_t checked =
        read->settings->kernel.kind == WPG_KERNEL_XXZ && read->settings->kernel.strings == 0
            ? 1
            : larger(species, 1);
    for (size_t s = 0; s < checked; s++) {
        wpg_species_formula room;
        const wpg_formula_source *own =
            species > 0 ? wpg_formula_of_pair(source, s, s, &room) : source;
        wpg_toml_node given = *node;
        given.text = node->text && species > 0 ? (char *)own->text : node->text;
        if (check_formula(read, own) != WPG_OK ||
            check_units(read, &given, read->key->words) != WPG_OK) {
            return species > 0 ? wpg_explain_species(source, s, read->error) : read->error->status;
        }
    }
    return WPG_OK;
}

static wpg_status check_length(const reader *read, size_t count) {
    if ((double)count > read->key->most) {
        return wpg_fail_input(read->error, read->key->name,
                              "the list has %zu items and the limit is %.0f; shorten it", count,
                              read->key->most);
    }
    return WPG_OK;
}

static wpg_status read_end(const reader *read, const wpg_toml_node *node, double *end) {
    if (read->key->unbounded && node->type == WPG_TOML_REAL && isinf(node->real)) {
        *end = node->real;
        return WPG_OK;
    }
    const char *text = node->text ? node->text : "", *word = text + strspn(text, " +-");
    if (read->key->unbounded && (wpg_same_word(word, "inf") || wpg_same_word(word, "infinity"))) {
        *end = strchr(text, '-') ? -INFINITY : INFINITY;
        return WPG_OK;
    }
    return read_number(read, node, end);
}

static wpg_status read_interval(const reader *read, const wpg_toml_node *node, double *ends) {
    if (node->type != WPG_TOML_LIST || node->count != 2) {
        return wrong_shape(read, "an interval [low, high]", node);
    }
    WPG_TRY(read_end(read, &node->items[0], &ends[0]));
    WPG_TRY(read_end(read, &node->items[1], &ends[1]));
    if (ends[0] >= ends[1]) {
        return wpg_fail_input(read->error, read->key->name,
                              "the interval [%g, %g] is %s; write [low, high] with low < high",
                              ends[0], ends[1], ends[0] > ends[1] ? "reversed" : "empty");
    }
    return WPG_OK;
}

static wpg_status store_interval(const reader *read, const wpg_toml_node *node) {
    return read_interval(read, node, read->target);
}

typedef wpg_status item_reader(const reader *read, const wpg_toml_node *node, double *values);

/* With `lone`, the node is the list's only item. Each item gives `width` numbers. */
static wpg_status store_items(const reader *read, const wpg_toml_node *node, bool lone,
                              size_t width, item_reader *read_item) {
    const size_t count = lone ? 1 : node->count;
    WPG_TRY(check_length(read, count));
    if (count == 0) {
        return WPG_OK;
    }
    wpg_numbers *numbers = read->target;
    *numbers = (wpg_numbers){count * width, calloc(count * width, sizeof(double))};
    if (!numbers->values) {
        return wpg_fail_memory(read->error);
    }
    for (size_t i = 0; i < count; i++) {
        if (read_item(read, lone ? node : &node->items[i], numbers->values + i * width) != WPG_OK) {
            if (count > 1) {
                wpg_append_text(read->error->message, sizeof read->error->message, " (item %zu)",
                                i + 1);
            }
            return read->error->status;
        }
    }
    return WPG_OK;
}

static wpg_status store_list(const reader *read, const wpg_toml_node *node) {
    if (node->type == WPG_TOML_TABLE || node->type == WPG_TOML_FLAG ||
        (node->text && strchr(node->text, ',') && !strchr(node->text, '('))) {
        return wrong_shape(read, "a list in square brackets, with points for decimals", node);
    }
    return store_items(read, node, node->type != WPG_TOML_LIST, 1, read_number);
}

static wpg_status store_intervals(const reader *read, const wpg_toml_node *node) {
    const bool lone =
        node->type != WPG_TOML_LIST || (node->count > 0 && node->items[0].type != WPG_TOML_LIST);
    return store_items(read, node, lone, 2, read_interval);
}

static wpg_status refuse_charge(const reader *read, const char *name) {
    const wpg_named_charges *charges = &read->settings->measure.charges;
    wpg_guess guess = {.word = name};
    for (size_t k = 0; k < charges->count; k++) {
        wpg_guess_offer(&guess, charges->items[k].name);
    }
    return wpg_fail_input(read->error, read->key->name,
                          "\"%s\" is neither a power nor one of measure.charges; %s%s%s",
                          wpg_show(name).text, guess.best ? "did you mean \"" : "define it there",
                          guess.best ? guess.best : "", guess.best ? "\"?" : "");
}

static bool is_one_unknown_name(const reader *read, const char *text) {
    const wpg_constants *constants = &read->settings->constants;
    const size_t length = strlen(text);
    return wpg_is_name_start(*text) && wpg_formula_token_length(text) == length &&
           wpg_constants_find(constants, text, length) == constants->count;
}

/* The name of a charge comes before a constant that is spelled alike. */
static wpg_status read_charge(const reader *read, const wpg_toml_node *node, int *charge) {
    const bool is_text = node->type == WPG_TOML_TEXT;
    *charge = is_text ? wpg_charges_find(&read->settings->measure.charges, node->text) : -1;
    if (*charge >= 0) {
        return WPG_OK;
    }
    if (is_text && is_one_unknown_name(read, node->text)) {
        return refuse_charge(read, node->text);
    }
    int64_t power = 0;
    WPG_TRY(read_count(read, node, &power));
    if (power < 0 || power > WPG_MAX_POWER) {
        return wpg_fail_input(read->error, read->key->name,
                              "powers run from 0 to %d, not %" PRId64
                              "; define any other charge in measure.charges",
                              WPG_MAX_POWER, power);
    }
    *charge = (int)power;
    return WPG_OK;
}

static wpg_status read_powers(const reader *read, const wpg_toml_node *node, int powers[2]) {
    if (node->type != WPG_TOML_LIST || node->count != 2) {
        return wrong_shape(read, "each item to be a pair [p, q]", node);
    }
    WPG_TRY(read_charge(read, &node->items[0], &powers[0]));
    return read_charge(read, &node->items[1], &powers[1]);
}

static wpg_status store_powers(const reader *read, const wpg_toml_node *node) {
    if (node->type != WPG_TOML_LIST || node->count == 0) {
        return wrong_shape(read, "one or more pairs of powers", node);
    }
    WPG_TRY(check_length(read, node->count));
    wpg_measure_spec *measure = read->target;
    for (size_t i = 0; i < node->count; i++) {
        int *powers = measure->correlations[measure->correlation_count++];
        WPG_TRY(read_powers(read, &node->items[i], powers));
        for (size_t j = 0; j < i; j++) {
            if (memcmp(measure->correlations[j], powers, sizeof *measure->correlations) == 0) {
                return wpg_fail_input(read->error, read->key->name,
                                      "[%s, %s] is listed twice; keep one",
                                      wpg_charge_as_toml(measure, powers[0]).text,
                                      wpg_charge_as_toml(measure, powers[1]).text);
            }
        }
    }
    return WPG_OK;
}

static wpg_status store_charges(const reader *read, const wpg_toml_node *node) {
    (void)node; /* they may have come one by one */
    return wpg_charges_store(read->settings, read->key, read->error);
}

wpg_status wpg_value_store(wpg_settings *settings, const wpg_key *key, const wpg_toml_node *node,
                           wpg_error *error) {
    static wpg_status (*const store[])(const reader *, const wpg_toml_node *) = {
        [WPG_KEY_REAL] = store_real,         [WPG_KEY_COUNT] = store_count,
        [WPG_KEY_WORD] = store_word,         [WPG_KEY_FLAG] = store_flag,
        [WPG_KEY_FORMULA] = store_formula,   [WPG_KEY_LIST] = store_list,
        [WPG_KEY_INTERVAL] = store_interval, [WPG_KEY_INTERVALS] = store_intervals,
        [WPG_KEY_POWERS] = store_powers,     [WPG_KEY_CHARGES] = store_charges};
    const reader read = {settings, key, (char *)settings + key->offset, error};
    return store[key->type](&read, node);
}
