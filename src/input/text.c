/* Turns a file's bytes into plain ASCII. Every key, name and formula is ASCII, so other characters
 * matter only as mistakes to name, and the encoding of comments does not matter at all. */
#include "input/text.h"

#include <stdlib.h>
#include <string.h>

#include "support/spelling.h"

/* Choices that bound the parser's time and memory. The commas allow for the two lists of
 * 10^6 explicit particles, and for the rest. */
enum { MAX_ENTRIES = 20000, MAX_COMMAS = 3000000 };

typedef enum { BYTES, UTF16_LITTLE, UTF16_BIG } encoding;

typedef struct {
    const unsigned char *at, *end;
    encoding encoding;
} decoder;

static decoder start_decoding(const char *bytes, size_t size) {
    const unsigned char *b = (const unsigned char *)bytes;
    decoder from = {b, b + size, BYTES};
    if (size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1]))) {
        from.encoding = UTF16_LITTLE;
    } else if (size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1]))) {
        from.encoding = UTF16_BIG;
    }
    return from;
}

/* A byte that is not UTF-8 is taken as Latin-1. */
static unsigned next_code(decoder *from) {
    const unsigned char *b = from->at;
    const size_t left = (size_t)(from->end - b);
    if (from->encoding != BYTES && left >= 2) {
        from->at += 2;
        return from->encoding == UTF16_BIG ? b[0] * 256U + b[1] : b[1] * 256U + b[0];
    }
    const size_t length = wpg_utf8_length((const char *)b, left);
    unsigned code = length > 1 ? b[0] & (0x7FU >> length) : b[0];
    for (size_t i = 1; i < length; i++) {
        code = code << 6 | (b[i] & 0x3FU);
    }
    from->at += length ? length : 1;
    return code;
}

static bool is_invisible(unsigned code) { return code == 0xFEFF || code == 0x200B; }

/* Typeset characters that can mean only one thing. */
static unsigned plain_form(unsigned code) {
    if (code == 0xA0 || (code >= 0x2002 && code <= 0x200A) || code == 0x202F || code == 0x3000) {
        return ' ';
    }
    return code == 0x2212 ? '-' : code == '\r' ? '\n' : code;
}

static wpg_status refuse_character(unsigned code, wpg_error *error) {
    if ((code >= 0x2018 && code <= 0x201F) || (code >= 0x91 && code <= 0x94) || code == 0xAB ||
        code == 0xBB) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "curly quotes, as word processors make them, are not TOML; retype them as "
                        "straight quotes (\")");
    }
    if ((code >= 0x2010 && code <= 0x2015) || code == 0x96 || code == 0x97) {
        return wpg_fail(error, WPG_BAD_INPUT, "this is a typeset dash; retype it as a plain -");
    }
    return wpg_fail(error, WPG_BAD_INPUT, "the %s character U+%04X may stand only in a comment; %s",
                    code < 0x80 ? "control" : "non-ASCII", code,
                    code < 0x80 ? "delete it" : "spell it out, as in theta, pi, * or ^2");
}

typedef struct {
    enum { PLAIN, COMMENT, STRING } place;
    char quote;
    bool multiline, escaped;
    int quotes; /* in a row, just seen */
    int depth, dots;
    size_t length; /* of the string so far */
    size_t entries, commas;
} scanner;

/* True when `c` still belongs to the string. A run of quotes is judged once it is over. */
static bool continues_string(scanner *scan, char c) {
    if (c == scan->quote && !scan->escaped) {
        if (++scan->quotes == 2 && scan->length == 0 && !scan->multiline) {
            scan->multiline = true;
            scan->quotes = 0;
        }
        return true;
    }
    if (scan->quotes >= (scan->multiline ? 3 : 1) || (c == '\n' && !scan->multiline)) {
        return false;
    }
    scan->escaped = c == '\\' && scan->quote == '"' && !scan->escaped;
    scan->quotes = 0;
    scan->length++;
    return true;
}

static void scan_character(scanner *scan, char c) {
    if ((scan->place == STRING && continues_string(scan, c)) ||
        (scan->place == COMMENT && c != '\n')) {
        return;
    }
    scan->place = c == '#' ? COMMENT : PLAIN;
    if (c == '"' || c == '\'') {
        scan->place = STRING;
        scan->quote = c;
        scan->multiline = scan->escaped = false;
        scan->quotes = 0;
        scan->length = 0;
    }
    scan->depth += (c == '[' || c == '{') - (scan->depth > 0 && (c == ']' || c == '}'));
    scan->dots = c == '\n' || c == ',' || c == '=' ? 0 : scan->dots + (c == '.');
    scan->entries += c == '=' || c == '[' || c == '{' || scan->place == STRING;
    scan->commas += c == ',';
}

static wpg_status check_limits(const scanner *scan, wpg_error *error) {
    if (scan->depth > WPG_MAX_NESTING || scan->dots > WPG_MAX_NESTING) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "brackets or dotted names nest more than %d deep, where no key needs more "
                        "than 3; look for a missing bracket or comma",
                        WPG_MAX_NESTING);
    }
    if (scan->entries > MAX_ENTRIES) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "the limit is %d keys, lists and quoted texts; write long lists as plain "
                        "numbers",
                        MAX_ENTRIES);
    }
    if (scan->commas > MAX_COMMAS) {
        return wpg_fail(error, WPG_BAD_INPUT, "the limit is %d list items; shorten the lists",
                        MAX_COMMAS);
    }
    return WPG_OK;
}

static wpg_status check_is_text(const char *bytes, size_t size, wpg_error *error) {
    if (size >= 4 && memcmp(bytes, "\x89HDF", 4) == 0) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "this is an HDF5 file, not an input; give the .toml file (a result keeps "
                        "its own in the attribute 'input')");
    }
    for (decoder from = start_decoding(bytes, size); from.at < from.end;) {
        if (next_code(&from) == 0) {
            return wpg_fail(error, WPG_BAD_INPUT,
                            "this is not a text file, as it holds zero bytes; give a TOML file "
                            "saved as UTF-8 or UTF-16");
        }
    }
    if (size > WPG_MAX_INPUT_BYTES) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "the file is larger than the limit of %d MiB; check that it is the input, "
                        "or shorten its lists",
                        WPG_MAX_INPUT_BYTES >> 20);
    }
    return WPG_OK;
}

static wpg_status copy_clean(decoder from, char *to, int *line, wpg_error *error) {
    scanner scan = {0};
    unsigned previous = 0;
    *line = 1;
    while (from.at < from.end) {
        const unsigned raw = next_code(&from);
        const bool ends_crlf = raw == '\n' && previous == '\r';
        previous = raw;
        if (ends_crlf || is_invisible(raw)) {
            continue;
        }
        const unsigned code = plain_form(raw);
        const bool allowed = (code >= ' ' && code < 0x7F) || code == '\n' || code == '\t';
        const char c = (char)(allowed ? code : '?');
        scan_character(&scan, c);
        if (scan.place == COMMENT) {
            continue;
        }
        WPG_TRY(allowed ? check_limits(&scan, error) : refuse_character(code, error));
        *to++ = c;
        *line += c == '\n';
    }
    to[0] = '\n';
    to[1] = '\0';
    return WPG_OK;
}

wpg_status wpg_text_clean(const char *bytes, size_t size, char **text, int *line,
                          wpg_error *error) {
    *text = NULL;
    *line = 0;
    bytes = size ? bytes : "";
    WPG_TRY(check_is_text(bytes, size, error));
    *text = malloc(size + 2);
    return *text ? copy_clean(start_decoding(bytes, size), *text, line, error)
                 : wpg_fail_memory(error);
}
