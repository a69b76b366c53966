/* A gas at temperature 0: n is 1 for |theta| up to the Fermi rapidity, and 0 beyond. */
#ifndef WPG_THERMO_GROUND_FERMI_SEA_H
#define WPG_THERMO_GROUND_FERMI_SEA_H

#include "thermo/thermal/state.h"

/* wpg_thermal_new for a spec at temperature 0 that has been checked. */
wpg_thermal *wpg_sea_new(const wpg_thermo *thermo, wpg_thermal_spec spec, const wpg_thermal *near,
                         wpg_error *error);

/* The sea of a given Fermi rapidity, which takes no iteration. Errors name `key`. */
wpg_thermal *wpg_sea_filled_to(const wpg_thermo *thermo, double fermi_rapidity, const char *key,
                               wpg_error *error);

wpg_thermal_point wpg_sea_at(const wpg_thermal *sea, double speed);

#endif
