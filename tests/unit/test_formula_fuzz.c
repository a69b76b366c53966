/* The parser against muparser, set up as wpg 1.0 set it up, so that formulas keep their meaning. */
#include <math.h>
#include <muParserDLL.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "formula/formula_text.h"
#include "random_formulas.h"

static const char *const variables[] = {"x", "t", NULL};
static double at[2];

static double both(double a, double b) { return a != 0 && b != 0; }
static double either(double a, double b) { return a != 0 || b != 0; }
static double least(double a, double b) { return a < b || isnan(a) ? a : b; }
static double modulo(double a, double b) { return a - b * floor(a / b); }

static muParserHandle_t make_peer(void) {
    muParserHandle_t peer = mupCreate(muBASETYPE_FLOAT);
    mupClearConst(peer);
    mupClearFun(peer);
    mupDefineOprt(peer, "|", either, 1, muOPRT_ASCT_LEFT, true);
    mupDefineOprt(peer, "&", both, 2, muOPRT_ASCT_LEFT, true);
    mupDefineConst(peer, "pi", M_PI);
    mupDefineFun1(peer, "abs", fabs, true);
    mupDefineFun1(peer, "atan", atan, true);
    mupDefineFun2(peer, "min", least, true);
    mupDefineFun2(peer, "mod", modulo, true);
    mupDefineVar(peer, "x", &at[0]);
    mupDefineVar(peer, "t", &at[1]);
    return peer;
}

typedef struct {
    char ours[512], theirs[512];
} texts;

/* Each word is "ours", or "ours'theirs" where muparser spells it otherwise. */
static void add_one_of(texts *both_texts, const char *const *words, size_t count) {
    const char *word = words[lrand48() % count], *other = strchr(word, '\'');
    strncat(both_texts->ours, word, other ? (size_t)(other - word) : strlen(word));
    strncat(both_texts->theirs, other ? other + 1 : word, strlen(word));
}
#define ADD_ONE_OF(target, ...)                                                                    \
    add_one_of(target, (const char *const[]){__VA_ARGS__},                                         \
               sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *))

/* Few brackets, so that precedence decides; and now and then a slip. */
static void write_text(texts *text, int operands, int depth) {
    for (int k = 0; k < operands; k++) {
        ADD_ONE_OF(text, "", "", "", "", "", "", "", "", "", "", " ", "-", "-", "- ", "+");
        const long form = depth > 0 ? lrand48() % 12 : 11;
        if (form < 2) {
            ADD_ONE_OF(text, "(", "abs(", "atan ('atan(");
            write_text(text, 2, depth - 1);
            ADD_ONE_OF(text, ")");
        } else if (form == 2) {
            ADD_ONE_OF(text, "min(", "mod(");
            write_text(text, 2, depth - 1);
            ADD_ONE_OF(text, ", ");
            write_text(text, 1, depth - 1);
            ADD_ONE_OF(text, ")");
        } else {
            ADD_ONE_OF(text, "x", "x", "t", "t", "2", "3", "0", ".5", "1.", "2E-1", "1.5e+0", "pi");
        }
        if (k + 1 < operands && depth > 0 && lrand48() % 6 == 0) {
            ADD_ONE_OF(text, " ? ");
            write_text(text, 1 + (int)(lrand48() % 2), depth - 1);
            ADD_ONE_OF(text, " : ");
        } else if (k + 1 < operands && lrand48() % 60 == 0) {
            ADD_ONE_OF(text, "?", ":", "--", "+-", "-+", "*+");
        } else if (k + 1 < operands) {
            ADD_ONE_OF(text, "+", "-", "*", "/", "+", " - ", "*", "/", "^", "^", "**'^", "<",
                       ">=", "==", "!=", "&&'&", "||'|");
        }
    }
}

/* muparser rearranges sums and products, so a value at a jump or a pole may differ. */
static bool agree_somewhere(muParserHandle_t peer, const wpg_formula *formula) {
    for (int trial = 0; trial < 3; trial++) {
        at[0] = 4 * drand48() - 1;
        at[1] = 2 * drand48();
        const double ours = wpg_formula_eval(formula, at), theirs = mupEval(peer);
        if (fabs(ours - theirs) <= 1e-9 * (1 + fabs(theirs)) ||
            (!isfinite(ours) && !isfinite(theirs))) {
            return true;
        }
    }
    return false;
}

static void what_muparser_reads_means_the_same(void **state) {
    (void)state;
    muParserHandle_t peer = make_peer();
    int compared = 0, refused = 0;
    for (int trial = 0; trial < 20000; trial++) {
        texts text = {"", ""};
        write_text(&text, 2 + trial % 4, 2);
        const wpg_formula_source source = {.text = text.ours};
        wpg_error error;
        if (wpg_formula_check_text(&source, variables, &error) != WPG_OK) {
            continue;
        }
        mupSetExpr(peer, text.theirs);
        mupEval(peer);
        const bool readable = !mupError(peer);
        wpg_formula *formula = wpg_formula_new(&source, variables, &error);
        if (readable && !(formula && agree_somewhere(peer, formula))) {
            fail_msg("%s: %s", text.ours, formula ? "another value" : error.message);
        }
        compared += readable;
        refused += !formula;
        wpg_formula_free(formula);
    }
    mupRelease(peer);
    assert_true(compared > 10000 && refused > 100);
}

static void damaged_text_is_read_or_refused_with_a_place(void **state) {
    (void)state;
    const char alphabet[] = "()?:,+-*/^<>=!&|.e019xt _\t\n\\%\x80";
    int accepted = 0;
    for (unsigned seed = 0; seed < 30000; seed++) {
        char text[RANDOM_TEXT_SIZE];
        random_formula(seed, 3, 0, 0, text);
        for (unsigned k = 0; k <= seed % 3; k++) {
            char *place = text + lrand48() % (long)(strlen(text) + 1);
            if (*place && lrand48() % 3 == 0) {
                memmove(place, place + 1, strlen(place));
            } else {
                memmove(place + 1, place, strlen(place) + 1);
                *place = alphabet[lrand48() % (sizeof alphabet - 1)];
            }
        }
        wpg_error error;
        wpg_formula *formula =
            wpg_formula_new(&(wpg_formula_source){.text = text}, variables, &error);
        if (formula) {
            accepted++;
            wpg_formula_eval(formula, at);
        } else {
            assert_int_equal(error.status, WPG_BAD_INPUT);
            assert_true(strstr(error.message, "at character") || strstr(error.message, "empty"));
        }
        wpg_formula_free(formula);
    }
    assert_true(accepted > 1000);
}

static void the_deepest_trees_fit_the_stack(void **state) {
    (void)state;
    const char *const links[] = {"x^", "x?t:", "-x^", "x/", "x&&"};
    for (size_t k = 0; k < sizeof links / sizeof *links; k++) {
        char text[RANDOM_TEXT_SIZE];
        size_t length = 0;
        while (length + strlen(links[k]) < WPG_MAX_FORMULA_LENGTH) {
            length += (size_t)sprintf(text + length, "%s", links[k]);
        }
        sprintf(text + length, "1");
        wpg_formula *formula = compile_in_x_and_t(text);
        const double value = wpg_formula_eval(formula, (double[]){1, 1});
        assert_true(fabs(value) == 1);
        wpg_formula_free(formula);
    }
}

int main(void) {
    srand48(11);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_muparser_reads_means_the_same),
        cmocka_unit_test(damaged_text_is_read_or_refused_with_a_place),
        cmocka_unit_test(the_deepest_trees_fit_the_stack)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
