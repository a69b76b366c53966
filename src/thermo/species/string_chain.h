/* Dressing for the strings of the XXZ chain, at a cost that is linear in their number. Functions
 * are stored string by string. One chain serves one thread. */
#ifndef WPG_THERMO_SPECIES_STRING_CHAIN_H
#define WPG_THERMO_SPECIES_STRING_CHAIN_H

#include <stdbool.h>
#include <stddef.h>

typedef struct wpg_string_chain wpg_string_chain;

/* From the blocks of K between the first string and itself, and the first and the second, which it
 * overwrites. NULL when memory runs out. */
wpg_string_chain *wpg_string_chain_new(size_t strings, size_t nodes, double *first, double *second);
wpg_string_chain *wpg_string_chain_copy(const wpg_string_chain *from); /* without its occupation */
void wpg_string_chain_free(wpg_string_chain *chain);

/* These do what their namesakes in thermo/dressing.h do. */
void wpg_string_chain_convolve(wpg_string_chain *chain, const double *g, double *result);
bool wpg_string_chain_occupy(wpg_string_chain *chain, const double *occupation);
void wpg_string_chain_dress(wpg_string_chain *chain, double *g, bool is_dispersion);

#endif
