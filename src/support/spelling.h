/* Users' words in messages: safe quoting and "did you mean". ASCII rules, whatever the locale. */
#ifndef WPG_SUPPORT_SPELLING_H
#define WPG_SUPPORT_SPELLING_H

#include <stdbool.h>
#include <stddef.h>

static inline bool wpg_is_digit(char c) { return c >= '0' && c <= '9'; }
static inline bool wpg_is_name_start(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}
static inline bool wpg_is_name_part(char c) { return wpg_is_name_start(c) || wpg_is_digit(c); }

/* The length of the name that starts `text`, or 0. */
static inline size_t wpg_name_length(const char *text) {
    size_t length = 0;
    while (wpg_is_name_start(*text) && wpg_is_name_part(text[length])) {
        length++;
    }
    return length;
}

/* The length of the well-formed UTF-8 character that starts `text`, or 0. */
size_t wpg_utf8_length(const char *text, size_t size);

/* Copies `text` with '?' for control characters and broken UTF-8, ending in "..." if cut short. */
void wpg_copy_printable(char *to, size_t capacity, const char *text, size_t size);

/* The same as a value, for use among a call's arguments: wpg_show(name).text. */
typedef struct {
    char text[128];
} wpg_shown;
wpg_shown wpg_show(const char *text);
wpg_shown wpg_show_part(const char *text, size_t size);

/* Equal but for letter case and a choice among '_', '-' and ' '. */
bool wpg_same_word(const char *one, const char *other);

/* Set `word` and zero the rest, then offer candidates; `best` stays NULL unless one is close. */
typedef struct {
    const char *word, *best;
    size_t distance;
} wpg_guess;
void wpg_guess_offer(wpg_guess *guess, const char *candidate);

/* Adds to the string in `text` as much as fits. */
void wpg_append_text(char *text, size_t capacity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
