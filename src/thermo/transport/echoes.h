/* What the nodes miss of a dressed function, when the shift is a formula. */
#ifndef WPG_THERMO_TRANSPORT_ECHOES_H
#define WPG_THERMO_TRANSPORT_ECHOES_H

#include "thermo/transport/nodal_state.h"

/* Sets `missed` to about the share that lies between the nodes, of the integrals of rho and of
 * rho f times the square of `dressed`. If that is above `tolerance`, adds edges that will show it.
 * False when memory runs out. */
bool wpg_find_echoes(const wpg_thermo *thermo, const wpg_nodal_state *nodal, const double *dressed,
                     double tolerance, wpg_places *edges, double *missed);

#endif
