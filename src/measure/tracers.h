/* Tracers are the packets with the last labels. */
#ifndef WPG_MEASURE_TRACERS_H
#define WPG_MEASURE_TRACERS_H

#include "wpg/gas.h"

/* Their positions, not wrapped on a ring. */
void wpg_tracers_locate(const wpg_gas *gas, double ring, size_t tracers, double *positions);

#endif
