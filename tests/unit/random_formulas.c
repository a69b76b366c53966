#include "random_formulas.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

typedef long double real;

typedef struct {
    unsigned short state[3];
    FILE *out;
    real x, t, largest, margin;
} writer;

typedef struct {
    real v, x, t;
} number;

static int pick(writer *w, int count) { return (int)(count * erand48(w->state)); }

static number made(writer *w, real value, real by_a, number a, real by_b, number b) {
    const number result = {value, by_a * a.x + by_b * b.x, by_a * a.t + by_b * b.t};
    const real size = fabsl(result.v) + fabsl(result.x) + fabsl(result.t);
    w->largest = isnan(size) ? INFINITY : fmaxl(w->largest, size);
    return result;
}

static number any(writer *w, int depth);

static number function(writer *w, int depth) {
    static const char *const names[] = {
        "sqrt",  "cbrt",  "exp",  "expm1", "log",  "ln",   "log1p", "log2", "log10", "sin",
        "cos",   "tan",   "asin", "acos",  "atan", "sinh", "cosh",  "tanh", "sech",  "asinh",
        "acosh", "atanh", "erf",  "erfc",  "abs",  "sign", "floor", "ceil", "round"};
    const int k = pick(w, sizeof names / sizeof *names);
    fprintf(w->out, "%s(", names[k]);
    const number a = any(w, depth - 1);
    fputs(")", w->out);
    const real u = a.v, far = INFINITY, bell = 2 * expl(-u * u) / sqrtl(acosl(-1));
    const real from_one = fabsl(fabsl(u) - 1), from_whole = fabsl(u - roundl(u));
    const real rows[][3] = {/* value, slope, margin */
                            {sqrtl(u), 0.5L / sqrtl(u), u},
                            {cbrtl(u), cbrtl(u) / u / 3, u},
                            {expl(u), expl(u), far},
                            {expm1l(u), expl(u), far},
                            {logl(u), 1 / u, u},
                            {logl(u), 1 / u, u},
                            {log1pl(u), 1 / (1 + u), 1 + u},
                            {log2l(u), 1 / u / logl(2), u},
                            {log10l(u), 1 / u / logl(10), u},
                            {sinl(u), cosl(u), far},
                            {cosl(u), -sinl(u), far},
                            {tanl(u), powl(cosl(u), -2), cosl(u)},
                            {asinl(u), 1 / sqrtl(1 - u * u), from_one},
                            {acosl(u), -1 / sqrtl(1 - u * u), from_one},
                            {atanl(u), 1 / (1 + u * u), far},
                            {sinhl(u), coshl(u), far},
                            {coshl(u), sinhl(u), far},
                            {tanhl(u), powl(coshl(u), -2), far},
                            {1 / coshl(u), -sinhl(u) * powl(coshl(u), -2), far},
                            {asinhl(u), 1 / sqrtl(u * u + 1), far},
                            {acoshl(u), 1 / sqrtl(u * u - 1), from_one},
                            {atanhl(u), 1 / (1 - u * u), from_one},
                            {erfl(u), bell, far},
                            {erfcl(u), -bell, far},
                            {fabsl(u), u < 0 ? -1 : 1, u},
                            {u < 0 ? -1 : 1, 0, u},
                            {floorl(u), 0, from_whole},
                            {ceill(u), 0, from_whole},
                            {roundl(u), 0, 0.5L - from_whole}};
    w->margin = fminl(w->margin, fabsl(rows[k][2]));
    return made(w, rows[k][0], rows[k][1], a, 0, a);
}

static number pair(writer *w, int depth) {
    static const char *const forms[][2] = {
        {"(", "+"},    {"(", "-"},    {"(", "*"},    {"(", "*"},      {"(", "/"}, {"pow(", ","},
        {"min(", ","}, {"max(", ","}, {"mod(", ","}, {"atan2(", ","}, {"(", "<"}, {"(", ">="}};
    const int k = pick(w, sizeof forms / sizeof *forms);
    fputs(forms[k][0], w->out);
    const number a = any(w, depth - 1);
    fputs(forms[k][1], w->out);
    const number b = any(w, depth - 1);
    fputs(")", w->out);
    const real u = a.v, v = b.v, far = INFINITY, turns = floorl(u / v), norm = u * u + v * v;
    const real rows[][4] = {/* value, slope by each, margin */
                            {u + v, 1, 1, far},
                            {u - v, 1, -1, far},
                            {u * v, v, u, far},
                            {u * v, v, u, far},
                            {u / v, 1 / v, -u / v / v, v},
                            {powl(u, v), v * powl(u, v - 1), powl(u, v) * logl(u), u},
                            {fminl(u, v), u < v, u >= v, u - v},
                            {fmaxl(u, v), u > v, u <= v, u - v},
                            {u - v * turns, 1, -turns, u - v * roundl(u / v)},
                            {atan2l(u, v), v / norm, -u / norm, u},
                            {u < v, 0, 0, u - v},
                            {u >= v, 0, 0, u - v}};
    w->margin = fminl(w->margin, fabsl(rows[k][3]));
    return made(w, rows[k][0], rows[k][1], a, rows[k][2], b);
}

static number any(writer *w, int depth) {
    const int form = depth > 0 ? pick(w, 14) : pick(w, 3);
    if (form == 0) {
        const double constant = (pick(w, 47) - 16.5) / 8;
        fprintf(w->out, "(%g)", constant);
        return (number){constant, 0, 0};
    }
    if (form <= 2) {
        fputs(form == 1 ? "x" : "t", w->out);
        return form == 1 ? (number){w->x, 1, 0} : (number){w->t, 0, 1};
    }
    if (form == 3) {
        const int exponent = pick(w, 14) - 3;
        fputs("(-", w->out);
        const number a = any(w, depth - 1);
        fprintf(w->out, "^%d)", exponent);
        w->margin = fminl(w->margin, fabsl(a.v));
        return made(w, -powl(a.v, exponent), -exponent * powl(a.v, exponent - 1), a, 0, a);
    }
    if (form == 4) {
        fputs("(", w->out);
        const number test = any(w, depth - 1);
        fputs(" > 0.3 ? ", w->out);
        const number yes = any(w, depth - 1);
        fputs(" : ", w->out);
        const number no = any(w, depth - 1);
        fputs(")", w->out);
        w->margin = fminl(w->margin, fabsl(test.v - 0.3L));
        return test.v > 0.3 ? yes : no;
    }
    return form < 9 ? function(w, depth) : pair(w, depth);
}

dual random_formula(unsigned seed, int depth, double x, double t, char text[RANDOM_TEXT_SIZE]) {
    writer w = {{1, seed & 0xFFFF, seed >> 16}, fmemopen(text, RANDOM_TEXT_SIZE, "w"), x, t, 1, 1};
    assert_non_null(w.out);
    erand48(w.state);
    const number result = any(&w, depth);
    fclose(w.out);
    return (dual){result.v, result.x, result.t, w.largest, w.margin};
}

wpg_formula *compile_in_x_and_t(const char *text) {
    wpg_error error;
    wpg_formula *formula = wpg_formula_new(&(wpg_formula_source){.text = text},
                                           (const char *const[]){"x", "t", NULL}, &error);
    if (!formula) {
        fail_msg("%s: %s", text, error.message);
    }
    return formula;
}
