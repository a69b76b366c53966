/* The words of a formula, and the mistakes that can be made with them. */
#ifndef WPG_FORMULA_FORMULA_TEXT_H
#define WPG_FORMULA_FORMULA_TEXT_H

#include "formula/operations.h"
#include "wpg/formula.h"

typedef struct {
    const char *name;
    wpg_operation operation;
    bool binary;
} wpg_formula_function;

/* Whether the `length` characters at `name` are `word`. */
bool wpg_spells(const char *word, const char *name, size_t length);
const char *wpg_formula_skip_blanks(const char *at);

/* Of the name, number or operator at `at`, which is not the end of the text. */
size_t wpg_formula_token_length(const char *at);

const wpg_formula_function *wpg_formula_function_named(const char *name, size_t length);

/* The next name at or after `*cursor`, which moves past it. NULL when none is left. */
const char *wpg_formula_next_name(const char **cursor, size_t *length);
bool wpg_formula_mentions(const char *text, const char *name);

/* The index of a constant, or constants->count. */
size_t wpg_constants_find(const wpg_constants *constants, const char *name, size_t length);

wpg_status wpg_formula_check_text(const wpg_formula_source *source, const char *const *variables,
                                  wpg_error *error);

/* Bad input that quotes the formula and names the character at `offset`. */
wpg_status wpg_formula_fail_at(const wpg_formula_source *source, size_t offset, const char *cause,
                               wpg_error *error);

#endif
