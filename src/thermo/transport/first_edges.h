/* The panels from which the integrals over a state start. */
#ifndef WPG_THERMO_TRANSPORT_FIRST_EDGES_H
#define WPG_THERMO_TRANSPORT_FIRST_EDGES_H

#include "thermo/profile_source.h"
#include "thermo/transport/nodal_state.h"

/* Fills the empty `edges`, in order, with those of panels on which the local state is smooth. Of a
 * state from a formula, `given` is rho after any Bragg pulse, or the filling before it. */
wpg_status wpg_first_edges(const wpg_source *source, const wpg_local_state *local,
                           const wpg_uniform_state *state, wpg_places *edges, wpg_error *error);

#endif
