/* Checks a formula token by token, so that a mistake gets a place and a cure. */
#include "formula/formula_text.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support/spelling.h"

enum { DEEPEST = 64 };     /* brackets; a choice, which a message below repeats */
enum { CAUSE_SIZE = 512 }; /* ample for the longest cause, that of an unknown name */

/* A message quotes a formula from its start, or from a little before a mistake that lies late. */
enum { LATE_OFFSET = 90, QUOTED_BEFORE = 60 };

static const char blanks[] = " \t\r\n";

#define UNARY(name, word, function) {word, WPG_OP_##name, false},
static const wpg_formula_function functions[] = {
    WPG_UNARY_FUNCTIONS(UNARY){"ln", WPG_OP_LOG, false},
    {"min", WPG_OP_MIN, true},
    {"max", WPG_OP_MAX, true},
    {"mod", WPG_OP_MOD, true},
    {"pow", WPG_OP_POWER, true},
    {"atan2", WPG_OP_ATAN2, true},
    {0}};

bool wpg_spells(const char *word, const char *name, size_t length) {
    return strncmp(word, name, length) == 0 && word[length] == '\0';
}

const char *wpg_formula_skip_blanks(const char *at) { return at + strspn(at, blanks); }

const wpg_formula_function *wpg_formula_function_named(const char *name, size_t length) {
    for (const wpg_formula_function *f = functions; f->name; f++) {
        if (wpg_spells(f->name, name, length)) {
            return f;
        }
    }
    return NULL;
}

size_t wpg_constants_find(const wpg_constants *constants, const char *name, size_t length) {
    size_t i = 0;
    while (i < constants->count && !wpg_spells(constants->names[i], name, length)) {
        i++;
    }
    return i;
}

static bool starts_number(const char *at) {
    return wpg_is_digit(at[0]) || (at[0] == '.' && wpg_is_digit(at[1]));
}

static bool signed_digits(const char *at) { return wpg_is_digit(at[*at == '+' || *at == '-']); }

size_t wpg_formula_token_length(const char *at) {
    size_t n = wpg_name_length(at);
    if (n > 0) {
        return n;
    }
    if (starts_number(at)) {
        n = strspn(at, "0123456789.");
        if ((at[n] == 'e' || at[n] == 'E') && signed_digits(at + n + 1)) {
            n += 2 + strspn(at + n + 2, "0123456789");
        }
        return n;
    }
    const bool doubled = strchr("*&|", at[0]) && at[1] == at[0];
    return doubled || (strchr("<>=!", at[0]) && at[1] == '=') ? 2 : 1;
}

const char *wpg_formula_next_name(const char **cursor, size_t *length) {
    while (**cursor) {
        const char *token = *cursor;
        *length = wpg_formula_token_length(token);
        *cursor += *length;
        if (wpg_is_name_start(*token)) {
            return token;
        }
    }
    return NULL;
}

bool wpg_formula_mentions(const char *text, const char *name) {
    size_t length = 0;
    for (const char *found; (found = wpg_formula_next_name(&text, &length));) {
        if (wpg_spells(name, found, length)) {
            return true;
        }
    }
    return false;
}

wpg_status wpg_formula_fail_at(const wpg_formula_source *source, size_t offset, const char *cause,
                               wpg_error *error) {
    const size_t skipped = offset > LATE_OFFSET ? offset - QUOTED_BEFORE : 0;
    return wpg_fail_input(error, source->key ? source->key : "", "in \"%s%s\" at character %zu: %s",
                          skipped ? "..." : "", wpg_show(source->text + skipped).text, offset + 1,
                          cause);
}

typedef struct {
    const wpg_formula_function *function; /* whose arguments these brackets hold */
    int commas;
    bool compared;
    const char *opening;
} bracket;

typedef struct {
    const wpg_constants *constants;
    const char *const *variables;
    bracket brackets[DEEPEST + 1];
    int depth;
    bool after_operand;
    const wpg_formula_function *pending;
    char cause[CAUSE_SIZE];
} checker;

static const char *unknown_name(checker *check, const char *at, size_t length) {
    const wpg_shown name = wpg_show_part(at, length);
    wpg_guess guess = {.word = name.text};
    char variables[96] = "";
    for (const char *const *variable = check->variables; *variable; variable++) {
        wpg_guess_offer(&guess, *variable);
        wpg_append_text(variables, sizeof variables, "%s, ", *variable);
    }
    for (size_t i = 0; i < check->constants->count; i++) {
        wpg_guess_offer(&guess, check->constants->names[i]);
    }
    wpg_guess_offer(&guess, "pi");
    for (const wpg_formula_function *f = functions; f->name; f++) {
        wpg_guess_offer(&guess, f->name);
    }
    snprintf(check->cause, CAUSE_SIZE, "unknown name '%s'", name.text);
    if (guess.best) {
        wpg_append_text(check->cause, CAUSE_SIZE, " (did you mean '%s'?)", guess.best);
    }
    wpg_append_text(check->cause, CAUSE_SIZE,
                    "; this formula may use %spi and names from [constants]", variables);
    return check->cause;
}

