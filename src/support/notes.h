/* Several messages in one buffer. */
#ifndef WPG_SUPPORT_NOTES_H
#define WPG_SUPPORT_NOTES_H

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Adds a message, after `separator` unless it is the first. What does not fit is cut off. */
__attribute__((format(printf, 4, 0))) static inline void
wpg_notes_add(char *notes, size_t size, char separator, const char *format, va_list arguments) {
    size_t used = strlen(notes);
    if (used > 0 && used + 2 < size) {
        notes[used++] = separator;
    }
    vsnprintf(notes + used, size - used, format, arguments);
}

/* A string of warnings, one a line, in a buffer of this size. */
typedef struct {
    char *text;
    size_t size;
} wpg_warnings;

__attribute__((format(printf, 2, 3))) static inline void wpg_warn(wpg_warnings warnings,
                                                                  const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    wpg_notes_add(warnings.text, warnings.size, '\n', format, arguments);
    va_end(arguments);
}

#endif
