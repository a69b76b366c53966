/* The isotopes that units.atom may name. */
#ifndef WPG_INPUT_UNITS_ATOMS_H
#define WPG_INPUT_UNITS_ATOMS_H

#include "wpg/error.h"

/* The names end with NULL. The masses are in atomic mass units. */
extern const char *const wpg_atom_names[];
extern const double wpg_atom_masses[];

/* The row of "Rb87", also written "87Rb" or "Rb-87", in any letter case. */
wpg_status wpg_atom_find(const char *word, int *row, wpg_error *error);

#endif