/* Each check_ function gives the cause of a mistake, or NULL. */
static const char *check_name(checker *check, const char *at, size_t length) {
    check->pending = wpg_formula_function_named(at, length);
    check->after_operand = !check->pending;
    if (check->pending) {
        const bool called = at[length + strspn(at + length, blanks)] == '(';
        return called ? NULL : "a function needs round brackets, as in sqrt(2)";
    }
    bool known = wpg_spells("pi", at, length) ||
                 wpg_constants_find(check->constants, at, length) < check->constants->count;
    for (const char *const *variable = check->variables; *variable; variable++) {
        known = known || wpg_spells(*variable, at, length);
    }
    return known ? NULL : unknown_name(check, at, length);
}

static const char *check_number(checker *check, const char *at, size_t length) {
    check->after_operand = true;
    if ((at[length] == 'd' || at[length] == 'D') && signed_digits(at + length + 1)) {
        return "this is a Fortran exponent; write e in place of d, as in 1.0e-3";
    }
    const char *point = memchr(at, '.', length);
    if (point && memchr(point + 1, '.', length - (size_t)(point + 1 - at))) {
        return "this number has two decimal points";
    }
    return NULL;
}

static const char *check_bracket(checker *check, const char *at) {
    bracket *inner = &check->brackets[check->depth];
    if (*at == '(') {
        if (check->depth == DEEPEST) {
            return "brackets nest more than 64 deep; move parts into [constants]";
        }
        check->brackets[++check->depth] = (bracket){.function = check->pending, .opening = at};
        check->pending = NULL;
        return NULL;
    }
    const bool wants_comma = inner->function && inner->function->binary && inner->commas == 0;
    if (*at == ',') {
        inner->commas++;
        inner->compared = false;
        return wants_comma ? NULL
                           : "a comma only separates the two arguments of min, max, mod, pow or "
                             "atan2; for a decimal comma write a point, as in 0.5";
    }
    if (check->depth == 0) {
        return "this ')' closes nothing";
    }
    check->depth--;
    check->after_operand = true;
    return wants_comma ? "this function takes two arguments" : NULL;
}

static const char *check_operator(checker *check, const char *at, size_t length) {
    bracket *inner = &check->brackets[check->depth];
    if (length == 1 && *at == '=') {
        return "a formula cannot assign; give only the right-hand side, or compare with ==";
    }
    if (length == 1 && strchr("&|!", *at)) {
        return "the logical operators are &&, || and !=; for a modulus write abs(...)";
    }
    if (strchr("<>=!", *at)) {
        if (inner->compared) {
            return "comparisons do not chain; write a < x && x < b";
        }
        inner->compared = true;
    } else if (strchr("&|?:", *at)) {
        inner->compared = false;
    }
    return NULL;
}

static const char *check_token(checker *check, const char *at, size_t length) {
    const bool after_operand = check->after_operand;
    check->after_operand = false;
    if (wpg_is_name_start(*at) || starts_number(at) || *at == '(') {
        if (after_operand) {
            return "an operator is missing; write products with *, as in 2*x";
        }
        return *at == '('          ? check_bracket(check, at)
               : starts_number(at) ? check_number(check, at, length)
                                   : check_name(check, at, length);
    }
    if ((unsigned char)*at >= 0x80) {
        return "this character is not ASCII; type - * ^ pi theta for their typeset forms";
    }
    if (!strchr("+-*/^<>=!&|?:,)", *at)) {
        return strchr("[]{}", *at) ? "only round brackets group a formula"
                                   : "this character has no meaning in a formula";
    }
    if (!after_operand && *at != '+' && *at != '-') {
        return "a number or a name is missing before this";
    }
    return *at == ',' || *at == ')' ? check_bracket(check, at) : check_operator(check, at, length);
}

wpg_status wpg_formula_check_text(const wpg_formula_source *source, const char *const *variables,
                                  wpg_error *error) {
    static const wpg_constants none = {0};
    const char *text = source->text;
    const char *key = source->key ? source->key : "";
    if (!text || !text[strspn(text, blanks)]) {
        return wpg_fail_input(error, key, "the formula is empty; give a number or a formula");
    }
    if (strlen(text) > WPG_MAX_FORMULA_LENGTH) {
        return wpg_fail_input(error, key,
                              "the formula has %zu characters and the limit is %d; move parts "
                              "into [constants]",
                              strlen(text), WPG_MAX_FORMULA_LENGTH);
    }
    checker check = {.constants = source->constants ? source->constants : &none,
                     .variables = variables};
    const char *last = text;
    for (const char *at = text; *(at += strspn(at, blanks)); at += wpg_formula_token_length(at)) {
        const char *cause = check_token(&check, at, wpg_formula_token_length(at));
        if (cause) {
            return wpg_formula_fail_at(source, (size_t)(at - text), cause, error);
        }
        last = at;
    }
    if (check.depth > 0) {
        return wpg_formula_fail_at(source, (size_t)(check.brackets[check.depth].opening - text),
                                   "this '(' is never closed", error);
    }
    if (!check.after_operand) {
        return wpg_formula_fail_at(source, (size_t)(last - text),
                                   "a number or a name is missing after this", error);
    }
    return WPG_OK;
}
