/* Finds the likely cause of a TOML syntax error on the line where the parser stopped. */
#include <stdlib.h>
#include <string.h>

#include "input/text.h"
#include "support/spelling.h"

static const char unquoted[] = "a formula or a word needs quotes, as in \"2*ell\" or \"harmonic\"";
static const char needs_equals[] = "write key = value, with an equals sign";
static const char needs_commas[] = "put commas between the items of a list or a { } table";

/* What is open at some place in the text. */
typedef struct {
    char brackets[WPG_MAX_NESTING + 1]; /* from 1, the innermost last */
    int depth;
    char previous; /* the last character that is not a space */
} nesting;

static char innermost(const nesting *open) { return open->brackets[open->depth]; }

static bool key_is_due(const nesting *open) {
    return innermost(open) == '{' && (open->previous == '{' || open->previous == ',');
}

static const char *skip_spaces(const char *at) { return at + strspn(at, " \t"); }

/* Where the quoted text at `at` ends; NULL if it does not. */
static const char *skip_quoted(const char *at) {
    const size_t quotes = at[1] == *at && at[2] == *at ? 3 : 1;
    for (const char *end = at + quotes; *end && (quotes == 3 || *end != '\n'); end++) {
        if (strncmp(end, at, quotes) == 0) {
            return end + quotes;
        }
        end += *at == '"' && *end == '\\' && end[1];
    }
    return NULL;
}

/* Passes one character, or one quoted text. NULL if that has no end. */
static const char *pass(nesting *open, const char *at) {
    if ((*at == '[' || *at == '{') && open->depth < WPG_MAX_NESTING) {
        open->brackets[++open->depth] = *at;
    } else if ((*at == ']' || *at == '}') && open->depth > 0) {
        open->depth--;
    }
    if (!strchr(" \t\n", *at)) {
        open->previous = *at;
    }
    return *at == '"' || *at == '\'' ? skip_quoted(at) : at + 1;
}

static const char *explain_word(const char *at, size_t length, const nesting *open) {
    const bool is_key = *skip_spaces(at + length) == '=';
    if (key_is_due(open)) {
        return is_key ? NULL : needs_equals;
    }
    if (is_key && innermost(open) == '{') {
        return open->previous == '=' ? "the value is missing" : needs_commas;
    }
    if (is_key) {
        return innermost(open)
                   ? "a list takes no keys; close it with ], or write a table as { key = value }"
                   : "each key needs a line of its own";
    }
    const wpg_shown word = wpg_show_part(at, length);
    if (wpg_same_word(word.text, "true") || wpg_same_word(word.text, "false")) {
        return strpbrk(word.text, "TRUEFALS") ? "write true and false in lower case" : NULL;
    }
    return strcmp(word.text, "inf") == 0 || strcmp(word.text, "nan") == 0 ? NULL : unquoted;
}

/* `at` starts a run of letters, digits and points, and not with a letter. */
static const char *explain_number(const char *at, size_t length, char bracket) {
    const char *after = at + length;
    const char *letter = at + strspn(at, "0123456789._");
    if (letter < after && (*letter == 'd' || *letter == 'D') &&
        wpg_is_digit(letter[1 + (letter[1] == '-' || letter[1] == '+')])) {
        return "this is a Fortran exponent; write e in place of d, as in 1.0e-3";
    }
    const char *point = memchr(at, '.', length);
    if (point && (point == at || !wpg_is_digit(point[1]))) {
        return "TOML needs a digit on both sides of a decimal point, as in 0.5, 5.0 or 1.0e-3";
    }
    if (bracket != '[' && after[0] == ',' && wpg_is_digit(after[1])) {
        return "this looks like a decimal comma; write a point, as in 0.5 (a list needs [ ])";
    }
    const bool in_exponent = (at[-1] == '-' || at[-1] == '+') && (at[-2] == 'e' || at[-2] == 'E');
    if (at[0] == '0' && wpg_is_digit(at[1]) && !in_exponent) {
        return "TOML allows no leading zeros; write 7 for 007";
    }
    if (letter < after && *letter != 'e' && *letter != 'E') {
        return "a number takes no unit or suffix, and a formula needs quotes, as in \"2*ell\"";
    }
    const char *next = skip_spaces(after);
    const bool signed_item = bracket == '[' && (*next == '-' || *next == '+');
    if (next > after && wpg_is_digit(next[signed_item])) {
        return "a space separates two numbers; put commas between a list's items, and no spaces "
               "inside a number";
    }
    const bool exponent_follows = after[-1] == 'e' || after[-1] == 'E';
    return (*next == '+' || *next == '-') && !exponent_follows ? unquoted : NULL;
}

