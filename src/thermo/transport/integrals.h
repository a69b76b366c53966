/* The integrals over a uniform state that make up its transport coefficients. */
#ifndef WPG_THERMO_TRANSPORT_INTEGRALS_H
#define WPG_THERMO_TRANSPORT_INTEGRALS_H

#include "thermo/transport/nodal_state.h"

/* In single_integrals.c. Fills in what any state has, and leaves the rest of `summary` alone. The
 * panels start from `edges`, which span the state's range, and end up in `nodal`. */
wpg_status wpg_integrate_state(const wpg_uniform_state *state, const wpg_places *edges,
                               wpg_nodal_state *nodal, wpg_transport_summary *summary,
                               wpg_error *error);

/* These two take the `nodal` that it left. The second is in onsager.c. */
wpg_status wpg_integrate_charge(const wpg_uniform_state *state, const wpg_nodal_state *nodal,
                                const wpg_formula *charge, wpg_charge_transport *result,
                                wpg_error *error);
wpg_status wpg_integrate_onsager(const wpg_uniform_state *state, const wpg_nodal_state *nodal,
                                 wpg_onsager *onsager, wpg_error *error);

#endif
