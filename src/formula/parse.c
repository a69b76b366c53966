/* Recursive descent, with binary operators by precedence climbing. docs/input.md has the grammar.
 */
#include "formula/parse.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "support/spelling.h"

typedef struct {
    const wpg_constants *constants;
    const char *const *variables;
    wpg_tree *tree;
    const char *at;            /* the next token */
    const char *cause, *place; /* of the first mistake */
} parser;

typedef enum { EITHER, BOTH, COMPARISON, SUM, PRODUCT } precedence;

typedef struct {
    const char *symbol;
    precedence level;
    wpg_operation operation;
    bool reversed;
} binary_operator;

static const binary_operator operators[] = {{"||", EITHER, WPG_OP_ADD, false},
                                            {"&&", BOTH, WPG_OP_MULTIPLY, false},
                                            {"<", COMPARISON, WPG_OP_LESS, false},
                                            {">", COMPARISON, WPG_OP_LESS, true},
                                            {"<=", COMPARISON, WPG_OP_AT_MOST, false},
                                            {">=", COMPARISON, WPG_OP_AT_MOST, true},
                                            {"==", COMPARISON, WPG_OP_EQUAL, false},
                                            {"!=", COMPARISON, WPG_OP_UNEQUAL, false},
                                            {"+", SUM, WPG_OP_ADD, false},
                                            {"-", SUM, WPG_OP_SUBTRACT, false},
                                            {"*", PRODUCT, WPG_OP_MULTIPLY, false},
                                            {"/", PRODUCT, WPG_OP_DIVIDE, false},
                                            {0}};

static const char CHOICE_CURE[] = "this cannot be read; a choice is written test ? a : b";

static void advance(parser *p) {
    p->at = wpg_formula_skip_blanks(p->at + wpg_formula_token_length(p->at));
}

static bool next_is(const parser *p, const char *word) {
    return *p->at && wpg_spells(word, p->at, wpg_formula_token_length(p->at));
}

static bool take(parser *p, const char *word) {
    const bool found = next_is(p, word);
    if (found) {
        advance(p);
    }
    return found;
}

/* Skips the rest of the text, so that the descent unwinds. */
static int fail(parser *p, const char *cause) {
    if (!p->cause) {
        p->cause = cause;
        p->place = p->at;
    }
    p->at += strlen(p->at);
    return wpg_tree_constant(p->tree, NAN);
}

/* Brackets and commas were checked, so only a stray ':' or a missing one can be in the way. */
static void expect(parser *p, const char *word) {
    if (!take(p, word)) {
        fail(p, CHOICE_CURE);
    }
}

/* 1 or 0. */
static int truth(wpg_tree *tree, int node) {
    const bool compares = !tree->failed && tree->nodes[node].operation >= WPG_OP_LESS &&
                          tree->nodes[node].operation <= WPG_OP_UNEQUAL;
    return compares ? node
                    : wpg_tree_binary(tree, WPG_OP_UNEQUAL, node, wpg_tree_constant(tree, 0));
}

static int choice(parser *p);

static int call(parser *p, const wpg_formula_function *function) {
    wpg_tree *tree = p->tree;
    expect(p, "(");
    const int a = choice(p);
    if (!function->binary) {
        expect(p, ")");
        return wpg_tree_unary(tree, function->operation, a);
    }
    expect(p, ",");
    const int b = choice(p);
    expect(p, ")");
    if (function->operation != WPG_OP_MOD) {
        return wpg_tree_binary(tree, function->operation, a, b);
    }
    const int turns =
        wpg_tree_unary(tree, WPG_OP_FLOOR, wpg_tree_binary(tree, WPG_OP_DIVIDE, a, b));
    return wpg_tree_binary(tree, WPG_OP_SUBTRACT, a,
                           wpg_tree_binary(tree, WPG_OP_MULTIPLY, b, turns));
}

static int named(parser *p) {
    const char *name = p->at;
    const size_t length = wpg_formula_token_length(name);
    advance(p);
    const wpg_formula_function *function = wpg_formula_function_named(name, length);
    if (function) {
        return call(p, function);
    }
    for (int k = 0; p->variables[k]; k++) {
        if (wpg_spells(p->variables[k], name, length)) {
            return wpg_tree_variable(p->tree, k);
        }
    }
    const size_t k = wpg_constants_find(p->constants, name, length);
    return wpg_tree_constant(p->tree, k < p->constants->count ? p->constants->values[k] : M_PI);
}

static int operand(parser *p) {
    if (take(p, "(")) {
        const int inner = choice(p);
        expect(p, ")");
        return inner;
    }
    if (wpg_is_name_start(*p->at)) {
        return named(p);
    }
    if (!wpg_is_digit(*p->at) && *p->at != '.') {
        return fail(p, "this is a second sign in a row; put it in brackets, as in -(-x)");
    }
    const double value = strtod(p->at, NULL);
    if (isinf(value)) {
        return fail(p, "this number is beyond 1e308; use other units");
    }
    advance(p);
    return wpg_tree_constant(p->tree, value);
}

/* A sign binds less tightly than a power, which groups from the right. */
static int signed_power(parser *p) {
    const bool negative = !take(p, "+") && take(p, "-");
    int node = operand(p);
    if (take(p, "^") || take(p, "**")) {
        node = wpg_tree_binary(p->tree, WPG_OP_POWER, node, signed_power(p));
    }
    return negative ? wpg_tree_unary(p->tree, WPG_OP_NEGATE, node) : node;
}

static int join(wpg_tree *tree, const binary_operator *by, int left, int right) {
    if (by->level <= BOTH) {
        left = truth(tree, left);
        right = truth(tree, right);
    }
    const int node = wpg_tree_binary(tree, by->operation, by->reversed ? right : left,
                                     by->reversed ? left : right);
    return by->level == EITHER ? truth(tree, node) : node;
}

/* Operands joined by the operators of this level and above. */
static int operations(parser *p, int level) {
    int node = signed_power(p);
    for (const binary_operator *by = operators; by->symbol;) {
        if ((int)by->level >= level && take(p, by->symbol)) {
            node = join(p->tree, by, node, operations(p, (int)by->level + 1));
            by = operators;
        } else {
            by++;
        }
    }
    return node;
}

static int choice(parser *p) {
    const int test = operations(p, EITHER);
    if (!take(p, "?")) {
        return test;
    }
    const int yes = choice(p);
    expect(p, ":");
    const int no = choice(p);
    return wpg_tree_choice(p->tree, truth(p->tree, test), yes, no);
}

wpg_status wpg_formula_parse(const wpg_formula_source *source, const char *const *variables,
                             wpg_tree *tree, int *root, wpg_error *error) {
    static const wpg_constants none = {0};
    const locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    if (!plain) {
        return wpg_fail_memory(error);
    }
    const locale_t callers = uselocale(plain);
    parser p = {source->constants ? source->constants : &none, variables, tree,
                .at = wpg_formula_skip_blanks(source->text)};
    *root = choice(&p);
    if (*p.at) {
        fail(&p, CHOICE_CURE);
    }
    uselocale(callers);
    freelocale(plain);
    if (p.cause) {
        return wpg_formula_fail_at(source, (size_t)(p.place - source->text) - !*p.place, p.cause,
                                   error);
    }
    return tree->failed ? wpg_fail_memory(error) : WPG_OK;
}