static const char *explain_sign(const char *at, const nesting *open) {
    const char bracket = innermost(open);
    if (bracket && (*at == ';' || (strchr("[{\"'", *at) && strchr("]}\"'", open->previous)))) {
        return needs_commas;
    }
    if (strchr(";%!", *at) || strncmp(at, "//", 2) == 0) {
        return "a comment starts with #, and nothing else may follow a value";
    }
    if (*at == ',' && !bracket) {
        return "a comma belongs only inside a list, which is written [1, 2]";
    }
    if (*at == ':' && bracket == '{') {
        return needs_equals;
    }
    if (strchr(",}", *at) && open->previous == '=') {
        return "the value is missing";
    }
    if (open->previous == ',' && (*at == ',' || (*at == '}' && bracket == '{'))) {
        return "there is one comma too many; delete it";
    }
    if ((*at == '}' && bracket == '[') || (*at == ']' && bracket == '{')) {
        return "the brackets do not match; close [ with ] and { with }";
    }
    return strchr("*/^(", *at) ? unquoted : NULL;
}

/* Two characters before `at` can be read. */
static const char *explain_value(const char *at, nesting open) {
    while (*at != '\n') {
        if (key_is_due(&open) && strchr("+-.0123456789", *at)) {
            return "a { } table holds key = value pairs; a list of numbers is written [1, 2]";
        }
        size_t length = 0;
        while (wpg_is_name_part(at[length]) || at[length] == '.') {
            length++;
        }
        const char *cause = length == 0              ? explain_sign(at, &open)
                            : wpg_is_name_start(*at) ? explain_word(at, length, &open)
                                                     : explain_number(at, length, innermost(&open));
        if (cause) {
            return cause;
        }
        at = pass(&open, length ? at + length - 1 : at);
        if (!at) {
            return "a closing quote is missing";
        }
    }
    return innermost(&open) == '{' ? "a { } table must close on its own line" : NULL;
}

/* A list may go on over many lines. A key or a table's name in one means that it was left open. */
static const char *explain_continuation(const char *line, nesting open) {
    const char *name = *line == '[' ? skip_spaces(line + 1) : line;
    const char *end = name + strcspn(name, "=,[]{}\"'\n");
    const bool begins_anew = wpg_is_name_start(*name) && *end == (*line == '[' ? ']' : '=');
    return begins_anew ? NULL : explain_value(line, open);
}

static const char *explain_line(const char *text, const char *line, const char *description) {
    if (strstr(description, "redefine")) {
        return "this key or table is given twice; keep one";
    }
    if (*line == '`') {
        return "this is a Markdown fence, copied along with the input; delete the line";
    }
    if (strchr(";%!/", *line)) {
        return "a comment starts with #";
    }
    nesting open = {.previous = '='};
    const char *at = text;
    while (at && at < line) {
        at = pass(&open, at);
    }
    if (at != line) {
        return at ? NULL : "a closing quote is missing, here or above";
    }
    if (open.depth > 0) {
        return explain_continuation(line, open);
    }
    const char *equals = line + strcspn(line, "=\n");
    if (*equals == '=' && equals > text) {
        open.previous = '=';
        return *skip_spaces(equals + 1) == '\n' ? "the value is missing"
                                                : explain_value(equals + 1, open);
    }
    if (*line == '[' && wpg_is_name_start(*skip_spaces(line + 1))) {
        return "a table's name stands alone in square brackets, as in [time]";
    }
    return wpg_is_name_start(*line)
               ? "write key = value, with an equals sign, or start a comment with #"
               : NULL;
}

static wpg_status explain(const char *text, const wpg_toml_fault *fault, wpg_error *error) {
    const char *line = text;
    for (int n = 1; n < fault->line && strchr(line, '\n')[1]; n++) {
        line = strchr(line, '\n') + 1;
    }
    line += strspn(line, " \t");
    size_t length = strcspn(line, "\n");
    while (length > 0 && (line[length - 1] == ' ' || line[length - 1] == '\t')) {
        length--;
    }
    const wpg_shown shown = wpg_show_part(line, length);
    const char *cause = explain_line(text, line, fault->description);
    if (cause) {
        return wpg_fail(error, WPG_BAD_INPUT, "cannot read '%s': %s", shown.text, cause);
    }
    return wpg_fail(error, WPG_BAD_INPUT, "cannot read '%s' as TOML at column %d (%s)%s",
                    shown.text, fault->column, wpg_show(fault->description).text,
                    strstr(fault->description, "parsing array")
                        ? "; look for a missing comma or ] here or above"
                        : "");
}

wpg_status wpg_text_parse(const char *bytes, size_t size, wpg_toml_node *root, int *line,
                          wpg_error *error) {
    char *text = NULL;
    wpg_toml_fault fault;
    wpg_status status = wpg_text_clean(bytes, size, &text, line, error);
    if (status == WPG_OK && !wpg_toml_parse(text, root, &fault)) {
        *line = fault.line;
        status = fault.line ? explain(text, &fault, error) : wpg_fail_memory(error);
    }
    free(text);
    return status;
}
