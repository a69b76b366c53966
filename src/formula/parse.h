/* From the text of a formula to its tree. */
#ifndef WPG_FORMULA_PARSE_H
#define WPG_FORMULA_PARSE_H

#include "formula/tree.h"

/* The text has passed wpg_formula_check_text with the same variables. */
wpg_status wpg_formula_parse(const wpg_formula_source *source, const char *const *variables,
                             wpg_tree *tree, int *root, wpg_error *error);

#endif
