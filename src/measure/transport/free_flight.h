/* The paths of the packets just before and after a row, followed on a copy of the gas and without
 * forces. They hold the jumps by which repelling packets carry part of each current. */
#ifndef WPG_MEASURE_TRANSPORT_FREE_FLIGHT_H
#define WPG_MEASURE_TRANSPORT_FREE_FLIGHT_H

#include "measure/observables.h"

/* A packet of species s and this rapidity went from `from` by `distance`, which may be several laps
 * of a ring. */
typedef wpg_status wpg_path_action(void *context, size_t s, double theta, double from,
                                   double distance, wpg_error *error);

/* Hands `act` every piece of every path within window / 2 of the snapshot. `*scratch` is working
 * space, which starts as NULL. */
wpg_status wpg_follow_free_flight(wpg_free_flight **scratch, const wpg_snapshot *snapshot,
                                  double window, wpg_path_action *act, void *context,
                                  wpg_error *error);

void wpg_free_flight_free(wpg_free_flight *flight);

#endif
