/* From a file's bytes to a TOML tree. Failures give a line and a message that lacks the place. */
#ifndef WPG_INPUT_TEXT_H
#define WPG_INPUT_TEXT_H

#include "input/toml.h"
#include "wpg/error.h"

/* Room for 10^6 explicit particles, each with two numbers of 17 digits. */
enum { WPG_MAX_INPUT_BYTES = 64 << 20 };
enum { WPG_MAX_NESTING = 16 }; /* of brackets or dotted names; it bounds the parser's recursion */

/* Gives ASCII with \n line ends and no comments, within the limits on nesting and size, for the
 * caller to free. `*line` is 0 when the fault is the whole file's. */
wpg_status wpg_text_clean(const char *bytes, size_t size, char **text, int *line, wpg_error *error);

/* Cleans, parses, and explains a syntax error. `root` needs wpg_toml_node_clear whatever the
 * result. */
wpg_status wpg_text_parse(const char *bytes, size_t size, wpg_toml_node *root, int *line,
                          wpg_error *error);

#endif
